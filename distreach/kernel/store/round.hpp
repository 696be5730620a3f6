// A shard's part of the open round: a list of nodes, of which any thread may claim a stretch.
#pragma once

#include "store/passed.hpp"

namespace distreach {

struct Work {
  StateId state;
  ZoneId zone;  // kNone once the node is expanded.
  uint32_t trail;
  Key key;
};

class Round {
 public:
  std::span<Work> all() const { return {work_.data(), work_.size()}; }
  size_t left() const { return left_.load(std::memory_order_relaxed); }

  void add(Work work) {
    *work_.extend(1) = work;
    left_.store(left() + 1, std::memory_order_relaxed);
  }

  void clear() { work_.truncate(first_ = 0); }

  void release() {
    work_ = {};
    left_ = first_ = 0;
  }

  // Up to `count` nodes, of which some may be expanded already. Empty at the end of the list.
  std::span<Work> claim(size_t count) {
    if (next_.load(std::memory_order_relaxed) >= work_.size()) return {};
    size_t first = std::min(next_.fetch_add(count, std::memory_order_relaxed), work_.size());
    return all().subspan(first, std::min(count, work_.size() - first));
  }

  // Counts the nodes that one thread expands of a claim, and reports them when it ends.
  struct Progress {
    Round& round;
    size_t expanded = 0;
    ~Progress() { round.left_.fetch_sub(expanded, std::memory_order_relaxed); }
  };

  // Lets the nodes that were claimed but not expanded be claimed again. No thread may hold a claim.
  void rewind() {
    first_ = std::min(first_, work_.size());
    if (!left()) first_ = work_.size();
    while (first_ < work_.size() && work_[first_].zone == kNone) ++first_;
    next_.store(first_, std::memory_order_relaxed);
  }

 private:
  Buffer<Work> work_;
  size_t first_ = 0;
  alignas(kCacheLine) std::atomic<size_t> next_ = 0, left_ = 0;
};

}  // namespace distreach
