import csv
import subprocess
import sys
import threading

import pytest

from distreach.coordinator import partition, team
from distreach.coordinator.exploration import explore
from distreach.coordinator.fleet import Fleet
from distreach.coordinator.settings import Settings
from distreach.worker import shard
from distreach.worker.mailbox import Mailbox
from tests.coordinator.interference import before_step, ctrl_c, shortest_steps
from tests.coordinator.searches import counter, counts, task, threads, undisturbed

MODELS = ["blowup-5", "fddi-5", "csma-5", "fischer-5", "lynch-4", "critical-region-3"]


@pytest.mark.parametrize("order", ["bfs", "w-bfs", "t-bfs", "tw-bfs", "lap-bfs"])
@pytest.mark.parametrize("model", MODELS)
def test_counts_by_class_are_the_same_for_any_number_of_workers(model, order):
    for workers in (2, 3, 16):
        outcome = explore(task(model, order=order), threads(workers))
        assert counts(outcome.stats) == undisturbed(model, order)


@pytest.mark.parametrize("order", ["bfs", "lap-bfs"])
def test_counts_do_not_depend_on_where_time_cuts_a_round(monkeypatch, order):
    expected = undisturbed("critical-region-4", order)
    shortest_steps(monkeypatch)
    assert counts(explore(task("critical-region-4", order=order), threads(3)).stats) == expected


@pytest.mark.parametrize("every", [None, 1, 50])
@pytest.mark.parametrize("order", ["dfs", "r-bfs", "tw-bfs"])
def test_every_order_and_policy_stores_the_same_nodes(order, every):
    outcome = explore(task("fischer-5", order=order), threads(3, every=every))
    assert outcome.end == "complete"
    assert outcome.stats.stored == undisturbed("fischer-5")["stored"]
    assert outcome.stats.visited - outcome.stats.mistakes == outcome.stats.stored


def test_one_worker_that_takes_one_node_a_round_is_the_sequential_search():
    searched = task("critical-region-3", order="bfs")
    alone, by_one = (explore(searched, how).stats for how in (Settings(), threads(1, every=1)))
    assert (by_one.visited, by_one.mistakes) == (alone.visited, alone.mistakes)
    assert (by_one.rounds, alone.rounds) == (alone.visited, 0)


def test_a_quota_gives_the_same_counts_every_time():
    runs = [explore(task("lynch-5", order="bfs"), threads(5, every=16)) for _ in range(3)]
    assert counts(runs[0].stats) == counts(runs[1].stats) == counts(runs[2].stats)
    assert runs[0].stats.visited <= runs[0].stats.rounds * 5 * 16


def test_tw_bfs_in_rounds_matches_the_prototype_and_errs_no_more_than_alone(shared_models):
    with (shared_models / "paper" / "prototype.tsv").open() as table:
        rows = list(csv.DictReader(table, delimiter="\t"))
    rows = [row for row in rows if (row["order"], row["mode"]) == ("tw-bfs", "rounds")]
    assert len(rows) == 18
    for row in rows:
        searched = task((shared_models / "paper" / row["file"]).read_text(), order="tw-bfs")
        stats = explore(searched, threads(2)).stats
        if stats.mistakes:
            assert stats.mistakes <= explore(searched, Settings()).stats.mistakes, row["file"]
        for name in ("visited", "mistakes", "stored", "rounds"):
            assert getattr(stats, name) == int(row[name]), (row["file"], name)


def test_a_deep_narrow_search_gathers_on_one_worker():
    stats = explore(task(counter(20_000)), threads(2)).stats
    assert counts(stats) == undisturbed(counter(20_000))
    assert stats.rounds == 20_002
    assert [worker.stored for worker in stats.workers] == [20_002, 0]


def test_a_gathered_search_scatters_again_when_it_widens():
    model = counter(1_000, fan_out=15)
    stats = explore(task(model), threads(3)).stats
    assert counts(stats) == undisturbed(model)
    assert all(worker.stored > stats.stored / 4 for worker in stats.workers)


@pytest.mark.parametrize(
    ("limit", "lowered"), [("_TRIAL_NODES", range(50_000, 10**6)), ("_TRIAL_BYTES", 2 * 10**6)]
)
def test_a_long_search_keeps_more_successors_at_home(monkeypatch, limit, lowered):
    plain = explore(task("fischer-10"), threads(2)).stats
    monkeypatch.setattr(partition, limit, lowered)
    stats = explore(task("fischer-10"), threads(2)).stats
    assert counts(stats) == counts(plain)
    assert stats.crossed_share < 0.25 < 0.45 < plain.crossed_share


def test_a_partition_that_loads_one_worker_is_given_up(monkeypatch):
    monkeypatch.setattr(partition, "_TRIAL_NODES", range(1000, 10**6))
    monkeypatch.setattr(Fleet, "fit_partition", lambda _: {0: [0, 0, 0, 1]})
    tried, reshard = [], Fleet.reshard

    def recorded(fleet, owners, tables=None):
        tried.append(bool(tables))
        reshard(fleet, owners, tables)

    monkeypatch.setattr(Fleet, "reshard", recorded)
    stats = explore(task("fischer-8"), threads(2)).stats
    assert tried == [True, False]
    assert counts(stats) == undisturbed("fischer-8")
    assert all(worker.stored > 0.45 * stats.stored for worker in stats.workers)


def test_most_rounds_take_a_single_step(monkeypatch):
    works, step = [], Fleet.step

    def recorded(fleet, work, *rest):
        works.append(work)
        step(fleet, work, *rest)

    monkeypatch.setattr(Fleet, "step", recorded)
    rounds = explore(task("critical-region-3"), threads(2)).stats.rounds
    assert rounds < len(works) < 1.5 * rounds


@pytest.mark.parametrize("order", ["bfs", "tw-bfs", "lap-bfs"])
@pytest.mark.parametrize("model", ["critical-region-4", "fddi-8", "csma-7"])
def test_looking_ahead_changes_no_count(monkeypatch, model, order):
    expected, slices, step = undisturbed(model, order), [], shard.Shard.step

    def and_look_ahead(self, *arguments):
        report = step(self, *arguments)
        slices.append(self._looks_ahead)
        while self.look_ahead():
            pass
        return report

    monkeypatch.setattr(team, "usable_cores", lambda: 3)
    monkeypatch.setattr(shard, "_AHEAD_NODES", 0)
    monkeypatch.setattr(shard.Shard, "step", and_look_ahead)
    shortest_steps(monkeypatch)
    assert counts(explore(task(model, order=order), threads(3)).stats) == expected
    assert any(slices)


def test_no_thread_outlives_a_search_that_is_cut_short(monkeypatch):
    before = threading.active_count()
    monkeypatch.setattr(team, "usable_cores", lambda: 2)
    before_step(monkeypatch, 20, ctrl_c)
    assert explore(task("fischer-20"), threads(2)).end == "interrupted"
    assert threading.active_count() == before


def test_the_mail_of_a_round_is_taken_in_step_by_step(monkeypatch):
    expected, backlogs, take = undisturbed("fischer-9", "bfs"), [], Mailbox.take

    def measured(mailbox, before):
        backlogs.append(mailbox.backlog())
        return take(mailbox, before)

    monkeypatch.setattr(Mailbox, "take", measured)
    explore(task("fischer-9", order="bfs"), threads(2))
    unbounded = max(backlogs)
    backlogs.clear()
    shortest_steps(monkeypatch)
    assert counts(explore(task("fischer-9", order="bfs"), threads(2)).stats) == expected
    assert max(backlogs) < unbounded / 2


def test_the_figures_add_up():
    stats = explore(task("fischer-7"), threads(4)).stats
    for name in ("visited", "stored", "bytes_sent"):
        assert getattr(stats, name) == sum(getattr(worker, name) for worker in stats.workers) > 0
    assert 0 < stats.crossed_share < 1 < stats.imbalance < 4
    assert stats.zones_per_state == stats.stored / stats.discrete_states
    parts = (stats.compute_seconds, stats.exchange_seconds, stats.waiting_seconds)
    assert min(parts) > 0
    assert sum(parts) == pytest.approx(stats.seconds)
    assert stats.peak_memory == max(worker.peak_memory for worker in stats.workers) > 2**20


def test_a_sequential_search_imports_nothing_heavy():
    script = (
        "import sys; from tests.coordinator.searches import *;"
        "assert explore(task('fischer-4'), Settings()).end == 'complete';"
        "print(*{'numpy', 'ray', 'msgpack', 'concurrent'} & sys.modules.keys())"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == ""
