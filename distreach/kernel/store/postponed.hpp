// Tells when the successors that a search has found but not stored could change which node it
// visits next. Until then they are left in their box, since many are stored faster together than a
// few at a time. docs/kernel.md says why the search stays the same.
#pragma once

#include <bitset>

#include "store/box.hpp"
#include "store/waiting.hpp"

namespace distreach {

class Postponed {
 public:
  explicit Postponed(const schema::Options& options)
      : true_first_(options.true_first),
        most_nodes_(options.discipline == schema::Discipline::kOldestFirst && !options.alu ? 192
                                                                                           : 0) {}

  bool has_room(const Box& box) const { return box.size() < most_nodes_; }

  // Whether a node of the box may come before a waiting node of that class, or has its state. The
  // box must have only grown since `clear`.
  bool may_affect(const Box& box, const Passed& passed, const Zones& zones, Key in_class,
                  Words state) {
    for (; noted_ < box.size(); ++noted_) {
      const Box::Head& head = box.head(noted_);
      passed.prefetch_slot(box.hash(noted_));
      bool is_first = true_first_ && zones.header(head.entry.zone).is_true;
      lowest_ = std::min(lowest_, is_first ? kFirstClass : head.entry.key);
      tags_[head.tag % kTags] = true;
    }
    return lowest_ < in_class || tags_[(hash_words(state) >> 32) % kTags];
  }

  void clear() {
    if (std::exchange(noted_, 0)) tags_.reset();
    lowest_ = INT32_MAX;
  }

 private:
  static constexpr size_t kTags = 8192;

  bool true_first_;
  size_t most_nodes_, noted_ = 0;
  Key lowest_ = INT32_MAX;
  std::bitset<kTags> tags_;
};

}  // namespace distreach
