// One worker's record of how each of its nodes was reached, from which traces are rebuilt.
#pragma once

#include "memory/index.hpp"
#include "memory/safepoint.hpp"
#include "schema.hpp"

namespace distreach {

// A node's parent, by its trail id, and which of the parent's successors the node is.
struct Origin {
  static constexpr uint64_t kNoParent = schema::kNoParent, kUnknownParent = kNoParent - 1;

  // Flags in a number: the node is its parent itself, or one of the seeds cut from it.
  static constexpr uint64_t kSame = schema::kSame, kCut = kSame / 2;

  uint64_t parent = kUnknownParent;
  uint64_t number = 0;
};

struct alignas(kCacheLine) Trail {
  int64_t segment = -1;  // The high part of its trail ids, or -1 if nothing is recorded.
  size_t first = 0;      // The position of the first record here. Those before it are on disk.
  Buffer<Origin> records;

  int64_t id(uint32_t position) const {
    return segment < 0 ? -1 : segment << schema::kPositionBits | position;
  }

  // Returns the position.
  uint32_t record(Origin origin) {
    if (segment < 0) return 0;
    *records.extend(1) = origin;
    return record_number(first + records.size() - 1);
  }

  // An origin which says that a node is the one at that position.
  Origin same_as(uint32_t position) const { return {uint64_t(id(position)), Origin::kSame}; }
  Origin origin(uint32_t position) const {
    return position < first ? same_as(position) : records[position - first];
  }
};

}  // namespace distreach
