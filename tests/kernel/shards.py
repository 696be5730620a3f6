"""Drives bare kernel shards through a whole search."""

from distreach.kernel._native import Search
from tests.coordinator.searches import program


def rounds(model, order, most_deferred, workers=2, **options):
    """The shards at the end, the totals after each round, and the most that one had deferred."""
    tables = program(model, order=order).tables
    shards = [
        Search(
            tables, worker, workers, False, segment=worker, most_deferred=most_deferred, **options
        )
        for worker in range(workers)
    ]
    totals, peak = [], 0
    for shard in shards:
        shard.start()
    while classes := [best for shard in shards if (best := shard.best()) is not None]:
        left = [shard.open_round(min(classes)) for shard in shards]
        while any(left):
            for worker, shard in enumerate(shards):
                left[worker] = shard.expand_round(0)
                peak = max(peak, shard.counters()["deferred"])
                for owner in range(workers):
                    while batch := shard.outgoing(owner):
                        shards[owner].receive(batch, owned=True)
        names = "visited", "mistakes", "stored", "waiting", "transitions", "deferred"
        totals.append([sum(shard.counters()[name] for shard in shards) for name in names])
    return shards, totals, peak
