// Searches the summaries of a list of zones, a block at a time. Zones that arrive together are
// alike, so the bits that a block's summaries share often rule out all of it, and those that a run
// of blocks shares rule out the run. The list itself is the caller's.
#pragma once

#include <cstring>

#include "zones/summary.hpp"

namespace distreach {

class Summaries {
 public:
  static constexpr size_t kBlock = 32;

  // A set of positions within one block.
  struct Places {
    size_t block;
    uint64_t bits;  // From the top down.

    // Where the search of a list of that size starts.
    static Places after(size_t size) { return {(size + kBlock - 1) / kBlock, 0}; }

    size_t take_last() {
      return block * kBlock + 63 - std::countr_zero(std::exchange(bits, bits & (bits - 1)));
    }
  };

  using Values = std::span<const uint64_t>;

  // Must be called when the summaries from that place on have changed.
  void forget_from(size_t place) { known_ = std::min(known_, place / kBlock); }

  void learn(Values values) {
    while (known_ < values.size() / kBlock) learn_block(values.subspan(known_ * kBlock, kBlock));
  }

  // Goes back from a block to the nearest one with summaries that may be comparable with `summary`,
  // and returns their positions. It reads the values up to a whole vector.
  template <int Bytes>
  Places comparable_before(Values values, size_t block, uint64_t summary) const {
    for (; block > known_; --block) {
      size_t first = (block - 1) * kBlock, count = std::min(kBlock, values.size() - first);
      uint64_t bits = undecided<Bytes>(&values[first], &values[first], count, summary);
      if (bits) return {block - 1, bits};
    }
    for (size_t run = (block + kRun - 1) / kRun; run-- > 0;) {
      const Run& shared = runs_[run];
      if (rules_out(shared.in_any, shared.in_all, summary)) continue;
      uint64_t blocks = undecided<Bytes>(shared.each_in_any, shared.each_in_all, kRun, summary);
      blocks &= ~uint64_t{0} << (64 - std::min(kRun, block - run * kRun));
      for (; blocks; blocks &= blocks - 1) {
        size_t at = run * kRun + 63 - std::countr_zero(blocks);
        const uint64_t* first = &values[at * kBlock];
        if (uint64_t bits = undecided<Bytes>(first, first, kBlock, summary)) return {at, bits};
      }
    }
    return {};
  }

 private:
  static constexpr size_t kRun = 32;

  // The bits that are in any and in all of the summaries of the run, and of each of its blocks.
  struct Run {
    uint64_t in_any, in_all;
    uint64_t each_in_any[kRun], each_in_all[kRun];
  };

  // One bit for each of up to 64 pairs, from the top down, set unless it `rules_out` the summary.
  template <int Bytes, class Lane = uint64_t>
  static uint64_t undecided(const uint64_t* in_any, const uint64_t* in_all, size_t count,
                            uint64_t summary) {
    typedef Lane Lanes __attribute__((vector_size(Bytes)));
    constexpr size_t kLanes = Bytes / sizeof(uint64_t);
    Lanes found{}, bits{};
    for (size_t lane = 0; lane < kLanes; ++lane) bits[lane] = uint64_t{1} << (63 - lane);
    for (size_t i = 0; i < count; i += kLanes, bits >>= kLanes) {
      Lanes any, all;
      std::memcpy(&any, &in_any[i], Bytes);
      std::memcpy(&all, &in_all[i], Bytes);
      found |= bits & Lanes(((all & summary) == all) | ((any & summary) == summary));
    }
    uint64_t result = 0;
    for (size_t lane = 0; lane < kLanes; ++lane) result |= found[lane];
    return result & ~uint64_t{0} << (64 - count);
  }

  void learn_block(Values block) {
    uint64_t in_any = 0, in_all = ~uint64_t{0};
    for (uint64_t summary : block) {
      in_any |= summary;
      in_all &= summary;
    }
    runs_.resize(known_ / kRun + 1);
    Run& run = runs_.back();
    size_t last = known_++ % kRun;
    run.each_in_any[last] = in_any;
    run.each_in_all[last] = in_all;
    for (size_t earlier = 0; earlier < last; ++earlier) {
      in_any |= run.each_in_any[earlier];
      in_all &= run.each_in_all[earlier];
    }
    run.in_any = in_any;
    run.in_all = in_all;
  }

  std::vector<Run> runs_;
  size_t known_ = 0;  // How many blocks the runs describe. All of those are full.
};

}  // namespace distreach
