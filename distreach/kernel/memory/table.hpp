// Records of words under a hash index, which many threads read and add to at once. Each thread
// leases a stretch of the table and fills it by itself, so only a new lease takes a lock.
#pragma once

#include "memory/index.hpp"
#include "memory/safepoint.hpp"

namespace distreach {

class Table {
 public:
  struct Lease {
    size_t at = 0, end = 0, records = 0;
    uint64_t epoch = 0;
    size_t bytes_added = 0;  // Under all of this thread's leases.
  };

  explicit Table(Safepoint& safepoint) : safepoint_(safepoint) {}

  // A record's first word, its head, holds the number of words after it and a 32-bit value.
  static Word head(size_t words, uint32_t value) { return words << 32 | value; }
  static size_t words(Word head) { return (head & ~kGap) >> 32; }

  Word* at(size_t offset) const { return &arena_[offset]; }
  Word head_at(size_t offset) const { return __atomic_load_n(at(offset), __ATOMIC_ACQUIRE); }
  void set_head(size_t offset, Word head) { __atomic_store_n(at(offset), head, __ATOMIC_RELEASE); }
  Index& index() { return index_; }
  const Index& index() const { return index_; }
  size_t bytes() const { return arena_.size() * sizeof(Word); }
  uint64_t epoch() const { return epoch_; }
  int64_t contended() const { return contended_; }

  // Returns the offset of a new record, for which the index has room. The table may move during the
  // call. The unused rest of a lease is marked as a gap, so that `compact` can step over it.
  size_t allot(Lease& lease, size_t words) {
    if (lease.epoch != epoch_ || !lease.records || lease.at + words + 2 > lease.end) {
      renew(lease, words);
    }
    --lease.records;
    lease.bytes_added += (words + 1) * sizeof(Word);
    size_t offset = std::exchange(lease.at, lease.at + words + 1);
    *at(lease.at) = kGap | head(lease.end - lease.at - 1, 0);
    return offset;
  }

  // Runs `take` under the table's lock if `fits` says that the table need not move, and else at a
  // safepoint.
  template <class Fits, class Take>
  void exclusively(Fits fits, Take take) {
    std::unique_lock lock(mutex_, std::try_to_lock);
    if (!lock) {
      lock.lock();
      ++contended_;
    }
    if (fits()) return take();
    lock.unlock();
    safepoint_.alone(take);
  }

  // The calls below need all other threads to have stopped. `clear` and `compact` end every lease.
  void clear() {
    arena_.truncate(0);
    index_.clear();
    ++epoch_;
  }

  // Moves together the records for which `keeps(old offset, new offset)` holds. The index is
  // cleared first, and `keeps` must add the kept records to it again.
  template <class Keeps>
  void compact(Keeps keeps) {
    size_t size = arena_.size(), end = 0;
    clear();
    for (size_t offset = 0, length; offset < size; offset += length) {
      length = 1 + words(*at(offset));
      if (*at(offset) & kGap || !keeps(offset, end)) continue;
      std::memmove(at(end), at(offset), length * sizeof(Word));
      end += length;
    }
    arena_.truncate(end);
  }

  // Frees the room that a `clear` or a `compact` has just left.
  void shrink() {
    arena_.shrink();
    index_.shrink();
  }

 private:
  static constexpr Word kGap = Word{1} << 63;
  static constexpr size_t kLeaseWords = 4096, kLeaseRecords = 256;

  [[gnu::noinline]] void renew(Lease& lease, size_t words) {
    if (lease.epoch != epoch_) lease = {.epoch = epoch_, .bytes_added = lease.bytes_added};
    size_t records = lease.records ? 0 : kLeaseRecords;
    // The lease holds a whole number of records of this length, since the next ones often have it
    // too.
    size_t length = (kLeaseWords / (words + 1) + 1) * (words + 1) + 1;
    if (lease.at + words + 2 <= lease.end) length = 0;
    exclusively([&] { return arena_.has_room(length) && index_.has_room(records); },
                [&] {
                  index_.book(records);
                  lease.records += records;
                  if (!length) return;
                  arena_.extend(length);
                  lease.end = arena_.size();
                  lease.at = lease.end - length;
                });
  }

  Safepoint& safepoint_;
  uint64_t epoch_ = 1;
  Buffer<Word> arena_;
  Index index_;
  alignas(kCacheLine) std::mutex mutex_;
  int64_t contended_ = 0;
};

}  // namespace distreach
