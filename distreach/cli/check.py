"""The `check` command."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from distreach import api
from distreach.checking.attempts import REDUCTIONS
from distreach.checking.results import Interrupted, NotWritten, Report, Result, RunError
from distreach.cli import expectations, summary
from distreach.cli.options import constants_option, labels_option
from distreach.cli.progress import live_verdicts, verbose_option
from distreach.cli.traces import TraceOutput, guards_option, trace_file_option
from distreach.coordinator.stops import signals_as_ctrl_c
from distreach.model.errors import DistreachError, located
from distreach.model.files import writable
from distreach.program.compiler import SUBSUMPTIONS
from distreach.program.orders import DEFAULT_ORDER, ORDERS

if TYPE_CHECKING:
    from distreach.display.trace import Trace

_STATUSES = """\b
Exit status:
  0  every query is answered
  1  an answer differs from --expect
  2  bad usage, a bad model, or an error while the model runs
  3  some query is unknown or unsupported"""


@click.command("check", epilog=_STATUSES)
@click.argument("model")
@click.argument("query_file", metavar="[QUERYFILE]", required=False)
@constants_option()
@labels_option("-l", "--labels", help="Look for a state with all these labels.")
@click.option(
    "-q",
    "--query",
    "queries",
    metavar="FORMULA",
    multiple=True,
    help="Answer this instead of the model's own queries. May be repeated.",
)
@labels_option("--cycle", help="Look for a run that visits each label infinitely often.")
@click.option("--non-zeno", is_flag=True, help="For liveness, count only runs where time diverges.")
@click.option("--order", type=click.Choice(ORDERS), help=f"The search order [{DEFAULT_ORDER}].")
@click.option(
    "--subsumption", type=click.Choice(SUBSUMPTIONS), help="The covering test [inclusion]."
)
@click.option(
    "--reduce",
    metavar="auto|none|LIST",
    help=f"Search fewer nodes, by some of {', '.join(REDUCTIONS)} [auto; none with --order].",
)
@click.option(
    "--symmetry/--no-symmetry",
    default=None,
    help="Find interchangeable processes, and store one of their orders [if there is a scalar].",
)
@click.option(
    "--scout",
    metavar="SHARE",
    type=float,
    help="The share of the work for random tries at the goals, up to 1 [0.1; 0 with --order].",
)
@click.option("--seed", metavar="N", type=int, default=0, help="The seed of those tries [0].")
@click.option("--workers", metavar="N|auto", help="Search in rounds on N workers [sequential].")
@click.option(
    "--actors", metavar="K", type=int, help="Hold the workers in K Ray actors [one per node, or 2]."
)
@click.option(
    "--sync", metavar="class|every:K", default="class", help="What a round expands [class]."
)
@click.option(
    "--backend",
    type=click.Choice(["ray", "threads"]),
    default="ray",
    help="Where workers run [ray].",
)
@click.option("--address", metavar="ADDRESS", help="Use this Ray cluster [a private local Ray].")
@click.option(
    "--wait", metavar="SECONDS", type=float, default=0, help="For the cluster's workers [0]."
)
@click.option("--trace", is_flag=True, help="Show the run to each goal or run-time error.")
@trace_file_option
@guards_option
@click.option("--shortest", is_flag=True, help="Show a trace with the fewest steps, by BFS rounds.")
@click.option("--fastest", is_flag=True, help="Show a trace that takes the least total time.")
@click.option("--coverage", is_flag=True, help="List what is never entered and never taken.")
@click.option("--profile", is_flag=True, help="Say what makes the search large.")
@click.option("--certificate", metavar="PATH", help="Write the passed set of a complete search.")
@click.option(
    "--checkpoint", metavar="DIR", help="Save the search here now and then, and on a stop."
)
@click.option(
    "--checkpoint-every", metavar="SECONDS", type=float, default=300, help="How often [300]."
)
@click.option("--resume", metavar="DIR", help="Continue from the checkpoint here.")
@click.option("--max-seconds", metavar="S", type=float, help="Give up after this much time.")
@click.option("--max-memory", metavar="SIZE", help="Use at most this per worker, such as 8G.")
@click.option("--spill", metavar="DIR", help="When memory is short, go on in files in this folder.")
@expectations.expect_option
@click.option("--junit", metavar="PATH", type=Path, help="Write a JUnit report for a CI service.")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
@verbose_option
def command(
    model: str,
    query_file: str | None,
    constants: dict[str, str],
    trace_file: Path | None,
    guards: bool,
    expect: Sequence[str],
    junit: Path | None,
    as_json: bool,
    **options: Any,
) -> None:
    """Answer queries about MODEL, a TChecker or UPPAAL file, or `-` for standard input.

    With no label, query or QUERYFILE, it answers the model's own queries, or else builds the whole
    zone graph.
    """
    files, known, failure = api._Files.read(model, query_file, constants), list[Result](), None
    name, inputs = Path(files.model.name).name, (model, query_file or model)
    traces = TraceOutput(lambda: files.parsed()._document, inputs, trace_file, guards)
    if junit:
        writable(junit, "JUnit report", inputs)
    options["trace"] |= guards or trace_file is not None
    try:
        with live_verdicts(known) as (progress, on_result):
            results = api.check(files, progress=progress, on_result=on_result, **options).results
    except Interrupted as stop:
        results = stop.results
    except NotWritten as error:
        results, failure = error.results, error
    except DistreachError as error:
        _write_junit(junit, name, expectations.judged(known, ()), str(error))
        if not isinstance(error, RunError):
            raise
        if known and not as_json:
            click.echo("\n".join(line for result in known for line in summary.verdict(result)))
        if error.trace:
            _show_error_trace(name, error, traces.shown(error.trace), as_json)
            traces.write([(error.trace, "", "", located(error))])
        raise
    with signals_as_ctrl_c():
        results = tuple(replace(r, trace=r.trace and traces.shown(r.trace)) for r in results)
        _print_report(Report(model=name, results=results), as_json, options["profile"])
        outcomes = expectations.judged(results, expect)
        status = expectations.status(outcomes)
        try:
            _write_junit(junit, name, outcomes)
        finally:
            traces.write([(r.trace, r.query, r.verdict, "") for r in results if r.trace])
    if failure:
        raise failure
    raise SystemExit(status)


def _print_report(report: Report, as_json: bool, profile: bool) -> None:
    """A long trace takes time to write out. A signal meanwhile costs the traces alone."""

    def text(report: Report) -> str:
        if not as_json:
            return "\n".join(summary.summary(report.results, profile))
        import json

        return json.dumps(report.to_dict())

    try:
        whole = text(report)
    except KeyboardInterrupt:
        bare = tuple(replace(result, trace=None) for result in report.results)
        click.echo(text(replace(report, results=bare)))
        raise
    click.echo(whole)


def _write_junit(
    path: Path | None, model: str, outcomes: Sequence[expectations.Outcome], error: str = ""
) -> None:
    if path:
        from distreach.cli.junit import write_junit

        write_junit(path, model, outcomes, error)


def _print_json(value: dict[str, Any]) -> None:
    import json

    click.echo(json.dumps(value))


def _show_error_trace(model: str, error: RunError, trace: "Trace", as_json: bool) -> None:
    from distreach.display import rendering

    if as_json:
        place = {"file": error.file, "line": error.line, "column": error.column}
        cause = place | {"cause": error.cause}
        _print_json({"model": model, "error": cause, "trace": rendering.as_json(trace)})
    else:
        click.echo(str(trace))
