// Hashing and comparison of short strings of 64-bit words: states, zones and steps.
#pragma once

#include <cstdint>
#include <cstring>
#include <span>

namespace distreach {

using Word = uint64_t;
using Words = std::span<const Word>;

// Zones are written as bounds and read as words, which C++ permits only through `memcpy`.
inline Word read_word(const Word* from) {
  Word word;
  std::memcpy(&word, from, sizeof(Word));
  return word;
}

inline Word fold_product(Word a, Word b) {
  unsigned __int128 product = static_cast<unsigned __int128>(a) * b;
  return static_cast<Word>(product) ^ static_cast<Word>(product >> 64);
}

// The hash is the same on every machine, since it decides which worker owns a state.
inline Word hash_words(Words words) {
  Word sum = 0;
  Word salt = 0x9e3779b97f4a7c15;
  for (const Word& word : words) {
    sum += fold_product(read_word(&word) ^ salt, 0xd6e8feb86659fd93);
    salt += 0xc2b2ae3d27d4eb4f;
  }
  return fold_product(sum, 0xff51afd7ed558ccd);
}

// Most states are one word, for which a loop or a call costs more than the copy. None is empty.
inline Word* copy_words(Words from, Word* to) {
  to[0] = from[0];
  for (size_t i = 1; i < from.size(); ++i) to[i] = from[i];
  return to;
}

inline bool same_words(Words a, const Word* b) {
  for (const Word& word : a) {
    if (read_word(&word) != read_word(b++)) return false;
  }
  return true;
}

}  // namespace distreach
