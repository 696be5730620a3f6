// The nodes bound for one other worker, less those that a recent one in the box subsumes.
#pragma once

#include "search/batch.hpp"

namespace distreach {

class Outbox {
 public:
  // `recent` is a power of two.
  Outbox(size_t words, size_t recent) : words_(words), recent_(recent) {}

  size_t bytes() const { return nodes_.size() * (words_ * sizeof(Word) + sizeof(Entry)); }

  size_t unsent() const { return nodes_.size() - sent_; }

  // The owner would drop whatever is dropped here, in any order of arrival, so its passed set
  // ends the round the same.
  void add(const Word* state, const Arrival& node, const Subsumption& subsumption) {
    uint32_t number = nodes_.size(), previous = kNone;
    if (node.pending) {
      pending_.push_back(number);
    } else if (node.key != kVisited) {
      // Successors of one state come close together, so a table that fits the cache finds most.
      uint32_t tag = node.hash >> 32;
      Recent& last = recent_[tag & (recent_.size() - 1)];
      if (last.tag == tag && last.number != kNone &&
          same_words({state, words_}, &states_[last.number * words_])) {
        previous = last.number;
        if (absorbed(previous, {node.zone, node.key}, subsumption)) return;
      }
      last = {tag, number};
    }
    for (Word word : Words(state, words_)) states_.push_back(word);
    nodes_.push_back({{node.zone, node.key}, previous});
    if (node.origin.parent != Origin::kUnknownParent) {
      origins_.resize(number);
      origins_.push_back(node.origin);
    }
  }

  // Goes on until `send` returns false, and from there at the next call.
  template <class Send>
  void drain(Send send) {
    auto pending = std::ranges::lower_bound(pending_, sent_);
    while (sent_ < nodes_.size()) {
      size_t n = sent_++;
      auto [zone, key] = nodes_[n].entry;
      bool is_pending = pending != pending_.end() && *pending == n;
      pending += is_pending;
      if (zone == kNone) continue;
      Origin origin = n < origins_.size() ? origins_[n] : Origin{};
      if (!send(&states_[n * words_], Arrival{origin, 0, zone, key, is_pending})) return;
    }
    if (std::exchange(sent_, 0)) std::ranges::fill(recent_, Recent{});
    nodes_.clear();
    states_.clear();
    origins_.clear();
    pending_.clear();
  }

  void mark(ZonePool& pool) const {
    for (const Boxed& boxed : nodes_) {
      if (boxed.entry.zone != kNone) pool.mark(boxed.entry.zone);
    }
  }

 private:
  struct Boxed {
    Entry entry;
    uint32_t previous;  // The last node before it of the same state.
  };

  struct Recent {
    uint32_t tag = 0;
    uint32_t number = kNone;
  };

  // Looks at a few nodes only: the owner has better means to search a long list.
  bool absorbed(uint32_t n, Entry node, const Subsumption& subsumption) {
    for (int left = 4; n != kNone && left-- > 0; n = nodes_[n].previous) {
      Entry& boxed = nodes_[n].entry;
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

  size_t words_;
  std::vector<Recent> recent_;
  size_t sent_ = 0;
  std::vector<Boxed> nodes_;
  std::vector<Word> states_;
  std::vector<Origin> origins_;
  std::vector<uint32_t> pending_;
};

}  // namespace distreach
