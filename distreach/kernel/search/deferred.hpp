// Arrivals at states with lists of zones, put off and then handed out state by state, so that a
// list is fetched into the cache once for many of them. Only a round may do this: what it leaves
// in the passed set does not depend on the order of arrival.
#pragma once

#include <array>
#include <numeric>

#include "search/batch.hpp"

namespace distreach {

class Deferred {
 public:
  size_t size() const { return collected_.nodes.size() + sorted_.nodes.size() - next_; }
  bool handing_out() const { return next_ < sorted_.nodes.size(); }

  void add(StateId state, const Arrival& node) {
    uint32_t origin = kNone;
    if (node.origin.parent != Origin::kUnknownParent) {
      origin = collected_.origins.size();
      collected_.origins.push_back(node.origin);
    }
    collected_.nodes.push_back({state, node.zone, node.key, origin});
  }

  // One must be left. Those that are added meanwhile wait until the present ones are all taken.
  std::pair<StateId, Arrival> take(const ZonePool& pool) {
    if (!handing_out()) sort();
    const std::vector<Node>& nodes = sorted_.nodes;
    if (next_ + 8 < nodes.size()) {
      pool.prefetch_offset(nodes[next_ + 8].zone);
      pool.prefetch(nodes[next_ + 4].zone);
    }
    auto [state, zone, key, origin] = nodes[next_++];
    return {state, {origin == kNone ? Origin{} : sorted_.origins[origin], 0, zone, key, false}};
  }

  void mark(ZonePool& pool) const {
    for (const Node& node : collected_.nodes) pool.mark(node.zone);
    for (const Node& node : std::span(sorted_.nodes).subspan(next_)) pool.mark(node.zone);
  }

 private:
  struct Node {
    StateId state;
    ZoneId zone;
    Key key;
    uint32_t origin;
  };

  struct Nodes {
    std::vector<Node> nodes;
    std::vector<Origin> origins;
  };

  // A radix sort on the states' low bits, which seldom mixes two of them. It is stable, since zones
  // that arrive together are alike, and a list is searched fastest if they stay together.
  void sort() {
    constexpr size_t kDigits = 512;
    std::swap(collected_, sorted_);
    std::vector<Node>&nodes = sorted_.nodes, &spare = collected_.nodes;
    for (size_t unit = 1; nodes.size() >= kDigits && unit <= kDigits; unit *= kDigits) {
      auto digit = [shift = std::countr_zero(unit)](Node node) {
        return (node.state >> shift) % kDigits;
      };
      std::array<uint32_t, kDigits + 1> starts{};
      for (Node node : nodes) ++starts[digit(node) + 1];
      std::partial_sum(starts.begin(), starts.end(), starts.begin());
      spare.resize(nodes.size());
      for (Node node : nodes) spare[starts[digit(node)]++] = node;
      nodes.swap(spare);
    }
    spare.clear();
    collected_.origins.clear();
    next_ = 0;
  }

  Nodes collected_, sorted_;
  size_t next_ = 0;
};

}  // namespace distreach
