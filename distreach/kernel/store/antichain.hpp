// The stored zones of one discrete state, of which none subsumes another.
#pragma once

#include <memory>

#include "store/subsumption.hpp"

namespace distreach {

using Key = int32_t;
inline constexpr Key kVisited = schema::kVisited;

// A stored node. While it waits it has a key, which a visit replaces with kVisited.
struct Entry {
  ZoneId zone;
  Key key;
};

// Whether a new node is dropped for a stored one. If each subsumes the other, the one with the
// lower key stays, so the result does not depend on which came first.
inline bool yields(Entry node, Entry stored, Inclusion relation) {
  return relation.within && !(relation.covers && node.key < stored.key);
}

class Antichain {
 public:
  Antichain(Entry first, Entry second, Subsumption& subsumption)
      : dimension_(subsumption.zones().header(first.zone).dimension) {
    for (Entry entry : {first, second}) push(entry, subsumption.summary(entry.zone));
  }

  size_t size() const { return size_; }
  Entry& newest() { return entries()[size_ - 1]; }

  // Prefetches the part of the list that ends at a place.
  [[gnu::always_inline]] void prefetch(uint32_t place) const {
    size_t end = std::min(place, size_);
    __builtin_prefetch(summaries() + end);
    __builtin_prefetch(summaries() + end / 2);
    __builtin_prefetch(entries() + end);
    __builtin_prefetch(entries() + end / 2);
  }

  // Finds a zone that was inserted at `place`. Entries move only towards the front after that.
  Entry* find(ZoneId zone, size_t place) {
    for (size_t i = std::min(place + 1, size()); i-- > 0;) {
      if (entries()[i].zone == zone) return &entries()[i];
    }
    return nullptr;
  }

  void erase(Entry* entry) {
    size_t i = entry - entries();
    std::copy(entry + 1, entries() + size_, entry);
    std::copy(summaries() + i + 1, summaries() + size_, summaries() + i);
    --size_;
    if (aids_) aids_->blocks.forget_from(i);
  }

  template <class Visit>
  void for_each(Visit visit) const {
    for (Entry entry : std::span(entries(), size_)) visit(entry);
  }

  // Inserts a node as `Passed::insert` does. If it evicts one entry then no other can subsume it,
  // so a single pass finds both kinds.
  template <class Evicted, class Subsumed>
  Entry* insert(Entry node, Subsumption& subsumption, Evicted evicted, Subsumed subsumed) {
    subsumption.zones().require_dimension(node.zone, dimension_);
    if (misses_left_ < 0 && size_) refit(subsumption);
    uint64_t summary =
        fits_ ? subsumption.summary(node.zone, aids_->thresholds) : subsumption.summary(node.zone);
    auto yields_to = [&](Entry& stored) {
      Inclusion relation = subsumption.compare(node.zone, stored.zone);
      if (yields(node, stored, relation)) return subsumed(stored), true;
      if (relation.covers) {
        evicted(stored);
        erase(&stored);
      } else {
        --misses_left_;
      }
      return false;
    };
    // The list is searched from its end, so an eviction moves no entry that is still to be
    // compared.
    if (size_ < Summaries::kBlock) {
      const uint64_t* values = summaries();
      for (size_t i = size_; i-- > 0;) {
        if (!summaries_incomparable(values[i], summary) && yields_to(entries()[i])) return nullptr;
      }
    } else {
      aids().blocks.learn({summaries(), size_});
      for (auto left = Summaries::Places::after(size_); left.block > 0;) {
        left = subsumption.zones().comparable_before(aids_->blocks, {summaries(), size_},
                                                     left.block, summary);
        while (left.bits) {
          if (yields_to(entries()[left.take_last()])) return nullptr;
        }
      }
    }
    push(node, summary);
    return &newest();
  }

 private:
  // What speeds up the search of a long or a busy list.
  struct Aids {
    Summaries blocks;
    Thresholds thresholds;
  };

  Aids& aids() { return *(aids_ ? aids_ : aids_ = std::make_unique<Aids>()); }

  // One allocation has room for `capacity_` summaries and then as many entries.
  uint64_t* summaries() const { return reinterpret_cast<uint64_t*>(bytes_.get()); }
  Entry* entries() const { return reinterpret_cast<Entry*>(summaries() + capacity_); }

  void push(Entry entry, uint64_t summary) {
    if (size_ == capacity_) grow();
    summaries()[size_] = summary;
    entries()[size_++] = entry;
  }

  [[gnu::noinline]] void grow() {
    uint32_t capacity = record_number(std::max<size_t>(2, 2 * size()));
    const uint64_t* old_summaries = summaries();
    const Entry* old_entries = entries();
    std::unique_ptr<std::byte[]> bytes(
        new std::byte[capacity * (sizeof(uint64_t) + sizeof(Entry))]);
    bytes_.swap(bytes);
    capacity_ = capacity;
    std::copy_n(old_summaries, size_, summaries());
    std::copy_n(old_entries, size_, entries());
  }

  // Chooses new thresholds for the summaries from a sample of the zones, after many comparisons
  // that the old ones did not rule out. The wait doubles each time, which bounds the cost of
  // refitting.
  [[gnu::noinline]] void refit(Subsumption& subsumption) {
    std::vector<ZoneId> sample(std::min<size_t>(size(), fits_ ? 64 : 16));
    for (size_t i = 0; i < sample.size(); ++i) {
      sample[i] = entries()[i * size() / sample.size()].zone;
    }
    aids() = {.blocks = {}, .thresholds = subsumption.fit_thresholds(sample)};
    for (size_t i = 0; i < size_; ++i) {
      summaries()[i] = subsumption.summary(entries()[i].zone, aids_->thresholds);
    }
    fits_ = std::min(fits_ + 1, 20);
    misses_left_ = std::min<int64_t>((kFirstMisses << fits_) + 4 * size(), INT32_MAX / 2);
  }

  static constexpr int64_t kFirstMisses = 1024;

  std::unique_ptr<std::byte[]> bytes_;
  std::unique_ptr<Aids> aids_;
  uint32_t size_ = 0, capacity_ = 0;
  int32_t misses_left_ = kFirstMisses;
  uint16_t fits_ = 0;
  uint16_t dimension_;
};

}  // namespace distreach
