// An open-addressing hash index. It holds the numbers of records, which its user stores elsewhere.
#pragma once

#include <bit>

#include "memory/buffer.hpp"
#include "memory/words.hpp"

namespace distreach {

inline constexpr uint32_t kNone = UINT32_MAX;

// Records are numbered in 32 bits. Running out of numbers is running out of memory.
inline uint32_t record_number(size_t position) {
  if (position >= kNone / 2) throw std::bad_alloc();
  return static_cast<uint32_t>(position);
}

// Only the high half of a hash is used.
class Index {
 public:
  Index() { allocate(4); }

  void clear() {
    std::ranges::fill(slots_, kEmpty);
    count_ = 0;
  }

  // The record with this hash that `matches`, or else the one that `create` makes.
  template <class Matches, class Create>
  uint32_t intern(Word hash, Matches matches, Create create) {
    if (count_ >= limit()) grow();
    for (size_t i = home(hash);; i = after(i)) {
      Slot slot = slots_[i];
      if (slot == kEmpty) {
        uint32_t record = create();
        slots_[i] = tagged(hash, record);
        ++count_;
        return record;
      }
      if (same_tag(slot, hash) && matches(uint32_t(slot))) return slot;
    }
  }

  // The record with this hash that `matches`, or kNone. It may run beside `publish`.
  template <class Matches>
  uint32_t find(Word hash, Matches matches) const {
    for (size_t i = home(hash);; i = after(i)) {
      Slot slot = __atomic_load_n(&slots_[i], __ATOMIC_ACQUIRE);
      if (slot == kEmpty || (same_tag(slot, hash) && matches(uint32_t(slot)))) return slot;
    }
  }

  // Adds a record, for which `book` has made room, unless another thread has just added one that
  // `matches`. Returns whichever of the two is in the index.
  template <class Matches>
  uint32_t publish(Word hash, uint32_t record, Matches matches) {
    for (size_t i = home(hash);; i = after(i)) {
      Slot slot = __atomic_load_n(&slots_[i], __ATOMIC_ACQUIRE);
      if (slot == kEmpty &&
          __atomic_compare_exchange_n(&slots_[i], &slot, tagged(hash, record), false,
                                      __ATOMIC_ACQ_REL, __ATOMIC_ACQUIRE)) {
        return record;
      }
      if (same_tag(slot, hash) && matches(uint32_t(slot))) return slot;
    }
  }

  bool has_room(size_t records) const { return count_ + records <= limit(); }

  void book(size_t records) {
    while (!has_room(records)) grow();
    count_ += records;
  }

  void shrink() { resize(std::max<int>(std::bit_width(2 * count_), 4)); }

  // GCC drops a call to a function that only prefetches, unless it is inlined early.
  [[gnu::always_inline]] void prefetch(Word hash) const { __builtin_prefetch(&slots_[home(hash)]); }

  // The bytes that the next doubling will allocate, or 0 while that is far off.
  size_t growth() const { return count_ > limit() / 8 * 7 ? 2 * slots_.size() * sizeof(Slot) : 0; }

 private:
  using Slot = uint64_t;  // The high half of a hash, then a record.
  static constexpr Slot kEmpty = kNone;

  static Slot tagged(Word hash, uint32_t record) { return hash >> 32 << 32 | record; }
  static bool same_tag(Slot slot, Word hash) { return (slot ^ hash) >> 32 == 0; }
  size_t home(Word hash) const { return hash >> shift_; }
  size_t after(size_t i) const { return (i + 1) & (slots_.size() - 1); }
  size_t limit() const { return slots_.size() / 8 * 5; }

  void allocate(int bits) {
    Buffer<Slot> slots;
    std::fill_n(slots.extend(size_t{1} << bits), size_t{1} << bits, kEmpty);
    slots_.swap(slots);
    shift_ = 64 - bits;
  }

  void grow() { resize(65 - shift_); }

  // A slot's position is the top bits of its hash, so this goes through both tables in order.
  [[gnu::noinline]] void resize(int bits) {
    Index grown;
    grown.allocate(bits);
    for (Slot slot : slots_) {
      if (slot == kEmpty) continue;
      size_t i = grown.home(slot);
      while (grown.slots_[i] != kEmpty) i = grown.after(i);
      grown.slots_[i] = slot;
    }
    slots_.swap(grown.slots_);
    shift_ = grown.shift_;
  }

  Buffer<Slot> slots_;
  int shift_ = 0;
  size_t count_ = 0;
};

}  // namespace distreach
