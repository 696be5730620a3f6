// The work on files of all an actor's shards. Only one thread may be running when these are called.
// `_native.pyi` documents those that Python calls.
#pragma once

#include "runtime/search_state.hpp"

namespace distreach {

class Disk {
 public:
  explicit Disk(SearchState& state) : state_(state) {}

  // Unchecked nodes may take a fifth of the memory, the filters a sixth, and kept zones a tenth.
  void spill(size_t memory_bytes) const {
    if (state_.spilling.folder.path.empty()) throw std::logic_error("the search has no folder");
    state_.has_spilled = true;
    state_.most_unchecked_bytes = memory_bytes / 5;
    state_.spilling.filter_bytes = memory_bytes / 6 / state_.workers.size();
    state_.spilling.kept.restart(state_.shared.pool, memory_bytes / 10);
    for_each_shard(state_.threads.size(), &Spillable::spill);
    state_.release_memory();
    state_.checked_zone_bytes = std::min(state_.checked_zone_bytes, zone_bytes());
  }

  void check() const {
    if (!state_.has_spilled) return;
    size_t threads = state_.threads.worth(
        4 * unchecked_bytes() + 100 * sum([](Spillable& shard) { return shard.left_to_open(); }));
    for (std::atomic<bool> goes_on = true; goes_on.exchange(false); make_room()) {
      Polling::poll();
      for_each_shard(threads, [&](Spillable& shard, Subsumption& subsumption) {
        if (shard.check_some(subsumption)) goes_on = true;
      });
    }
    state_.checked_zone_bytes = zone_bytes();
  }

  // Must come before each phase that adds nodes. Unchecked nodes hold zones too, so those that were
  // added since the last check count as theirs.
  void prepare() const {
    make_room();
    if (!state_.has_spilled) return;
    size_t zones = zone_bytes() - std::min(state_.checked_zone_bytes, zone_bytes());
    if (unchecked_bytes() + zones > state_.most_unchecked_bytes ||
        sum([](Spillable& shard) { return shard.left_to_open(); })) {
      check();
    }
  }

  // Makes sure that each shard has some of its round in memory, if any of that is left.
  void refill() const {
    if (state_.sum_over_shards([](Shard& shard) { return shard.counts().pending_on_disk; }))
      for_each_shard(state_.threads.size(), &Spillable::refill);
  }

  int64_t reserve() const {
    const SharedTables& shared = state_.shared;
    return sum([](Spillable& shard) { return shard.reserve(); }) +
           shared.pool.table().index().growth() + shared.successors.index().growth();
  }

 private:
  void make_room() const {
    state_.collect_garbage();
    if (state_.settings.make_room) state_.settings.make_room();
  }

  size_t zone_bytes() const { return state_.shared.pool.table().bytes(); }
  size_t unchecked_bytes() const {
    return sum([](Spillable& shard) { return shard.unchecked_bytes(); });
  }

  size_t sum(size_t (*of)(Spillable&)) const {
    return state_.sum_over_shards(
        [&](Shard& shard) { return of(dynamic_cast<Spillable&>(shard)); });
  }

  void for_each_shard(size_t threads,
                      const std::function<void(Spillable&, Subsumption&)>& task) const {
    state_.threads.for_each(threads, state_.workers.size(), [&](size_t thread, size_t i) {
      task(dynamic_cast<Spillable&>(*state_.workers[i].shard), state_.expander(thread).subsumption);
    });
  }

  SearchState& state_;
};

}  // namespace distreach
