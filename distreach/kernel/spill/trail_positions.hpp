// The trail position of each node of a shard, by its state and zone. The shard itself has them only
// in the order of its queues.
#pragma once

#include <numeric>

#include "store/passed_waiting.hpp"

namespace distreach {

class TrailPositions {
 public:
  TrailPositions(const PassedWaiting& shard, size_t states) {
    if (shard.trail().segment < 0) return;
    Poller poller;
    std::fill_n(starts_.extend(states + 1), states + 1, 0);
    shard.for_each_item([&](Waiting::Item item) { ++starts_[item.state], poller.spend(10); });
    std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
    nodes_.extend(starts_[states]);
    shard.for_each_item([&](Waiting::Item item) {
      nodes_[--starts_[item.state]] = {item.zone, item.trail};
      poller.spend(20);
    });
    for (StateId state = 0; state < states; poller.spend(10 * nodes_of(state++).size()))
      std::ranges::sort(nodes_of(state), {}, &Node::zone);
  }

  // A node that was stored twice has two positions, and either leads to it. One that needs none, as
  // a visited node mostly does not, gets 0.
  uint32_t of(StateId state, ZoneId zone) const {
    if (!nodes_.size()) return 0;
    std::span<Node> nodes = nodes_of(state);
    auto found = std::ranges::lower_bound(nodes, zone, {}, &Node::zone);
    return found != nodes.end() && found->zone == zone ? found->trail : 0;
  }

 private:
  struct Node {
    ZoneId zone;
    uint32_t trail;
  };

  std::span<Node> nodes_of(StateId state) const {
    return {nodes_.data() + starts_[state], nodes_.data() + starts_[state + 1]};
  }

  Buffer<uint32_t> starts_;
  Buffer<Node> nodes_;
};

}  // namespace distreach
