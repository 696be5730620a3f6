"""The readable form of a check's results."""

from collections import Counter
from collections.abc import Iterator, Sequence

import click

from distreach.checking.results import Extremum, Result, Symmetry
from distreach.coordinator.statistics import Stats
from distreach.model.printing import one_line

_COLOURS = {"unknown": "yellow", "unsupported": "yellow", "violated": "red", "satisfied": "green"}
_UNCHECKED_SHOWN = 8
_ZENO = "Time stops on the run that shows this (it is Zeno). --non-zeno leaves out such runs."


def verdict(result: Result) -> Iterator[str]:
    word = click.style(result.verdict, fg=_COLOURS.get(result.verdict), bold=True)
    reason = f" ({one_line(result.reason)})" if result.reason else ""
    reason += f" (vacuously: {one_line(result.premise)} is never true)" if result.vacuous else ""
    yield f"{one_line(result.query) or 'whole graph'}: {word}{reason}"
    is_cut_short = result.verdict != "explored"
    yield from (_extremum(each, is_cut_short) for each in result.extrema)


def summary(results: Sequence[Result], whole_profile: bool = False) -> Iterator[str]:
    """Each verdict, and then the figures of the longest search."""
    for result in results:
        yield from verdict(result)
        if result.comment:
            yield f"  // {one_line(result.comment)}"
        if result.zeno:
            yield f"  {_ZENO}"
        if result.trace:
            yield from (f"  {line}" for line in str(result.trace).split("\n"))
    searched = [result.stats for result in results if result.verdict != "unsupported"]
    for line in dict.fromkeys(
        x
        for r in results
        if r.symmetry and r.verdict != "unsupported"
        for x in symmetry_lines(r.symmetry)
    ):
        yield f"  symmetry     {line}"
    if used := dict.fromkeys(name for result in results for name in result.reductions):
        yield f"  reductions   {', '.join(used)}"
    unchecked = [*dict.fromkeys(line for result in results for line in result.unchecked)]
    yield from (f"  unchecked    {one_line(line)}" for line in unchecked[:_UNCHECKED_SHOWN])
    if more := len(unchecked[_UNCHECKED_SHOWN:]):
        yield f"  unchecked    {more:,} more, which --json lists"
    if searched:
        yield from _figures(max(searched, key=lambda stats: (stats.visited, stats.scouted)))
    if profiled := [(r.stats.visited, r.profile) for r in results if r.profile]:
        _, profile = max(profiled, key=lambda pair: pair[0])
        yield from str(profile).split("\n") if whole_profile else profile.short()
    if results and results[0].coverage:
        yield from str(results[0].coverage).split("\n")


def symmetry_lines(symmetry: Symmetry) -> Iterator[str]:
    def listed(sets: Sequence[Sequence[str]]) -> str:
        shown = (names if len(names) < 5 else (*names[:2], "...", names[-1]) for names in sets)
        pairs = zip(sets, shown, strict=True)
        return " and ".join(
            f"{{{one_line(', '.join(few))}}} ({len(every)})" for every, few in pairs
        )

    yield f"all orders of {listed(symmetry.found)}" if symmetry.found else "none was found"
    if symmetry.used != symmetry.found:
        yield f"the queries allow {listed(symmetry.used) or 'none of it'}"
    yield from map(one_line, symmetry.obstacles)


def progress(stats: Stats) -> str:
    rounds = f", round {stats.rounds:,}" if stats.rounds else ""
    rounds += f", {stats.scouted:,} scouted" if stats.scouted else ""
    disk = f", {_size(stats.disk_written)} spilled" if stats.disk_written else ""
    return (
        f"{stats.seconds:.0f} s: {stats.visited:,} visited, {stats.stored:,} stored, "
        f"{stats.waiting:,} waiting{rounds}, {_size(stats.peak_memory)}{disk}"
    )


def _extremum(extremum: Extremum, is_cut_short: bool) -> str:
    name, value = one_line(extremum.expression), extremum.value
    if is_cut_short and not extremum.exact:
        return f"  {name}: {'nothing' if value is None else value} (the best so far)"
    if value is None:
        return f"  {name}: no state satisfies the predicate"
    if not extremum.exact:
        return f"  {name}: {value} (only a bound)"
    approached = isinstance(value, int) and not extremum.attained
    return f"  {name}: {value}{' (approached, never attained)' if approached else ''}"


def _figures(stats: Stats) -> Iterator[str]:
    ranking = f", {stats.visited_ranking:,} more for ranking" if stats.visited_ranking else ""
    waiting = f", {stats.waiting:,} still waiting" if stats.waiting else ""
    yield f"  visited      {stats.visited:,} ({stats.mistakes:,} mistakes{ranking})"
    yield f"  stored       {stats.stored:,} (peak {stats.stored_max:,}{waiting})"
    yield f"  transitions  {stats.transitions:,}"
    if stats.scouted:
        yield f"  scouts       {stats.scouted:,} steps"
    if stats.workers:
        hosts = Counter(worker.host for worker in stats.workers)
        yield "  workers      " + ", ".join(f"{n} on {one_line(host)}" for host, n in hosts.items())
        yield f"  rounds       {stats.rounds:,} (imbalance {stats.imbalance:.2f})"
    if stats.actors > 1:
        yield (
            f"  actors       {stats.actors} ({_size(stats.remote_bytes)} sent, "
            f"{stats.remote_share:.0%} of successors crossed)"
        )
    if stats.disk_written:
        yield f"  disk         {_size(stats.disk_written)} written, {_size(stats.disk_read)} read"
    if stats.recoveries:
        yield f"  recoveries   {stats.recoveries}"
    yield f"  search       {stats.seconds:.2f} s, peak memory {_size(stats.peak_memory)}"


def _size(count: int) -> str:
    return f"{count / 2**30:.2f} GiB" if count >= 2**30 else f"{count / 2**20:.1f} MiB"
