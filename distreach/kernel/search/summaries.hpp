// The summaries of a list of zones, searched a block at a time. Zones that arrive together are
// alike, so the bits that a block's summaries share often rule out all of it.
#pragma once

#include "zones/zones.hpp"

namespace distreach {

class Summaries {
 public:
  static constexpr size_t kBlock = 64;

  Summaries(uint64_t first, uint64_t second) : values_{first, second} {}

  void push(uint64_t summary) { values_.push_back(summary); }

  void erase(size_t i) {
    values_.erase(values_.begin() + i);
    blocks_.resize(std::min(blocks_.size(), i / kBlock));
  }

  void clear() {
    values_.clear();
    blocks_.clear();
  }

  // Calls `visit`, until it returns true, on the places of those that may be comparable with
  // `summary`, last first. It may erase the place that it is given.
  template <class Visit>
  bool any_comparable(uint64_t summary, const Zones& zones, Visit visit) {
    while (blocks_.size() < values_.size() / kBlock) add_block();
    for (size_t block = (values_.size() + kBlock - 1) / kBlock; block-- > 0;) {
      if (block < blocks_.size() && blocks_[block].own.rules_out(summary)) {
        if (block % kRun == kRun - 1 && blocks_[block].run.rules_out(summary)) block -= kRun - 1;
        continue;
      }
      std::span values = values_of(block);
      uint64_t left = zones.comparable(values.data(), values.size(), summary);
      for (; left; left &= left - 1) {
        if (visit(block * kBlock + 63 - std::countr_zero(left))) return true;
      }
    }
    return false;
  }

 private:
  static constexpr size_t kRun = 16;

  struct Shared {
    bool rules_out(uint64_t summary) const { return (summary & ~in_any) && (in_all & ~summary); }
    Shared with(Shared other) const { return {in_any | other.in_any, in_all & other.in_all}; }

    uint64_t in_any = 0, in_all = ~uint64_t{0};
  };

  struct Block {
    Shared own;
    Shared run;  // Of this block and those before it in its run of kRun.
  };

  std::span<const uint64_t> values_of(size_t block) const {
    return {&values_[block * kBlock], std::min(kBlock, values_.size() - block * kBlock)};
  }

  void add_block() {
    Shared own;
    for (uint64_t summary : values_of(blocks_.size())) own = own.with({summary, summary});
    blocks_.push_back({own, blocks_.size() % kRun ? own.with(blocks_.back().run) : own});
  }

  std::vector<uint64_t> values_;
  std::vector<Block> blocks_;  // For the first full blocks.
};

}  // namespace distreach
