import pytest

from distreach.coordinator import loans, team
from distreach.coordinator.exploration import explore
from distreach.coordinator.fleet import Fleet
from distreach.coordinator.settings import Settings
from distreach.kernel._native import Search
from distreach.worker.protocol import Work
from distreach.worker.shard import Shard
from tests.coordinator.interference import ctrl_c
from tests.coordinator.searches import counts, task, threads, undisturbed


@pytest.fixture
def works(monkeypatch):
    """Has every worker with work left lend at once, and lists what each step was."""
    seen, step = [], Fleet.step

    def shortest(fleet, work, who, _=0.0):
        seen.append(work)
        step(fleet, work, who, 0.0)

    monkeypatch.setattr(Fleet, "step", shortest)
    monkeypatch.setattr(loans, "_WORTHWHILE_STEPS", 1e-9)
    monkeypatch.setattr(team, "usable_cores", lambda: 16)
    monkeypatch.setattr(Shard, "is_idle", lambda _: True)
    return seen


@pytest.mark.parametrize(
    ("model", "order", "workers"),
    [
        ("dining-philosophers-6", "lap-bfs", 5),
        ("critical-region-4", "bfs", 5),
        ("fddi-9", "bfs", 2),
        ("fischer-8", "lap-bfs", 2),
    ],
)
def test_loans_change_no_count(works, model, order, workers):
    stats = explore(task(model, order=order), threads(workers)).stats
    assert Work.LEND in works
    assert counts(stats) == undisturbed(model, order)


def test_nothing_is_lent_where_workers_share_a_core(works, monkeypatch):
    monkeypatch.setattr(team, "usable_cores", lambda: 1)
    explore(task("fischer-8"), threads(2))
    assert Work.ROUND in works
    assert Work.LEND not in works


def test_nothing_is_lent_to_a_worker_that_is_looking_ahead(works, monkeypatch):
    monkeypatch.setattr(Shard, "is_idle", lambda _: False)
    explore(task("fischer-8"), threads(2))
    assert Work.ROUND in works
    assert Work.LEND not in works


@pytest.mark.parametrize("then", [threads(3), threads(1)])
def test_a_save_holds_the_nodes_that_are_out_on_loan(works, monkeypatch, tmp_path, then):
    searched, step = task("fischer-8"), Fleet.step

    def until_a_large_loan(fleet, work, who, _=0.0):
        step(fleet, work, who)
        if work is Work.LEND and max(max(each.values()) for each in who.values()) > 30:
            ctrl_c()

    with monkeypatch.context() as patch:
        patch.setattr(Fleet, "step", until_a_large_loan)
        assert explore(searched, threads(2, checkpoint=tmp_path)).end == "interrupted"
    monkeypatch.undo()
    resumed = explore(searched._replace(resume=tmp_path), then)
    assert counts(resumed.stats) == undisturbed("fischer-8")


def test_a_path_leads_through_nodes_that_another_worker_expanded():
    """Worker 0 owns every state, and lends all its work to worker 1."""
    searched = task("dining-philosophers-4", ("eating1,eating3",), "bfs")
    tables = searched.program.tables
    owner, borrower = (Search(tables, w, 2, False, w, partition={0: [0]}) for w in (0, 1))
    owner.start()
    while borrower.findings()[0] is None:
        owner.open_round(owner.best())
        borrower.receive(owner.lend(10**6))
        borrower.expand_round(60)
        while batch := borrower.outgoing(0):
            owner.receive(batch)
    assert (owner.counters()["visited"], borrower.counters()["states"]) == (0, 0)
    trails = [shard.trail(0, 10**6).reshape(-1, 2).tolist() for shard in (owner, borrower)]
    node, path = borrower.findings()[0][1], []
    while node != 2**64 - 1:
        node, number = trails[node >> 40][node % 2**40]
        path.insert(0, number)
    alone = explore(searched, Settings(trail=True)).findings[0].path
    assert Search(tables).replay(path) == Search(tables).replay(alone)
