// The precomputed effects of edges that do the same to the clocks in every state. Most such edges
// only store constants besides, so a transition made of them runs no code.
#pragma once

#include "system/graph/node.hpp"

namespace distreach {

struct FixedEdge {
  // Sets some fields in one word of a packed state.
  struct Patch {
    size_t word;
    Word kept, set;
  };

  // A clock that is reset or gets another profile. Its word in a `Target`'s key is linear in its
  // place.
  struct Change {
    size_t clock;
    Word at_zero, per_place;

    Word word(const int* places) const { return at_zero + per_place * places[clock]; }
  };

  // What the edges of a transition add up to.
  struct Sums {
    int32_t unfixed = 0;
    int32_t computing = 0;  // Edges whose update must be run for the integers.
    int32_t frozen = 0;     // The change in the number of processes that stop time.
    int32_t changes = 0;
    int64_t advance = 0;

    void add(const Sums& other) {
      unfixed += other.unfixed;
      computing += other.computing;
      frozen += other.frozen;
      changes += other.changes;
      advance += other.advance;
    }
  };

  Sums sums{.unfixed = 1};
  std::vector<Patch> patches, motion;  // `motion` only changes the location.
  std::vector<Change> changes;
};

// One for each edge.
std::vector<FixedEdge> fixed_edges(const Node& node);

}  // namespace distreach
