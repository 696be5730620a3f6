import numpy as np
import pytest

from distreach.kernel._native import Search
from distreach.worker.locality import fit
from tests.coordinator.searches import program
from tests.kernel.shards import rounds


def transitions(changes):
    """A sample over fields of four values, each of which changes with its own probability."""
    random = np.random.default_rng(1)
    sources = random.integers(4, size=(4000, len(changes)))
    targets = (sources + (random.random(sources.shape) < changes)) % 4
    return np.column_stack([np.arange(len(sources)), sources, targets]).astype(np.uint32)


@pytest.mark.parametrize("workers", [2, 3, 8])
def test_fields_that_seldom_change_name_the_owner_and_even_the_load(workers):
    sample = transitions([0.9] * 4 + [0.01] * 12)
    partition = fit(sample, workers)
    assert min(partition) >= 4
    owners = sum(np.take(table, sample[:, 1 + field]) for field, table in partition.items())
    assert np.bincount(owners % workers).max() < 1.15 * len(sample) / workers


def test_the_hash_stays_where_the_fields_cannot_fill_all_workers():
    assert fit(transitions([0.01, 0.01]), 64) == {}


def test_the_hash_stays_on_too_small_a_sample():
    assert fit(transitions([0.01] * 12)[:50], 2) == {}


def test_the_kernel_sends_a_state_where_the_tables_say():
    tables, partition = program("fischer-5").tables, {1: [0, 1, 2, 2], 3: [2, 0, 0, 1]}
    whole = Search(tables)
    whole.start()
    whole.run(10**6, 60)
    shard = Search(tables, 1, 3, partition=partition)
    shard.receive(whole.export(True))
    sample = shard.sample(100, 60)
    assert len(sample) > 50
    assert {(partition[1][row[2]] + partition[3][row[4]]) % 3 for row in sample} == {1}


@pytest.mark.parametrize(("owned", "kept"), [(False, 0), (True, 1)])
def test_nodes_that_are_said_to_be_owned_are_not_routed(owned, kept):
    tables = program("fischer-5").tables
    owner, other = (Search(tables, worker, 2, partition={0: [0]}) for worker in (0, 1))
    owner.start()
    other.receive(owner.export(True), owned)
    assert other.counters()["stored"] == kept
    assert (other.outgoing(0) is None) == owned


@pytest.mark.parametrize("workers", [2, 3, 4])
def test_a_successor_that_changes_no_field_of_the_partition_stays_with_its_owner(workers):
    partition = {1: [0, 1, 2, 3], 3: [3, 0, 0, 1]}
    shards, _, _ = rounds("fischer-5", "lap-bfs", 10**9, workers, partition=partition)
    for worker, shard in enumerate(shards):
        rows = shard.sample(10**4, 60)
        assert {(partition[1][r[2]] + partition[3][r[4]]) % workers for r in rows} == {worker}
