"""Holds searches that spill at random moments against those in memory, and against the references.

The long mode: `python -m tests.differential.spilling FIRST_SEED MODELS`.
"""

import random
from collections import Counter
from unittest.mock import patch

import distreach
from distreach.checking import plan
from tests.coordinator.searches import counts
from tests.coordinator.teams import allow_actors_on_threads
from tests.differential import comparison, merging
from tests.differential.long_run import random_case
from tests.differential.seeded import long_mode, tally_over
from tests.worker.spilling.forcing import spilling_at_random

MOST_NODES = 3000


def same_counts(seed, folder, chance):
    """In rounds by class, on any team."""
    case = merging.draw(seed)
    model = distreach.loads(case.text, case.name)
    workers = chance.choice((1, 1, 3))
    options = {
        "queries": "A[] true",
        "order": chance.choice(("bfs", "t-bfs", "w-bfs", "tw-bfs", "lap-bfs", "loose-bfs")),
        "subsumption": chance.choice(("inclusion", "alu")),
        "reduce": chance.choice(("none", "none", "merge")),
        "trace": chance.random() < 0.5,
        "workers": workers,
        "actors": chance.randint(1, workers),
        "backend": "threads",
    }
    try:
        expected = distreach.check(model, **options, max_seconds=1)
    except distreach.ModelError:
        return Counter()
    if expected.verdict == "unknown" or expected.stats.stored > MOST_NODES:
        return Counter(["too large"])
    spilled = distreach.check(model, **options, spill=folder).stats
    assert counts(spilled) == counts(expected.stats), options
    return Counter({"counts": spilled.disk_read > 0, "with mistakes": spilled.mistakes > 0})


def compare(seed, folder):
    chance, check, tally = random.Random(seed), distreach.check, Counter()

    def spilling_check(model, **options):
        # The comparisons of merging need their counts and their plain searches as they are.
        if "progress" in options or options.get("queries") == "A[] true":
            return check(model, **options)
        report = check(model, **options, spill=folder / "spilled")
        tally["searches that read back"] += any(r.stats.disk_read for r in report.results)
        return report

    with spilling_at_random(seed, chance.choice((0.05, 0.3, 1)), chance.choice((0, 2**24))):
        with patch.object(plan, "parse_actors", lambda actors, _: actors):
            tally += same_counts(seed, folder / "spilled", chance)
        with patch.object(distreach, "check", spilling_check):
            if seed % 2:
                tally += merging.compare(seed, folder)
            else:
                tally += comparison.compare(random_case(seed // 2), folder)
    assert not any(folder.glob("spilled/*"))
    return tally


def run(seeds):
    return tally_over(seeds, compare, lambda seed: merging.draw(seed).text)


if __name__ == "__main__":
    import pytest

    allow_actors_on_threads(pytest.MonkeyPatch())
    long_mode(run)
