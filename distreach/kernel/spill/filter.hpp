// A Bloom filter over the states in a file. It may take a state for present that is not, which
// costs a read, but never the reverse. The bits of one hash lie in one word, which its top bits
// pick, so hashes that come in order read the filter in order.
#pragma once

#include <bit>

#include "memory/buffer.hpp"
#include "memory/words.hpp"

namespace distreach {

class Filter {
 public:
  // It gets 12 to 24 bits for each state, unless that is more than `most_bytes`.
  Filter(size_t states, size_t most_bytes) {
    size_t words = std::min(std::bit_ceil(states * 12 / 64), std::bit_floor(most_bytes / 8));
    words = std::max<size_t>(words, 1);
    std::fill_n(words_.extend(words), words, 0);
  }

  size_t bytes() const { return words_.size() * sizeof(Word); }
  void add(Word hash) { word(hash) |= bits(hash); }
  bool may_hold(Word hash) const { return !(bits(hash) & ~word(hash)); }

  // Takes half the memory from now on, and errs more often.
  void halve() {
    Buffer<Word> half;
    half.extend(words_.size() / 2);
    for (size_t i = 0; i < half.size(); ++i) half[i] = words_[2 * i] | words_[2 * i + 1];
    words_.swap(half);
  }

 private:
  Word& word(Word hash) const { return words_[(hash >> 32) * words_.size() >> 32]; }

  static Word bits(Word hash) {
    Word mixed = fold_product(hash, 0x9e3779b97f4a7c15), bits = 0;
    for (int i = 0; i < 5; ++i, mixed >>= 6) bits |= Word{1} << mixed % 64;
    return bits;
  }

  Buffer<Word> words_;
};

}  // namespace distreach
