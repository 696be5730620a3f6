// One sender's boxes, one for each worker. Only that sender fills them, and they are emptied in
// another phase, so they need no lock.
#pragma once

#include "runtime/owners.hpp"
#include "store/box.hpp"

namespace distreach {

class alignas(kCacheLine) Outboxes {
 public:
  Outboxes(const Owners& owners, Owners::Span siblings, size_t words, bool origins)
      : owners_(owners),
        siblings_(siblings),
        words_(words),
        recent_bits_(std::bit_width(std::max<size_t>(8192 / owners.workers(), 16) - 1)) {
    while (boxes_.size() < owners.workers()) boxes_.emplace_back(words, origins);
  }

  Box& operator[](uint32_t worker) { return boxes_[worker]; }

  // The nodes added for this actor's workers, and for other actors', since these were last emptied.
  size_t near = 0, far = 0;
  size_t bytes() const { return (near + far) * boxes_[0].node_bytes(); }

  // Adds a node to the box of its owner, and returns that worker.
  uint32_t route(const Arrival& node) {
    Word hash = hash_words({node.state, words_});
    uint32_t owner = owners_.owner(node.state, hash);
    add(owner, node, hash);
    return owner;
  }

  void add(uint32_t owner, const Arrival& node, Word hash) {
    ++(siblings_.holds(owner) ? near : far);
    boxes_[owner].add(node, hash);
  }

  // Adds a waiting node to box `to`, unless a recent one there subsumes it. The owner would drop
  // whatever is dropped here, in any order of arrival, so its passed set ends the round the same.
  void add_unless_subsumed(uint32_t owner, uint32_t to, const Arrival& node, Word hash,
                           const Subsumption& subsumption) {
    if (recent_.empty()) recent_.resize(owners_.workers() << recent_bits_);
    Box& box = boxes_[to];
    // Nodes of one discrete state tend to come close together, so a small table finds most of them.
    uint32_t tag = hash >> 32, previous = kNone;
    Recent& last = recent_[owner << recent_bits_ | (tag & ((1 << recent_bits_) - 1))];
    if (last.tag == tag && last.place < box.size() &&
        same_words({node.state, words_}, box.state(last.place))) {
      previous = last.place;
      if (absorbed(box, previous, {node.zone, node.key}, subsumption)) return;
    }
    last = {tag, uint32_t(box.size())};
    ++(siblings_.holds(to) ? near : far);
    box.add(node, hash, previous);
  }

  void free_empty() {
    for (Box& box : boxes_) {
      if (!box.size()) box.clear(0);
    }
  }

  void mark(ZonePool& pool) const {
    for (const Box& box : boxes_) box.mark(pool);
  }

 private:
  struct Recent {
    uint32_t tag = 0;
    uint32_t place = kNone;
  };

  // Whether one of the last few boxed nodes of the same state subsumes the node. Those that it
  // subsumes are dropped. A longer search is left to the owner, which has summaries for it.
  static bool absorbed(Box& box, uint32_t place, Entry node, const Subsumption& subsumption) {
    for (int left = 4; place != kNone && left-- > 0; place = box.head(place).previous) {
      Entry& boxed = box.head(place).entry;
      if (box.head(place).previous == Box::kPending || boxed.key == kVisited) break;
      if (boxed.zone == kNone) continue;
      if (boxed.zone != node.zone && (!subsumption.is_inclusion() ||
                                      summaries_incomparable(subsumption.summary(node.zone),
                                                             subsumption.summary(boxed.zone)))) {
        continue;
      }
      Inclusion relation = subsumption.compare(node.zone, boxed.zone);
      if (yields(node, boxed, relation)) return true;
      if (relation.covers) boxed.zone = kNone;
    }
    return false;
  }

  const Owners& owners_;
  Owners::Span siblings_;
  size_t words_;
  int recent_bits_;
  std::vector<Box> boxes_;
  std::vector<Recent> recent_;
};

}  // namespace distreach
