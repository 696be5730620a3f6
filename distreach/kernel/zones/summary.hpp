// A zone's summary is 64 bits, each saying that one entry of its matrix reaches a threshold. A
// larger zone has all the bits of a smaller one, so a zone with a bit that another lacks is not
// included in it. The choice of thresholds affects only speed.
#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>
#include <span>
#include <utility>
#include <vector>

#include "zones/widths.hpp"

namespace distreach {

struct Threshold {
  size_t entry;
  Bound least;
};
using Thresholds = std::vector<Threshold>;

// Whether a zone is incomparable with each of some others, given the bits that are in any and in
// all of their summaries.
inline bool rules_out(uint64_t in_any, uint64_t in_all, uint64_t summary) {
  return (summary & ~in_any) && (in_all & ~summary);
}

inline bool summaries_incomparable(uint64_t a, uint64_t b) {
  // One branch on the result is predicted better than one on each half.
  return std::min(a & ~b, b & ~a) != 0;
}

// The thresholds are bounds in T, and the matrix may be halved.
template <class T>
uint64_t summarise(const auto* matrix, const Thresholds& thresholds) {
  uint64_t summary = 0;
  for (auto [entry, least] : thresholds) {
    summary = 2 * summary + (converted<T>(matrix[entry]) >= least);
  }
  return summary;
}

// Thresholds that suit any zones: they test the order of the clocks, sampled evenly if there are
// more pairs than bits, and then which differences are unbounded.
template <class T>
Thresholds general_thresholds(size_t dimension) {
  Thresholds thresholds;
  size_t pairs = dimension * (dimension - 1);
  for (Bound least : {kZero, Bound{kUnbounded<T>}, kZero + 1}) {
    size_t count = std::min(pairs, 64 - thresholds.size());
    for (size_t k = 0; k < count; ++k) {
      size_t pair = k * pairs / count;
      thresholds.push_back({pair + pair / dimension + 1, least});
    }
  }
  return thresholds;
}

// Thresholds that tell up to 64 given matrices apart: greedily, those that refute the most
// inclusions that no earlier one does.
template <class T>
Thresholds fitted_thresholds(std::span<const T* const> sample, size_t entries) {
  struct Candidate {
    Threshold threshold;
    uint64_t reached;  // One bit for each matrix of the sample.
  };
  std::vector<Candidate> candidates;
  std::vector<T> values(sample.size());
  for (size_t entry = 0; entry < entries; ++entry) {
    for (size_t z = 0; z < sample.size(); ++z) values[z] = sample[z][entry];
    std::ranges::sort(values);
    for (size_t quarter = 1, last = 0; quarter <= 4; ++quarter) {
      size_t at = quarter * (values.size() - 1) / 4;
      if (values[at] == values[std::exchange(last, at)]) continue;
      Candidate& made = candidates.emplace_back(Candidate{{entry, values[at]}, 0});
      for (size_t z = 0; z < sample.size(); ++z) {
        made.reached |= uint64_t{sample[z][entry] >= values[at]} << z;
      }
    }
  }
  Thresholds thresholds;
  std::vector<uint64_t> maybe_within(sample.size(), ~uint64_t{0} >> (64 - sample.size()));
  std::vector<uint64_t> taken;
  for (int enough : {512, 128, 32, 8, 1, 0}) {
    for (auto [threshold, reached] : candidates) {
      if (thresholds.size() == 64) return thresholds;
      int refuted = 0;
      for (uint64_t rest = reached; rest; rest &= rest - 1) {
        refuted += std::popcount(maybe_within[std::countr_zero(rest)] & ~reached);
      }
      if (refuted < enough || std::ranges::count(taken, reached)) continue;
      for (uint64_t rest = reached; rest; rest &= rest - 1) {
        maybe_within[std::countr_zero(rest)] &= reached;
      }
      thresholds.push_back(threshold);
      taken.push_back(reached);
    }
  }
  return thresholds;
}

}  // namespace distreach
