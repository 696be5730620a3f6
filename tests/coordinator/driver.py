"""A driver process that tests start, pause at a chosen step, and harm.

    python -m tests.coordinator.driver MODEL SETTINGS_AS_JSON [STEP]

At STEP it prints `paused` and waits for a line. It ends by printing its outcome as JSON.
"""

import json
import subprocess
import sys
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path

import psutil
import pytest

from distreach.coordinator.settings import Settings
from distreach.coordinator.statistics import Stats
from distreach.model.errors import DistreachError
from tests.coordinator.exploring import explore
from tests.coordinator.interference import before_step
from tests.coordinator.searches import counts, task

ROOT = Path(__file__).parents[2]


class Driver:
    def __init__(self, process):
        self.process = process

    def await_pause(self):
        assert self.process.stdout.readline() == "paused\n", self.process.stderr.read()

    def go_on(self):
        self.process.stdin.write("\n")
        self.process.stdin.flush()

    def outcome(self):
        printed, noise = self.process.communicate(timeout=150)
        assert (self.process.returncode, noise) == (0, "")
        return json.loads(printed)


@contextmanager
def driving(model, pause_at=0, prefix=(), env=None, **settings):
    arguments = [model, json.dumps(settings, default=str), str(pause_at)]
    command = [*prefix, sys.executable, "-m", "tests.coordinator.driver", *arguments]
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    with subprocess.Popen(command, text=True, cwd=ROOT, env=env, **pipes) as process:
        try:
            yield Driver(process)
        finally:
            if process.poll() is None:
                # A prefix may have forked the driver rather than become it.
                for child in psutil.Process(process.pid).children() if prefix else ():
                    child.kill()
                process.kill()


def actors_below(process):
    """The actors among a process's descendants, oldest first."""
    found = []
    for child in process.children(recursive=True):
        try:
            if child.cmdline()[0].startswith("ray::RayActor"):
                found.append(child)
        except (psutil.NoSuchProcess, IndexError):
            continue
    return sorted(found, key=lambda child: child.pid)


def main(model, settings, pause_at):
    def pause(_control):
        print("paused", flush=True)
        sys.stdin.readline()

    before_step(pytest.MonkeyPatch(), int(pause_at), pause)
    fields, notices = json.loads(settings), []
    fields |= {name: Path(fields[name]) for name in fields.keys() & {"checkpoint", "spill"}}
    try:
        outcome = explore(task(model, notice=notices.append), Settings(**fields))
        end, stats = outcome.end, outcome.stats
    except DistreachError as error:
        end, stats = str(error), Stats()
    recoveries = [notice for notice in notices if notice.startswith("Recovering")]
    figures = {"counts": counts(stats), "workers": [*map(asdict, stats.workers)]}
    figures["disk_read"] = stats.disk_read
    print(json.dumps({"end": end, "recoveries": recoveries, **figures}))


if __name__ == "__main__":
    main(*sys.argv[1:])
