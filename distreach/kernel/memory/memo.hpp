// One thread's access to a table that remembers results by a string of words. Keys are compared in
// full, never by hash alone. Two threads that race may make an entry each, which costs only time.
#pragma once

#include "memory/table.hpp"

namespace distreach {

class Memo {
 public:
  explicit Memo(Table& table) : table_(table) {}

  // The number of the key's entry, which is valid until the table is cleared. A missing entry is
  // made, with the value kNone.
  [[gnu::always_inline]] uint32_t find(Words key) {
    // Keys tend to be asked for in the order in which they were added. So the entry after the last
    // one found is tried first, which saves a cache miss.
    uint32_t found = epoch_ == table_.epoch() && holds(next_, key) ? next_ : intern(key);
    next_ = found + 1 + key.size();
    return found;
  }

  // The number of the key's entry, or kNone.
  uint32_t peek(Words key) const {
    return table_.index().find(hash_key(key), [&](uint32_t entry) { return holds(entry, key); });
  }

  [[gnu::always_inline]] void prefetch(Words key) const { table_.index().prefetch(hash_key(key)); }

  uint32_t value(uint32_t entry) const { return table_.head_at(entry); }
  void set(uint32_t entry, uint32_t value) {
    table_.set_head(entry, table_.head_at(entry) >> 32 << 32 | value);
  }

  size_t bytes_added() const { return lease_.bytes_added; }

 private:
  // Cheaper than `hash_words`, as it takes two words with each product. Only this process uses it.
  static Word hash_key(Words key) {
    Word sum = key.back(), salt = 0x9e3779b97f4a7c15;
    for (size_t i = 1; i < key.size(); i += 2, salt += 0xc2b2ae3d27d4eb4f) {
      sum += fold_product(key[i - 1] ^ salt, key[i] ^ 0xd6e8feb86659fd93);
    }
    return fold_product(sum, 0xff51afd7ed558ccd);
  }

  [[gnu::always_inline]] bool holds(uint32_t entry, Words key) const {
    if (table_.head_at(entry) >> 32 != key.size()) return false;
    const Word* kept = table_.at(entry + 1);
    return key.size() > 4 ? !std::memcmp(key.data(), kept, key.size_bytes())
                          : same_words(key, kept);
  }

  [[gnu::always_inline]] uint32_t intern(Words key) {
    epoch_ = table_.epoch();
    Word hash = hash_key(key);
    uint32_t found = table_.index().find(hash, [&](uint32_t entry) { return holds(entry, key); });
    return found != kNone ? found : add(key, hash);
  }

  [[gnu::noinline]] uint32_t add(Words key, Word hash) {
    auto matches = [&](uint32_t entry) { return holds(entry, key); };
    uint32_t entry = record_number(table_.allot(lease_, key.size()));
    for (Word* to = table_.at(entry); Word word : key) *++to = word;
    table_.set_head(entry, Table::head(key.size(), kNone));
    return table_.index().publish(hash, entry, matches);
  }

  Table& table_;
  Table::Lease lease_;
  uint64_t epoch_ = 0;
  size_t next_ = 0;
};

}  // namespace distreach
