from itertools import groupby

import numpy as np
import pytest

from distreach.kernel._native import Search
from tests.coordinator.searches import program
from tests.kernel.shards import rounds


@pytest.mark.parametrize("order", ["bfs", "lap-bfs"])
@pytest.mark.parametrize("model", ["critical-region-4", "dining-philosophers-6"])
def test_every_round_ends_the_same_however_many_nodes_are_deferred(model, order):
    _, expected, none = rounds(model, order, 0)
    _, bounded, few = rounds(model, order, 50)
    _, unbounded, many = rounds(model, order, 10**9)
    assert bounded == unbounded == expected
    assert none == 0 < few < 300 < many


def test_deferred_zones_outlast_the_freeing_of_zones():
    assert rounds("fddi-13", "bfs", 10**9, 1)[1] == rounds("fddi-13", "bfs", 0, 1)[1]


@pytest.mark.parametrize("order", ["dfs", "r-bfs"])
def test_nothing_is_deferred_where_the_order_of_arrival_matters(order):
    assert rounds("critical-region-3", order, 10**9)[2] == 0


def test_a_deferred_node_keeps_its_origin():
    """Each visit is recorded once, and the successor that it names exists."""
    (shard,), totals, _ = rounds("dining-philosophers-5", "lap-bfs", 10**9, 1)
    records = shard.trail(0, 10**6).reshape(-1, 2).tolist()
    assert len(np.unique(records, axis=0)) == len(records) >= totals[-1][0]
    for parent, number in records:
        path = [number]
        while parent != 2**64 - 1:
            parent, number = records[parent]
            path.append(number)
        assert len(shard.replay(path[::-1])[1]) == len(path) - 1


@pytest.mark.parametrize(("order", "grouped"), [("bfs", True), ("r-bfs", False)])
def test_a_round_takes_the_zones_of_a_state_together_unless_order_matters(order, grouped):
    search = Search(program("dining-philosophers-5", order=order).tables, sequential=False)
    search.start()
    scattered = []
    while (best := search.best()) is not None:
        search.open_round(best)
        batch = search.export(True)
        states = batch["states"][batch["pending"] == 1].tolist()
        if search.counters()["stored"] > 1.5 * search.counters()["states"]:
            scattered.append(len(list(groupby(states))) > len(set(states)))
        while search.expand_round(60):
            pass
    assert scattered
    assert any(scattered) != grouped
