"""Checks with `spill`, as users run them."""

import json
import subprocess
import sys
from contextlib import ExitStack

import pytest

import distreach
from distreach.checking import plan
from distreach.coordinator.settings import Settings
from distreach.coordinator.stepping import Coordinator
from tests.coordinator.exploring import explore
from tests.coordinator.interference import before_step, interrupt, shortest_steps
from tests.coordinator.searches import counts, moved_processes, task, threads, undisturbed
from tests.file_limits import file_size_limit
from tests.worker.spilling.forcing import spilling_at_random

FISCHER_7 = 7737
THREADS = {"workers": 3, "backend": "threads"}
WAYS = [{}, {"order": "dfs"}, THREADS, THREADS | {"actors": 2}, THREADS | {"sync": "every:50"}]
LOOP = """clock x; int[0,9000] a, b;
    process P() { state s { x <= 1 }; init s; trans
        s -> s { guard a < 9000; assign a++, x = 0; }, s -> s { guard b < 9000; assign b++; }; }
    system P;"""


def family(name, size):
    return distreach.loads(distreach.generate(name, size))


def command(folder, text, *flags):
    """With its own process, so that the memory limit means the same in every run."""
    (model := folder / "model").write_text(text)
    words = [sys.executable, "-m", "distreach", "check", model, "--json", *flags]
    done = subprocess.run(words, capture_output=True, text=True, check=False)
    return json.loads(done.stdout)["results"][0], done.stderr


@pytest.fixture(autouse=True)
def actors_in_this_process(monkeypatch):
    monkeypatch.setattr(plan, "parse_actors", lambda actors, _: actors)


def test_a_search_that_does_not_fit_names_the_option_and_finishes_with_it(tmp_path):
    flags = tmp_path, distreach.generate("fischer", 12), "--max-memory", "100M"
    short, advice = command(*flags)
    assert (short["verdict"], short["reason"]) == ("unknown", "the memory limit was reached")
    assert "With --spill DIR" in advice
    result, _ = command(*flags, "--spill", tmp_path / "files")
    stats = result["stats"]
    assert (result["verdict"], stats["stored"], stats["mistakes"]) == ("explored", 2_681_780, 0)
    assert stats["peak_memory"] < 100 * 2**20
    assert min(stats["disk_written"], stats["disk_read"]) > 8 * stats["stored"]
    assert not any((tmp_path / "files").iterdir())


@pytest.mark.parametrize(
    ("flags", "stage"),
    [
        (("-q", "A[] true", "--order", "r-bfs"), "the order r-bfs"),
        (("-q", "a == 9000 && b == 9000 --> b < 0"), "a search for liveness"),
    ],
)
def test_a_stage_that_cannot_spill_says_so(tmp_path, flags, stage):
    limits = "--max-memory", "60M", "--reduce", "none", "--spill", tmp_path
    result, advice = command(tmp_path, LOOP, *flags, *limits)
    assert result["verdict"] == "unknown"
    assert result["reason"].startswith("the memory limit was reached")
    assert f"{stage} cannot spill" in advice


def test_a_search_that_fits_is_not_changed(tmp_path):
    model = family("critical-region", 3)
    stats = distreach.check(model, order="dfs", spill=tmp_path).stats
    assert counts(stats) == counts(distreach.check(model, order="dfs").stats)
    assert stats.disk_written == 0


@pytest.mark.parametrize("way", WAYS)
def test_a_spilled_search_is_certified(monkeypatch, tmp_path, way):
    shortest_steps(monkeypatch)
    model, path = family("fischer", 7), tmp_path / "certificate"
    with spilling_at_random(share=0.5):
        report = distreach.check(model, labels="cs1,cs2", certificate=path, spill=tmp_path, **way)
    assert (report.verdict, report.stats.stored) == ("unreachable", FISCHER_7)
    assert report.stats.disk_read
    assert distreach.certify(model, path, labels="cs1,cs2").accepted


@pytest.mark.parametrize("settings", [Settings(), threads(3), threads(3, actors=3)])
@pytest.mark.parametrize("spills_again", [False, True])
def test_a_path_leads_through_spilled_and_saved_trails(tmp_path, settings, spills_again):
    goals = ["eating1,eating3,eating5"]
    searched = task("dining-philosophers-6", tuple(goals), "bfs", trail=True)
    shortest = explore(searched, threads(1)).findings[0].path
    with spilling_at_random(share=1):
        stopped = interrupt(searched, threads(2, spill=tmp_path), tmp_path, 6)
    assert (stopped.findings, stopped.stats.disk_read > 0) == ([None], True)
    with spilling_at_random():
        resuming = settings._replace(spill=tmp_path if spills_again else None)
        [found] = explore(searched._replace(resume=tmp_path), resuming).findings
    assert len(moved_processes(searched, found.path)) == len(moved_processes(searched, shortest))


@pytest.mark.parametrize("actors", [1, 2])
def test_a_full_disk_ends_the_search_and_it_resumes_from_its_save(monkeypatch, tmp_path, actors):
    full, save = ExitStack(), Coordinator.save
    shortest_steps(monkeypatch)
    before_step(monkeypatch, 20, lambda _: full.enter_context(file_size_limit(100)))
    monkeypatch.setattr(Coordinator, "save", lambda self: full.close() or save(self))
    model, saved = family("fischer", 8), tmp_path / "saved"
    options = THREADS | {"actors": actors, "spill": tmp_path / "files", "reduce": "none"}
    with spilling_at_random(share=0.5, memory=0), full:
        [result] = distreach.check(model, checkpoint=saved, **options).results
    assert result.verdict == "unknown"
    assert result.reason.startswith(f"could not write to {tmp_path / 'files'} on ")
    assert result.reason.endswith("File too large")
    assert not any((tmp_path / "files").iterdir())
    resumed = distreach.check(model, resume=saved, **options).stats
    assert resumed.disk_written >= result.stats.disk_written > 0
    assert (resumed.visited, resumed.stored) == (undisturbed("fischer-8")["visited"], 25_080)


@pytest.mark.parametrize("settings", [Settings(), threads(2, actors=2)])
def test_a_damaged_file_ends_the_search_and_nothing_of_it_is_saved(monkeypatch, tmp_path, settings):
    def damage(_):
        for path in tmp_path.glob("*/nodes-*"):
            path.write_bytes(bytes(path.stat().st_size))

    shortest_steps(monkeypatch)
    before_step(monkeypatch, 5, damage)
    notices = []
    with spilling_at_random(share=1):
        settings = settings._replace(spill=tmp_path, checkpoint=tmp_path / "saved")
        outcome = explore(task("fischer-9", notice=notices.append), settings)
    assert outcome.end == "limit"
    assert outcome.reason.startswith(f"could not read back from {tmp_path} on ")
    assert outcome.reason.endswith("a file has been damaged")
    assert "cannot be saved" in notices[0]


def test_a_damaged_trail_costs_the_trace_and_not_the_verdict(tmp_path, caplog):
    def damage(_):
        for path in tmp_path.glob("*/trail-*"):
            path.write_bytes(bytes(path.stat().st_size))

    options = {"labels": "cs7", "order": "bfs", "trace": True, "on_result": damage}
    with spilling_at_random(share=1):
        report = distreach.check(family("fischer", 7), spill=tmp_path, **options, **THREADS)
    assert (report.verdict, report.results[0].trace) == ("reachable", None)
    assert "There is no trace for cs7: could not read back from" in caplog.text
