// Names the worker that owns a discrete state: by its hash, or by a few of its fields.
#pragma once

#include <bit>

#include "graph/program.hpp"

namespace distreach {

// For each of some fields, a table of what its value adds to the owner's number.
using Partition = std::map<size_t, std::vector<uint32_t>>;

class Owners {
 public:
  Owners(const Program& program, uint32_t workers, const Partition& partition) : workers_(workers) {
    for (const auto& [number, table] : partition) {
      const Program::Field& field = program.fields.at(number);
      if (!std::has_single_bit(table.size())) {
        throw std::invalid_argument("the length of a partition's table is not a power of two");
      }
      terms_.push_back({field.word, field.shift, field.mask & (table.size() - 1), table});
      masks_.resize(program.options.words);
      masks_[field.word] |= field.mask << field.shift;
    }
  }

  // The passed set's index takes the high half of the hash, so this takes the low half.
  uint32_t of(const Word* state, Word hash) const {
    if (terms_.empty()) return (hash & UINT32_MAX) * workers_ >> 32;
    uint32_t sum = 0;
    for (const Term& term : terms_) sum += term.table[state[term.word] >> term.shift & term.mask];
    return workers_ & (workers_ - 1) ? sum % workers_ : sum & (workers_ - 1);
  }

  // Whether the fields that name the owner are the same in both. Never under the hash.
  bool agree(const Word* a, const Word* b) const {
    Word differ = masks_.empty();
    for (size_t i = 0; i < masks_.size(); ++i) differ |= (a[i] ^ b[i]) & masks_[i];
    return !differ;
  }

 private:
  struct Term {
    int64_t word, shift;
    Word mask;
    std::vector<uint32_t> table;
  };

  uint32_t workers_;
  std::vector<Term> terms_;
  std::vector<Word> masks_;  // The bits of those fields, in each word of a state.
};

}  // namespace distreach
