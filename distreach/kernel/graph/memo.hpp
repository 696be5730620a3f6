// Remembers results by a string of words. Keys are compared in full, never by hash alone.
#pragma once

#include "memory/index.hpp"

namespace distreach {

class Memo {
 public:
  // The number of the key's entry. A new entry's value is kNone.
  uint32_t find(Words key) {
    auto matches = [&](uint32_t entry) { return holds(entry, key); };
    // Keys tend to come back in the order in which they were first asked, and the entry after the
    // last one found costs no cache miss.
    uint32_t found = next_ < arena_.size() && matches(next_)
                         ? next_
                         : index_.intern(
                               hash_words(key), matches,
                               [&] {
                                 uint32_t entry = record_number(arena_.size());
                                 Word* record = arena_.extend(key.size() + 1);
                                 record[0] = key.size() << 32 | kNone;
                                 std::ranges::copy(key, record + 1);
                                 return entry;
                               });
    next_ = found + 1 + key.size();
    return found;
  }

  // The number of the key's entry, or kNone.
  uint32_t peek(Words key) const {
    return index_.find(hash_words(key), [&](uint32_t entry) { return holds(entry, key); });
  }

  [[gnu::always_inline]] void prefetch(Words key) const { index_.prefetch(hash_words(key)); }

  uint32_t value(uint32_t entry) const { return static_cast<uint32_t>(arena_[entry]); }
  void set(uint32_t entry, uint32_t value) { arena_[entry] = arena_[entry] >> 32 << 32 | value; }
  size_t bytes() const { return arena_.size() * sizeof(Word); }

  void clear() {
    arena_.truncate(0);
    index_.clear();
    next_ = 0;
  }

 private:
  bool holds(uint32_t entry, Words key) const {
    return arena_[entry] >> 32 == key.size() && same_words(key, &arena_[entry + 1]);
  }

  Buffer<Word> arena_;
  Index index_;
  size_t next_ = 0;
};

}  // namespace distreach
