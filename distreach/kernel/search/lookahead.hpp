// Successors of waiting nodes, computed while a worker waits for the others to end a round.
// They depend on the node alone, and are stored only if and when it is visited.
#pragma once

#include "graph/zone_graph.hpp"
#include "search/waiting.hpp"

namespace distreach {

// What was computed for the nodes of one class.
struct Lookahead {
  struct Prepared {
    Waiting::Item item;
    uint32_t begin, end;  // In `successors`.
  };

  size_t bytes() const {
    return nodes.size() * sizeof(Prepared) + successors.items.size() * sizeof(Successors::Item) +
           successors.states.size() * sizeof(Word);
  }

  void mark(ZonePool& pool) const {
    for (const Prepared& node : nodes) pool.mark(node.item.zone);
    for (const Successors::Item& item : successors.items) pool.mark(item.zone);
  }

  size_t position = 0;  // In the class's queue. Should that shift, some nodes are not prepared.
  Buffer<Prepared> nodes;
  Successors successors;
};

}  // namespace distreach
