// Reads the trails of an actor's workers. `_native.pyi` documents the calls.
#pragma once

#include "runtime/search_state.hpp"

namespace distreach {

struct Trails {
  std::span<const Origin> records(size_t sibling, size_t first, size_t count) const {
    const Trail& trail = state.workers.at(sibling).trail;
    size_t size = trail.records.size(), skipped = std::min(first - trail.first, size);
    return {trail.records.data() + skipped, std::min(count, size - skipped)};
  }

  size_t first(size_t sibling) const { return state.workers.at(sibling).trail.first; }

  void forget() const {
    for (SearchState::Worker& worker : state.workers)
      worker.trail.first += std::exchange(worker.trail.records, {}).size();
  }

  // A record that this search made has an older parent, so only one from a file can close a loop.
  // The walk then grows longer than all trails together.
  std::pair<std::vector<uint64_t>, uint64_t> follow(uint64_t node) const {
    std::vector<uint64_t> numbers;
    size_t total = state.sum_over_shards([](Shard& shard) { return shard.trail().records.size(); });
    while (total) {
      uint64_t sibling = (node >> schema::kPositionBits) - state.workers[0].trail.segment;
      if (sibling >= state.workers.size()) break;
      std::span record = records(sibling, node % (uint64_t{1} << schema::kPositionBits), 1);
      if (record.empty()) break;
      if (numbers.size() == total) throw Malformed("the trail has a gap or a loop");
      numbers.push_back(record[0].number);
      node = record[0].parent;
      if (numbers.back() > Origin::kSame) break;
    }
    return {numbers, node};
  }

  SearchState& state;
};

}  // namespace distreach
