"""Rounds on shards that spill. CI runs this file under ThreadSanitizer as well."""

import os
import random
from functools import cache

import pytest

from distreach.kernel import ReadFailure, Search, WriteFailure
from tests.coordinator.searches import program
from tests.kernel.shards import exported, finish, settle, visit

COUNTS = "visited", "mistakes", "stored", "waiting", "transitions", "states", "round_visits"


def totals(actors):
    counters = [each.statistics.counters() for each in actors]
    return [sum(getattr(each, name) for each in counters) for name in COUNTS]


def team(tables, shares, folder, share, memory):
    chance, actors = random.Random(0), []
    for actor, workers in enumerate(shares):

        def make_room(actor=actor):
            if chance.random() < share:
                actors[actor].disk.spill(memory)

        options = {"spill_folder": os.fsencode(folder), "make_room": make_room} if folder else {}
        actors.append(Search(tables, shares, actor, workers, False, 0, box_bytes=2**16, **options))
    return actors


def rounds(actors, most=10**9):
    """The totals after each round."""
    history = []
    while len(history) < most and (classes := [b for a in actors if (b := a.best()) is not None]):
        for each in actors:
            each.open_class(min(classes), 0)
        while any(each.left() for each in actors):
            for sender, each in enumerate(actors):
                for peer, batch in each.step([], 0.002):
                    actors[peer].receive([(sender, batch)])
        settle(actors)
        for each in actors:
            each.disk.check()
        history.append(totals(actors))
    return history


def history(model, order, shares=(1,), folder=None, share=0.3, memory=2**22):
    actors = team(program(model, order=order).tables, shares, folder, share, memory)
    for each in actors:
        each.start()
    return rounds(actors), sum(each.statistics.counters().disk_read for each in actors)


in_memory = cache(lambda model, order: history(model, order)[0])


def spilled(folder, model="fischer-7", nodes=3000, memory=2**22):
    search = Search(program(model).tables, first_segment=0, spill_folder=os.fsencode(folder))
    search.start()
    visit(search, nodes).disk.spill(memory)
    return search


@pytest.mark.parametrize("memory", [0, 2**22])
@pytest.mark.parametrize("shares", [(1,), (3,), (2, 1)])
@pytest.mark.parametrize(
    ("model", "order"),
    [("fischer-7", "bfs"), ("critical-region-3", "tw-bfs"), ("dining-philosophers-5", "lap-bfs")],
)
def test_every_round_ends_as_in_memory(tmp_path, model, order, shares, memory):
    rounds, read = history(model, order, shares, tmp_path, memory=memory)
    assert rounds == in_memory(model, order)
    assert read


def test_a_class_too_large_for_one_read_may_be_spilled_while_it_opens(tmp_path):
    rounds, _ = history("fischer-9", "bfs", folder=tmp_path, share=0.7, memory=0)
    assert rounds == in_memory("fischer-9", "bfs")


def test_an_export_in_the_middle_of_a_round_has_the_spilled_nodes_and_work(tmp_path):
    tables = program("fischer-7", order="bfs").tables
    [first], [second] = (team(tables, (2,), tmp_path, 0.3, 2**20) for _ in range(2))
    first.start()
    rounds([first], 8)
    first.open_class(first.best(), 0)
    first.step([], 0)
    first.disk.spill(2**20)
    assert first.left()
    second.nodes.load(exported(first))
    second.store_all()
    settle([second])
    second.disk.check()
    rounds([second])
    visited, mistakes, stored, waiting, *_ = in_memory("fischer-7", "bfs")[-1]
    before, after = totals([first]), totals([second])
    assert [before[0] + after[0], before[1] + after[1], *after[2:4]] == [
        *(visited, mistakes, stored, waiting)
    ]


def test_spilled_nodes_can_move_to_other_owners(tmp_path):
    actors = team(program("fischer-7", order="bfs").tables, (1, 2), tmp_path, 0.2, 2**20)
    for each in actors:
        each.start()
    rounds(actors, 9)
    for each in actors:
        each.disk.spill(2**20)
        each.repartition([0], {})
    settle(actors)
    for each in actors:
        each.disk.check()
    assert rounds(actors) == in_memory("fischer-7", "bfs")[9:]
    assert actors[1].statistics.counters().stored == 0


def test_files_are_merged_and_go_with_their_search(tmp_path):
    search = spilled(tmp_path, nodes=1)
    for _ in range(60):
        visit(search, 1).disk.spill(2**20)
        assert 0 < len([*tmp_path.iterdir()]) <= 18
    del search
    assert not any(tmp_path.iterdir())


def test_a_failed_write_leaves_the_search_whole(tmp_path):
    search = spilled(tmp_path, nodes=1000)
    visit(search, 1)
    hidden = tmp_path.rename(tmp_path.with_suffix(".hidden"))
    with pytest.raises(WriteFailure, match="No such file"):
        search.disk.spill(2**20)
    hidden.rename(tmp_path)
    assert finish(search).statistics.counters().stored == in_memory("fischer-7", "bfs")[-1][2]


def flip_a_bit(path, chance):
    data = bytearray(path.read_bytes())
    data[chance.randrange(len(data))] ^= 1 << chance.randrange(8)
    path.write_bytes(data)


def swap_two_words(path, _):
    data = path.read_bytes()
    path.write_bytes(data[8:16] + data[:8] + data[16:])


HARMS = {
    "has been damaged": [flip_a_bit] * 20 + [swap_two_words],
    "cut short": [lambda path, _: os.truncate(path, path.stat().st_size - 1)],
    "No such file": [lambda path, _: path.unlink()],
}


@pytest.mark.parametrize("cause", HARMS)
def test_harm_to_a_file_is_noticed(tmp_path, cause):
    for seed, harm in enumerate(HARMS[cause]):
        search = spilled(tmp_path, nodes=300, memory=seed % 2 * 2**20)
        [path] = tmp_path.iterdir()
        harm(path, random.Random(seed))
        with pytest.raises(ReadFailure, match=cause):
            exported(search)
        del search
