// The waiting nodes, in one queue per class; a lower class comes first. An evicted node stays
// queued, and is dropped when its turn comes.
#pragma once

#include <deque>
#include <map>
#include <optional>

#include "store/passed.hpp"

namespace distreach {

// The class of true zones, and the key of an infinite rank.
inline constexpr Key kFirstClass = schema::kFirstClass;

class Waiting {
 public:
  struct Item {
    StateId state;
    ZoneId zone;
    uint32_t trail;
    uint32_t place = 0;
  };
  using Classes = std::map<Key, std::deque<Item>>;

  Waiting(Passed& passed, bool newest_first) : passed_(passed), newest_first_(newest_first) {}

  const Classes& classes() const { return classes_; }
  void clear() { classes_.clear(); }
  void push(Key in_class, Item item) { classes_[in_class].push_back(item); }

  // The stored entry of a queued item, or null if its node was evicted or visited since.
  Entry* entry(const Item& item) {
    Entry* found = passed_.find(item.state, item.zone, item.place);
    return found && found->key != kVisited ? found : nullptr;
  }

  // The lowest class, from `from` up, in which a node still waits. Stale items before it are
  // dropped.
  std::optional<Key> best(Key from = kFirstClass) {
    for (auto at = classes_.lower_bound(from); at != classes_.end(); at = classes_.erase(at)) {
      for (std::deque<Item>& queue = at->second; !queue.empty(); pop(queue)) {
        if (entry(next(queue))) return at->first;
      }
    }
    return std::nullopt;
  }

  // The item that is taken next, after `best` has found a class.
  Item first() const { return next(classes_.begin()->second); }

  // Prefetches for the visits that follow that one, a step further for each that is nearer.
  [[gnu::always_inline]] void prefetch(const ZonePool& pool) const {
    const std::deque<Item>& queue = classes_.begin()->second;
    if (newest_first_ || queue.size() <= 4) return;
    if (queue.size() > 32) __builtin_prefetch(&queue[32]);
    const Item &far = queue[4], &near = queue[2];
    passed_.prefetch_list(far.state);
    pool.prefetch_offset(far.zone);
    passed_.prefetch_entries(near.state, near.place);
    pool.prefetch(near.zone);
  }

  // Removes items of the class until one still waits, and returns that with its entry.
  std::pair<Item, Entry*> take(Key in_class) {
    constexpr size_t kLookAhead = 8;
    auto at = classes_.find(in_class);
    while (at != classes_.end() && !at->second.empty()) {
      std::deque<Item>& queue = at->second;
      if (!newest_first_ && queue.size() > kLookAhead) passed_.prefetch(queue[kLookAhead].state);
      Item item = next(queue);
      pop(queue);
      if (Entry* found = entry(item)) return {item, found};
    }
    return {};
  }

 private:
  Item next(const std::deque<Item>& queue) const {
    return newest_first_ ? queue.back() : queue.front();
  }
  void pop(std::deque<Item>& queue) const { newest_first_ ? queue.pop_back() : queue.pop_front(); }

  Passed& passed_;
  bool newest_first_;
  Classes classes_;
};

}  // namespace distreach
