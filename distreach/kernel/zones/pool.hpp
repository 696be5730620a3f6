// Interned zones, shared by the threads of a search: each distinct matrix is kept once, and equal
// zones have equal ids.
#pragma once

#include <vector>

#include "memory/table.hpp"

namespace distreach {

using ZoneId = uint32_t;

class ZonePool {
 public:
  struct Header {
    uint64_t summary;  // By the general thresholds.
    uint32_t tag;      // The high half of the hash.
    uint16_t dimension;
    bool halved;
    bool is_true;
  };

  // What one thread adds zones with.
  struct Lease {
    Table::Lease room;
    std::vector<ZoneId> ids;
  };

  explicit ZonePool(Safepoint& safepoint) : table_(safepoint) {}

  const Header& header(ZoneId id) const { return header_at(offsets_[id]); }
  const Word* matrix(ZoneId id) const { return table_.at(offsets_[id] + 1 + kHeaderWords); }
  [[gnu::always_inline]] void prefetch_offset(ZoneId id) const {
    __builtin_prefetch(&offsets_[id]);
  }
  [[gnu::always_inline]] void prefetch(ZoneId id) const {
    for (size_t line = 0; line < 4; ++line) __builtin_prefetch(table_.at(offsets_[id]) + 8 * line);
  }
  // A hash of the matrix, which is the same in every pool.
  Word hash(ZoneId id) const {
    return hash_matrix({matrix(id), Table::words(table_.head_at(offsets_[id])) - kHeaderWords});
  }
  const Table& table() const { return table_; }
  size_t ids() const { return offsets_.size(); }
  // With its share of the index.
  size_t bytes(ZoneId id) const {
    return (Table::words(table_.head_at(offsets_[id])) + 4) * sizeof(Word);
  }

  // `summarise` fills in the summary and `is_true` of a zone that is new.
  template <class Summarise>
  ZoneId intern(Lease& lease, Words words, int dimension, bool halved, Summarise summarise) {
    Word hash = hash_matrix(words);
    auto matches = [&](ZoneId id) {
      return header(id).dimension == dimension && header(id).halved == halved &&
             std::memcmp(words.data(), matrix(id), words.size_bytes()) == 0;
    };
    if (ZoneId found = table_.index().find(hash, matches); found != kNone) return found;
    Header made{0, uint32_t(hash >> 32), uint16_t(dimension), halved, false};
    summarise(made);
    ZoneId id = take_id(lease);
    size_t offset = table_.allot(lease.room, kHeaderWords + words.size());
    offsets_[id] = offset;
    Word* record = table_.at(offset);
    *record = Table::head(kHeaderWords + words.size(), id);
    new (record + 1) Header(made);
    std::memcpy(record + 1 + kHeaderWords, words.data(), words.size_bytes());
    return table_.index().publish(hash, id, matches);
  }

  // Garbage collection is `begin_marking`, `mark` and `sweep`, during which no zone may be added.
  // Many threads may mark at once.
  void begin_marking() { marked_.assign(offsets_.size(), false); }

  void mark(ZoneId id) {
    if (!__atomic_load_n(&marked_[id], __ATOMIC_RELAXED)) {
      __atomic_store_n(&marked_[id], true, __ATOMIC_RELAXED);
    }
  }

  // Frees the unmarked zones, unless they are too few to repay it. The others keep their ids. A
  // thorough sweep frees even a few, and keeps no memory for later ones.
  bool sweep(bool thoroughly = false) {
    size_t kept = std::ranges::count(marked_, true);
    if (!thoroughly && 4 * kept > 3 * (offsets_.size() - free_.size())) return false;
    table_.compact([&](size_t from, size_t to) {
      ZoneId id = *table_.at(from);
      if (!marked_[id]) return false;
      offsets_[id] = to;
      table_.index().intern(
          Word{header_at(from).tag} << 32, [](ZoneId) { return false; }, [&] { return id; });
      return true;
    });
    if (thoroughly) table_.shrink();
    free_.clear();
    for (ZoneId id = offsets_.size(); id-- > 0;) {
      if (!marked_[id]) free_.push_back(id);
    }
    return true;
  }

 private:
  static constexpr size_t kHeaderWords = sizeof(Header) / sizeof(Word);
  static constexpr size_t kLeaseIds = 256;

  // Matrices are long and have an even number of words, so this hashes two words with each product.
  static Word hash_matrix(Words words) {
    Word sum = 0, salt = 0x9e3779b97f4a7c15;
    for (size_t i = 0; i < words.size(); i += 2, salt += 0xc2b2ae3d27d4eb4f) {
      sum +=
          fold_product(read_word(&words[i]) ^ salt, read_word(&words[i + 1]) ^ 0xd6e8feb86659fd93);
    }
    return fold_product(sum, 0xff51afd7ed558ccd);
  }

  const Header& header_at(size_t offset) const {
    return *reinterpret_cast<const Header*>(table_.at(offset + 1));
  }

  ZoneId take_id(Lease& lease) {
    if (lease.room.epoch != table_.epoch()) lease.ids.clear();
    if (lease.ids.empty()) lease_ids(lease.ids);
    ZoneId id = lease.ids.back();
    lease.ids.pop_back();
    return id;
  }

  [[gnu::noinline]] void lease_ids(std::vector<ZoneId>& ids) {
    table_.exclusively([&] { return !free_.empty() || offsets_.has_room(kLeaseIds); },
                       [&] {
                         if (free_.empty()) {
                           ZoneId end = record_number(offsets_.size() + kLeaseIds);
                           offsets_.extend(kLeaseIds);
                           while (ids.size() < kLeaseIds) ids.push_back(--end);
                         } else {
                           ids.assign(free_.end() - std::min(kLeaseIds, free_.size()), free_.end());
                           free_.resize(free_.size() - ids.size());
                         }
                       });
  }

  Buffer<size_t> offsets_;
  Table table_;
  std::vector<ZoneId> free_;
  std::vector<uint8_t> marked_;
};

}  // namespace distreach
