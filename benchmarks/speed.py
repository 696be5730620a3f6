"""Measures distreach against TChecker, side by side.

Each figure is the median of alternating runs of the real commands. Run it on an idle machine.
"""

import argparse
import json
import re
import subprocess
import sys
import tempfile
import threading
import time
from functools import partial
from pathlib import Path
from statistics import geometric_mean, median
from typing import NamedTuple

import distreach

TUNED = ("fischer-10", "lynch-10", "csma-11", "critical-region-5")
UNTUNED = ("train-gate-5", "corsso-3", "scheduler-3", "dining-philosophers-8", "fddi-30")
OURS_PER_RUN = 5
"""For each run of TChecker, since a short run is far noisier than a long one."""
COUNTER = """system:counter
event:tick
int:1:0:100000:0:n
process:P
clock:1:x
location:P:on{initial: : invariant: x<=1}
edge:P:on:on:tick{provided: n<100000 && x==1 : do: n=n+1; x=0}
"""


class Timing(NamedTuple):
    process: float
    search: float
    stats: dict


class Bench:
    def __init__(self, arguments: argparse.Namespace, folder: Path) -> None:
        self.arguments = arguments
        self.folder = folder

    def model(self, name: str) -> Path | None:
        """A file of that name among TChecker's examples, or else a generated one."""
        examples = self.arguments.examples
        if examples and (examples / f"{name}.tck").exists():
            return examples / f"{name}.tck"
        path = self.folder / f"{name}.tck"
        try:
            family, _, n = name.rpartition("-")
            path.write_text(COUNTER if name == "counter" else distreach.generate(family, int(n)))
        except distreach.DistreachError:
            return None
        return path

    def ours(self, path: Path, *flags: str) -> Timing:
        began = time.perf_counter()
        command = [sys.executable, "-m", "distreach", "check", str(path), "--json", *flags]
        done = subprocess.run(command, stdout=subprocess.PIPE, check=True, cwd=self.folder)
        stats = json.loads(done.stdout)["results"][0]["stats"]
        return Timing(time.perf_counter() - began, stats["seconds"], stats)

    def theirs(self, path: Path) -> dict[str, float]:
        """TChecker's statistics, or none if its time is up. It need not wait to free its memory."""
        command = [self.arguments.tck_reach, "-a", "covreach", str(path)]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
            timer = threading.Timer(self.arguments.limit, process.kill)
            timer.start()
            figures = {}
            for line in process.stdout:
                if match := re.fullmatch(r"(\w+) ([0-9.e+-]+)\n", line):
                    figures[match[1]] = float(match[2])
                if "VISITED_TRANSITIONS" in figures:
                    process.kill()
            timed_out = timer.finished.is_set()
            timer.cancel()
        if not figures and not timed_out:
            sys.exit(f"tck-reach failed on {path}")
        return figures

    def in_turns(self, *measures) -> list[tuple]:
        """The results of each measure, over repeats in which they take turns."""
        runs = [[measure() for measure in measures] for _ in range(self.arguments.repeats)]
        return list(zip(*runs, strict=True))

    def alternate(self, path: Path, *flag_sets: tuple[str, ...]) -> list[Timing]:
        return list(map(middle, self.in_turns(*(partial(self.ours, path, *f) for f in flag_sets))))

    def against_tchecker(self, path: Path, *flag_sets: tuple[str, ...]):
        """TChecker's search time and memory (None past the limit), and our timings."""
        theirs, ours = [], []
        for _ in range(self.arguments.repeats):
            if not theirs or theirs[-1]:
                theirs.append(self.theirs(path))
            ours += ([self.ours(path, *flags) for flags in flag_sets] for _ in range(OURS_PER_RUN))
        timings = [middle(column) for column in zip(*ours, strict=True)]
        if not theirs[-1]:
            return self.arguments.limit, None, timings
        if theirs[0]["STORED_STATES"] != timings[0].stats["stored"]:
            sys.exit(f"the two tools store different numbers of nodes on {path}")
        seconds = median(run["RUNNING_TIME_SECONDS"] for run in theirs)
        return seconds, theirs[0]["MEMORY_MAX_RSS"] * 1024, timings


def middle(runs) -> Timing:
    return Timing(median(r.process for r in runs), median(r.search for r in runs), runs[0].stats)


def heading(title: str, *columns: str) -> None:
    print(f"\n{title}\n\n| {' | '.join(columns)} |\n|---|{'---:|' * (len(columns) - 1)}")


def row(*cells: str) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


def per_transition(timing: Timing) -> float:
    return timing.search / timing.stats["transitions"] * 1e9


def tuned(bench: Bench) -> None:
    heading(
        "Our whole process against TChecker's search (targets: 90, 45 on each, and 40 with bfs).",
        *("model", "TChecker", "distreach", "ratio", "with `bfs`", "ratio"),
        *("ns per transition", "memory, theirs / ours"),
    )
    ratios = []
    for name in TUNED:
        seconds, memory, (best, bfs) = bench.against_tchecker(
            bench.model(name), (), ("--order", "bfs")
        )
        ratios.append((seconds / best.process, seconds / bfs.process))
        row(
            *(name, f"{'' if memory else '> '}{seconds:.1f} s"),
            *(f"{best.process:.2f} s", f"{ratios[-1][0]:.0f}"),
            *(f"{bfs.process:.2f} s", f"{ratios[-1][1]:.0f}", f"{per_transition(best):.0f}"),
            f"{(memory or 0) / 2**20:.0f} / {best.stats['peak_memory'] / 2**20:.0f} MiB",
        )
    best, bfs = (f"**{geometric_mean(column):.0f}**" for column in zip(*ratios, strict=True))
    row("geometric mean", "", "", best, "", bfs, "", "")


def untuned(bench: Bench) -> None:
    heading("Search time on other models (target: 15).", "model", "TChecker", "distreach", "ratio")
    for name in UNTUNED:
        if not (path := bench.model(name)):
            row(name, "needs --examples", "", "")
            continue
        seconds, memory, (ours,) = bench.against_tchecker(path, ())
        over = "" if memory else "> "
        row(
            name,
            f"{over}{seconds:.1f} s",
            f"{ours.search:.3f} s",
            f"{over}{seconds / ours.search:.0f}",
        )


def growth(bench: Bench) -> None:
    heading(
        "Ten times the nodes (targets: 1.5 times the time per transition, and 32 bytes per node).",
        *("model", "stored", "search", "ns per transition", "ratio", "peak bytes per node"),
    )
    first = None
    for name in "fischer-11", "fischer-12", "fischer-13":
        (run,) = bench.alternate(bench.model(name), ())
        first = first or per_transition(run)
        row(
            *(
                name,
                f"{run.stats['stored']:,}",
                f"{run.search:.2f} s",
                f"{per_transition(run):.0f}",
            ),
            f"{per_transition(run) / first:.2f}",
            f"{run.stats['peak_memory'] / run.stats['stored']:.0f}",
        )


def small(bench: Bench) -> None:
    heading("Fixed costs.", "what", "measured", "target")
    (tiny,) = bench.alternate(bench.model("fischer-2"), ())
    row("the whole process on fischer-2", f"{tiny.process:.2f} s", "0.3 s")
    alone, team = bench.alternate(bench.model("counter"), (), ("--workers", "2"))
    extra = f"{team.search - alone.search:.2f} s"
    row("a counter to 100,000: two Ray workers' search, less the sequential one", extra, "3 s")
    example = Path(__file__).resolve().parents[1] / "examples" / "fischer.xta"
    twin = bench.folder / "fischer.xta"
    twin.write_text(re.sub(r"const int N = \d+;", "const int N = 11;", example.read_text()))
    columns = bench.in_turns(*(partial(bench.ours, p) for p in (twin, bench.model("fischer-11"))))
    xta, tck = (middle(column).process for column in columns)
    row("the whole process on fischer-11, `.xta` over `.tck`", f"{xta / tck:.2f}", "1.3")


TABLES = {table.__name__: table for table in (tuned, untuned, growth, small)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tck_reach", help="the path of TChecker's tck-reach")
    parser.add_argument("--only", nargs="+", choices=TABLES, default=list(TABLES))
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--limit", type=float, default=120, help="seconds for one run of TChecker")
    parser.add_argument(
        "--examples",
        type=lambda p: Path(p).resolve(),
        help="holds corsso-3.tck and scheduler-3.tck",
    )
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        for name in arguments.only:
            TABLES[name](Bench(arguments, Path(folder)))


if __name__ == "__main__":
    main()
