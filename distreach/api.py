"""The public functions. The commands are thin callers of these."""

import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Literal, NamedTuple, TypeAlias

from distreach.checking import plan
from distreach.checking.answering import answer
from distreach.checking.results import Interrupted, Report, Result
from distreach.coordinator.settings import Settings
from distreach.coordinator.statistics import Stats
from distreach.coordinator.stops import Interruption, Stop
from distreach.formats.detection import read_document
from distreach.formats.sources import read_source, text_source, with_constants
from distreach.model.errors import DistreachError, Source
from distreach.model.files import writable
from distreach.model.printing import printable
from distreach.model.queries import EXPLORE, Document, Query, cycle_query, label_query
from distreach.program.orders import Order

if TYPE_CHECKING:
    from distreach.evidence.certificates.certification import Certification
    from distreach.study.comparison import Comparison
    from distreach.study.grid import Several
    from distreach.walking.graph import ZoneGraph

_Path: TypeAlias = str | os.PathLike[str]
_Labels: TypeAlias = str | Iterable[str] | Iterable[Iterable[str]] | None
"""One set of labels, or a list of such sets, each of which is a query."""


class Model:
    """A network of timed automata with its queries. `load` and `loads` make one."""

    def __init__(self, document: Document, query_source: Source | None) -> None:
        self._document = document
        self._query_source = query_source

    def __repr__(self) -> str:
        return f"<distreach.Model {self.name!r}>"

    @property
    def name(self) -> str:
        """The file's name, without its folder."""
        return Path(self._document.source.name).name

    @property
    def locations(self) -> dict[str, tuple[str, ...]]:
        """The names of the processes, each with the names of its locations."""
        processes = self._document.network.processes
        return {p.name: tuple(location.name for location in p.locations) for p in processes}

    @property
    def clocks(self) -> tuple[str, ...]:
        return self._document.network.clocks

    @property
    def variables(self) -> tuple[str, ...]:
        return tuple(variable.name for variable in self._document.network.variables)

    @property
    def queries(self) -> tuple[str, ...]:
        """The formulas in the query file, or else those in the model."""
        return tuple(query.text for query in self._own_queries())

    def zone_graph(self) -> "ZoneGraph":
        """Its zone graph, to search in a way of your own."""
        from distreach.walking.graph import ZoneGraph

        return ZoneGraph(self._document.asking(()).network)

    def __reduce__(self) -> tuple[object, ...]:
        """A pickle holds the texts, which are read again."""
        return _Files.parsed, (_Files(self._document.source, self._query_source),)

    def _own_queries(self) -> tuple[Query, ...]:
        if self._query_source:
            return self._document.parse_query_file(self._query_source)
        return self._document.own_queries()

    def _read_for(self, formulas: str | Iterable[str] | None) -> "Model":
        """The model with every meta variable that these formulas, or else its own, can read."""
        if not self._document.metas:
            return self
        asked = self._asked(None, formulas) or self._own_queries()
        return Model(self._document.asking(asked), self._query_source)

    def _warn(self, queries: Iterable[Query]) -> None:
        for warning in (*self._document.warnings, *(w for q in queries for w in q.warnings)):
            _log(f"warning: {warning}")

    def _asked(
        self, labels: _Labels, formulas: str | Iterable[str] | None, cycle: _Labels = None
    ) -> list[Query]:
        asked = []
        for given, make in (labels, label_query), (cycle, cycle_query):
            for words in _label_sets(given):
                if not (names := tuple(filter(None, map(str.strip, words)))):
                    raise DistreachError("the list of labels is empty")
                asked.append(make(self._document, names))
        for formula in _listed(formulas):
            source = text_source(formula, f"<query on {self.name}>")
            asked.append(self._document.parse_query(source))
        return asked


class _Files(NamedTuple):
    """The texts of a model and its queries, which a check parses within its limits."""

    model: Source
    queries: Source | None

    @classmethod
    def read(
        cls,
        path: _Path,
        query_file: _Path | None = None,
        constants: Mapping[str, object] | None = None,
    ) -> "_Files":
        if os.fspath(path) == "-" and query_file == "-":
            raise DistreachError("the model and its queries cannot both come from standard input")
        model = with_constants(read_source(os.fspath(path)), constants)
        if query_file is None:
            return cls(model, None)
        return cls(model, read_source(os.fspath(query_file), may_be_empty=True))

    def parsed(self) -> Model:
        return Model(read_document(self.model), self.queries)


def load(
    path: _Path, query_file: _Path | None = None, *, constants: Mapping[str, object] | None = None
) -> Model:
    """Read a TChecker or UPPAAL model, whatever its extension. `-` is standard input.

    The formulas of a `query_file` replace those in the model, and `constants` replace the values
    that an UPPAAL model gives to constants of those names.
    """
    return _Files.read(path, query_file, constants).parsed()


def loads(
    text: str, name: str = "<string>", *, constants: Mapping[str, object] | None = None
) -> Model:
    """Read a model from a string. Errors call it by the name."""
    return Model(read_document(with_constants(text_source(text, name), constants)), None)


def _label_sets(given: _Labels) -> list[Iterable[str]]:
    if given is None:
        return []
    items = given.split(",") if isinstance(given, str) else list(given)
    words = [item for item in items if isinstance(item, str)]
    if len(words) == len(items):
        return [words]
    return [item.split(",") if isinstance(item, str) else item for item in items]


def _listed(formulas: str | Iterable[str] | None) -> list[str]:
    return [formulas] if isinstance(formulas, str) else list(formulas or ())


def _loaded(model: Model | _Path) -> Model:
    return model if isinstance(model, Model) else load(model)


def check(
    model: Model | _Path | _Files,
    *,
    labels: _Labels = None,
    queries: str | Iterable[str] | None = None,
    order: str | Order | None = None,
    subsumption: str | None = None,
    workers: int | Literal["auto"] | None = None,
    sync: str = "class",
    backend: str = "ray",
    address: str | None = None,
    trace: bool = False,
    shortest: bool = False,
    certificate: _Path | None = None,
    checkpoint: _Path | None = None,
    checkpoint_every: float = 300,
    resume: _Path | None = None,
    max_seconds: float | None = None,
    max_memory: int | str | None = None,
    progress: Callable[[Stats], None] | None = None,
    actors: int | None = None,
    cycle: _Labels = None,
    non_zeno: bool = False,
    symmetry: bool | None = None,
    scout: float | None = None,
    seed: int = 0,
    wait: float = 0,
    on_result: Callable[[Result], None] | None = None,
    reduce: str | Iterable[str] | None = None,
    fastest: bool = False,
    coverage: bool = False,
    profile: bool = False,
    spill: _Path | None = None,
) -> Report:
    """Answer `labels`, `cycle` and `queries`, or else the model's own, or else explore it all.

    The options are those of `distreach check`. `progress` is called with the figures so far, about
    ten times a second, and `on_result` with each result as soon as it is known, without its trace.
    Recoveries and saves are logged to the `distreach` logger as warnings, and each round at level
    INFO.
    """
    if isinstance(model, Model):
        files = _Files(model._document.source, model._query_source)
    else:
        files = model if isinstance(model, _Files) else _Files.read(model)
    settings = Settings(
        workers=plan.parse_workers("auto" if (address or actors) and workers is None else workers),
        actors=plan.parse_actors(actors, backend),
        every=plan.parse_sync(sync),
        backend=plan.parse_backend(backend, address),
        address=address,
        max_memory=plan.parse_size(max_memory),
        spill=None if spill is None else Path(spill).absolute(),
        checkpoint=None if checkpoint is None else Path(checkpoint),
        checkpoint_every=plan.parse_seconds(checkpoint_every, "checkpoint-every") or 0,
        wait=plan.parse_seconds(wait, "wait") or 0,
    )
    if settings.workers is None and settings.every:
        raise DistreachError("sync says how workers take turns, so it needs a number of workers")
    if isinstance(settings.workers, int) and (settings.actors or 0) > settings.workers:
        raise DistreachError(f"{actors} actors need as many workers at least, not {workers}")
    scouting = plan.parse_scouting(scout, seed, has_order=order is not None)
    reductions = plan.parse_reductions(reduce)
    if isinstance(reductions, frozenset) and "symmetry" in reductions:
        if symmetry is False:
            raise DistreachError("the symmetry reduction is both asked for and switched off")
        symmetry, reductions = True, reductions - {"symmetry"}
    if shortest and fastest:
        raise DistreachError("a trace can be the shortest or the fastest, but not both")
    if shortest:
        scouting = scouting._replace(share=0)
        # A round expands the whole frontier, evicted or not, so round k holds all runs of k steps.
        order, settings = "bfs", settings._replace(every=None)
        if settings.workers is None:
            settings = settings._replace(workers=1, backend="threads")
    inputs = (files.model.name, files.queries.name if files.queries else "")
    chosen = plan.Plan(
        order=order,
        subsumption=subsumption,
        settings=settings,
        max_seconds=plan.parse_seconds(max_seconds, "max-seconds"),
        trace=bool(trace or shortest or fastest),
        certificate=None
        if certificate is None
        else writable(Path(certificate), "certificate", inputs),
        resume=None if resume is None else Path(resume),
        progress=progress,
        decided=on_result,
        notice=_log,
        log=plan.round_log(),
        non_zeno=bool(non_zeno),
        shortest=bool(shortest),
        fastest=bool(fastest),
        coverage=bool(coverage),
        profile="always" if profile else "at limits",
        reduce=reductions,
        scouting=scouting,
        symmetry=None if symmetry is None else bool(symmetry),
    )
    name, queries = Path(files.model.name).name, _listed(queries)
    with chosen.stops() as stops:
        try:
            model = (model if isinstance(model, Model) else files.parsed())._read_for(queries)
            if resume is not None:
                from distreach.checking.resumption import kept_metas

                model = Model(model._document.keeping(kept_metas(Path(resume))), files.queries)
            asked = model._asked(labels, queries, cycle) or model._own_queries() or [EXPLORE]
        except Stop as stop:
            return Report(model=name, results=_unread(queries, stop, checkpoint is not None))
        model._warn(asked)
        return Report(model=name, results=answer(model._document, asked, chosen, stops))


def _unread(queries: list[str], stop: Stop, saving: bool) -> tuple[Result, ...]:
    """The results of a check that was stopped before it knew all its queries."""
    if saving:
        _log("Nothing was saved, since the model was still being read.")
    reason = f"{stop} while the model was being read"
    unknown = (
        Result(query=q, verdict="unknown", stats=Stats(), reason=reason) for q in queries or [""]
    )
    if isinstance(stop, Interruption):
        raise Interrupted(tuple(unknown))
    return tuple(unknown)


def compare(
    models: Model | _Path | Iterable[Model | _Path],
    *,
    labels: _Labels = None,
    queries: str | Iterable[str] | None = None,
    orders: "Several[str | Order]" = None,
    workers: "Several[int | str | None]" = None,
    sync: "Several[str]" = None,
    shuffle: "Several[int | str]" = None,
    subsumption: str | None = None,
    backend: str = "ray",
    address: str | None = None,
    max_seconds: float | None = None,
    max_memory: int | str | None = None,
    progress: "Callable[[Comparison, Stats], None] | None" = None,
    actors: int | None = None,
    reduce: "Several[str]" = None,
) -> "Comparison":
    """Search models in every combination of the options, beside sequential `tw-bfs`.

    The options are those of `distreach compare`; None among the `workers` is a sequential run.
    `progress` is called with the finished runs and the figures of the current one.
    """
    from distreach.study import experiment, grid

    points = grid.parse_grid(
        orders=orders,
        workers=workers,
        actors=actors,
        sync=sync,
        shuffle=shuffle,
        reduce=reduce,
        subsumption=subsumption,
        backend=backend,
        address=address,
        max_seconds=max_seconds,
        max_memory=max_memory,
    )
    given = map(_loaded, [models] if isinstance(models, Model | str | os.PathLike) else models)
    labels, queries = [list(each) for each in _label_sets(labels)] or None, _listed(queries)
    loaded = (model._read_for(queries) for model in given)
    subjects = [experiment.Subject(m._document, m._asked(labels, queries)) for m in loaded]
    return experiment.compare(subjects, points, progress)


def certify(
    model: Model | _Path,
    certificate: _Path,
    *,
    labels: _Labels = None,
    queries: str | Iterable[str] | None = None,
    workers: int | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> "Certification":
    """Check a certificate without the kernel, against its own queries and any that are given.

    `progress` is called with the number of nodes checked, and their total.
    """
    from distreach.evidence.certificates import certification

    model = _loaded(model)
    model._warn(asked := model._asked(labels, queries))
    path = Path(certificate)
    return certification.certify(model._document, read_document, path, workers, progress, asked)


def _log(message: str) -> None:
    import logging

    logging.getLogger("distreach").warning("%s", printable(message))
