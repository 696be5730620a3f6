// Interned zones: each distinct matrix is kept once, and equal zones have equal ids.
#pragma once

#include <vector>

#include "memory/index.hpp"

namespace distreach {

using ZoneId = uint32_t;

class ZonePool {
 public:
  struct Header {
    uint64_t summary;  // By the general probes.
    Word hash;
    ZoneId id;
    uint32_t words;
    uint16_t dimension;
    bool halved;
    bool is_true;
    bool marked;
  };

  const Header& header(ZoneId id) const { return header_at(offsets_[id]); }
  const Word* matrix(ZoneId id) const { return &arena_[offsets_[id] + kHeaderWords]; }
  [[gnu::always_inline]] void prefetch_offset(ZoneId id) const {
    __builtin_prefetch(&offsets_[id]);
  }
  [[gnu::always_inline]] void prefetch(ZoneId id) const {
    for (size_t line = 0; line < 4; ++line) __builtin_prefetch(&arena_[offsets_[id] + 8 * line]);
  }
  size_t ids() const { return offsets_.size(); }
  size_t bytes() const { return arena_.size() * sizeof(Word); }

  // `summarise` fills in the summary and `is_true` of a zone that is new.
  template <class Summarise>
  ZoneId intern(Words words, int dimension, bool halved, Summarise summarise) {
    Word hash = hash_matrix(words);
    auto matches = [&](ZoneId id) {
      return header(id).dimension == dimension && header(id).halved == halved &&
             std::memcmp(words.data(), matrix(id), words.size_bytes()) == 0;
    };
    return index_.intern(hash, matches, [&] {
      if (free_.empty()) {
        free_.push_back(record_number(offsets_.size()));
        offsets_.extend(1);
      }
      uint32_t size = words.size();
      Header made{0, hash, free_.back(), size, uint16_t(dimension), halved, false, false};
      summarise(made);
      free_.pop_back();
      offsets_[made.id] = arena_.size();
      Word* record = arena_.extend(kHeaderWords + words.size());
      new (record) Header(made);
      std::memcpy(record + kHeaderWords, words.data(), words.size_bytes());
      return made.id;
    });
  }

  void mark(ZoneId id) { header_at(offsets_[id]).marked = true; }

  // Frees the zones that were not marked since the last sweep. The others keep their ids.
  void sweep() {
    index_.clear();
    size_t end = 0;
    for (size_t offset = 0, size; offset < arena_.size(); offset += size) {
      Header& old = header_at(offset);
      size = kHeaderWords + old.words;
      if (!std::exchange(old.marked, false)) {
        free_.push_back(old.id);
        continue;
      }
      index_.intern(old.hash, [](ZoneId) { return false; }, [&] { return old.id; });
      offsets_[old.id] = end;
      std::memmove(&arena_[end], &arena_[offset], size * sizeof(Word));
      end += size;
    }
    arena_.truncate(end);
  }

 private:
  static constexpr size_t kHeaderWords = sizeof(Header) / sizeof(Word);

  // Matrices are long and have an even number of words, so this takes two to a product.
  static Word hash_matrix(Words words) {
    Word sum = 0, salt = 0x9e3779b97f4a7c15;
    for (size_t i = 0; i < words.size(); i += 2, salt += 0xc2b2ae3d27d4eb4f) {
      sum +=
          fold_product(read_word(&words[i]) ^ salt, read_word(&words[i + 1]) ^ 0xd6e8feb86659fd93);
    }
    return fold_product(sum, 0xff51afd7ed558ccd);
  }

  Header& header_at(size_t offset) const { return *reinterpret_cast<Header*>(&arena_[offset]); }

  Buffer<Word> arena_;
  Buffer<size_t> offsets_;
  std::vector<ZoneId> free_;
  Index index_;
};

}  // namespace distreach
