// What a search has counted, added up over an actor's shards and threads.
#pragma once

#include "runtime/search_state.hpp"

namespace distreach {

struct Statistics {
  schema::Counters counters() const {
    schema::Counters all{.mistakes = state.mistakes()};
    for (size_t i = 0; i < state.workers.size(); ++i) {
      Shard& shard = *state.workers[i].shard;
      Tally tally = tally_of(i);
      all.visited += tally.visited;
      all.transitions += tally.transitions;
      all.crossed += tally.crossed;
      all.remote += tally.remote;
      all.visited_ranking += shard.counts().ranking_visits;
      all.stored_max += shard.counts().stored_max;
      all.waiting += shard.counts().waiting;
      all.pending += shard.pending();
      all.states += shard.states();
      all.growth += shard.passed().growth();
    }
    const SharedTables& shared = state.shared;
    state.exchange.survey();
    all.boxed = state.exchange.near() + state.exchange.far();
    all.growth += shared.pool.table().index().growth();
    all.contended =
        shared.pool.table().contended() + shared.successors.contended() + shared.steps.contended();
    all.work = state.work();
    all.disk_written = state.spilling.folder.written;
    all.disk_read = state.spilling.folder.read;
    all.stored = state.stored();
    all.round_visits = state.round_visits();
    all.busiest = state.busiest();
    return all;
  }

  std::vector<schema::WorkerCounts> workers() const {
    std::vector<schema::WorkerCounts> rows;
    for (int64_t bytes = state.exchange.node_bytes(); const auto& worker : state.workers) {
      Tally tally = tally_of(rows.size());
      rows.push_back({.visited = tally.visited,
                      .stored = worker.shard->counts().stored,
                      .handed_over = (tally.crossed - tally.remote) * bytes});
    }
    return rows;
  }

  schema::Nanoseconds times() const {
    schema::Nanoseconds all = state.threads.times();
    all.links = state.link_nanoseconds;
    all.storing = 1e9 * state.store_seconds;
    all.busiest_storing = 1e9 * state.busiest_store_seconds;
    return all;
  }

  std::vector<int64_t> mistakes_by_location() const {
    std::vector<int64_t> sums(state.program.locations.size());
    state.for_each_expander([&](Expander& each) {
      std::ranges::transform(sums, each.subsumption.mistakes_by_location(), sums.begin(),
                             std::plus());
    });
    return sums;
  }

  Tally tally_of(size_t worker) const {
    Tally sum;
    state.for_each_expander([&](Expander& each) {
      sum.visited += each.tallies[worker].visited;
      sum.transitions += each.tallies[worker].transitions;
      sum.crossed += each.tallies[worker].crossed;
      sum.remote += each.tallies[worker].remote;
    });
    return sum;
  }

  SearchState& state;
};

}  // namespace distreach
