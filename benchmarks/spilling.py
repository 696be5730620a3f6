"""Measures a search that spills against the same search in memory, side by side.

While it runs, its files are written out and dropped from the page cache twenty times a second, so
that it has to use the disk. `hosts` brings up a cluster in network namespaces, which needs root.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from statistics import median
from typing import NamedTuple

import psutil

import distreach

NAMESPACES = Path(__file__).resolve().parents[1] / "cluster" / "namespaces.sh"


class Run(NamedTuple):
    seconds: float
    visited: float
    memory: float
    written: float
    read: float
    device_written: float
    device_read: float
    """By the whole machine."""


@contextmanager
def uncached(folder: Path) -> Iterator[None]:
    def drop() -> None:
        while not done.wait(0.05):
            for path in folder.glob("*/*"):
                with suppress(FileNotFoundError), path.open("rb") as file:
                    os.fdatasync(file)
                    os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)

    done = threading.Event()
    dropping = threading.Thread(target=drop)
    dropping.start()
    try:
        yield
    finally:
        done.set()
        dropping.join()


def run(model: Path, *flags: str | Path) -> Run:
    words = [sys.executable, "-m", "distreach", "check", model, "--json", *flags]
    before, began = psutil.disk_io_counters(), time.perf_counter()
    with uncached(model.parent):
        done = subprocess.run(words, capture_output=True, check=True, cwd=model.parent)
    after, stats = psutil.disk_io_counters(), json.loads(done.stdout)["results"][0]["stats"]
    return Run(
        time.perf_counter() - began,
        *(stats[name] for name in ("visited", "peak_memory", "disk_written", "disk_read")),
        after.write_bytes - before.write_bytes,
        after.read_bytes - before.read_bytes,
    )


def compare(model: Path, limits: list[str], repeats: int, *flags: str) -> None:
    ways = [(), *(("--max-memory", limit, "--spill", model.parent) for limit in limits)]
    runs = [[run(model, *flags, *way) for way in ways] for _ in range(repeats)]
    middles = [Run(*map(median, zip(*way, strict=True))) for way in zip(*runs, strict=True)]
    print(f"\n{model.stem} {' '.join(flags)} (target: a ratio of 3 under 400M).\n")
    print("| limit | process | ratio | visited | memory | written | read | on the device |")
    print(f"|---|{'---:|' * 7}")
    for limit, each in zip(["none", *limits], middles, strict=True):
        written, read, *device = (f"{count / 2**30:.1f}" for count in each[3:])
        print(
            f"| {limit} | {each.seconds:.1f} s | {each.seconds / middles[0].seconds:.2f} "
            f"| {each.visited:,.0f} | {each.memory / 2**20:.0f} MiB | {written} GiB | {read} GiB "
            f"| {' and '.join(device)} GiB |",
            flush=True,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="on the disk that is to be used")
    parser.add_argument("--only", choices=("one", "hosts"))
    parser.add_argument("--processes", type=int, default=14, help="of Fischer's protocol")
    parser.add_argument("--repeats", type=int, default=1)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory(dir=arguments.folder.resolve()) as folder:
        model = Path(folder, f"fischer-{arguments.processes}.tck")
        model.write_text(distreach.generate("fischer", arguments.processes))
        if arguments.only != "hosts":
            compare(model, ["400M"], arguments.repeats)
        if arguments.only != "one" and "RAY_ADDRESS" in os.environ:
            compare(model, ["400M", "250M"], arguments.repeats, "--workers", "3")
        elif arguments.only != "one":
            subprocess.run([NAMESPACES, sys.executable, *sys.argv, "--only", "hosts"], check=True)


if __name__ == "__main__":
    main()
