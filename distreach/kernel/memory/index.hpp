// An open-addressing hash index over records that its user keeps and numbers.
#pragma once

#include "memory/buffer.hpp"
#include "memory/words.hpp"

namespace distreach {

inline constexpr uint32_t kNone = UINT32_MAX;

// Records are numbered in 32 bits. Running out of numbers is running out of memory.
inline uint32_t record_number(size_t position) {
  if (position >= kNone / 2) throw std::bad_alloc();
  return static_cast<uint32_t>(position);
}

class Index {
 public:
  Index() { allocate(4); }

  void clear() {
    std::fill_n(slots_.data(), slots_.size(), Slot{0, kNone});
    count_ = 0;
  }

  // The record with this hash that `matches`, or else the one that `create` makes.
  template <class Matches, class Create>
  uint32_t& intern(Word hash, Matches matches, Create create) {
    if (count_ >= limit()) grow();
    uint32_t tag = hash >> 32;
    for (size_t i = tag >> shift_;; i = (i + 1) & (slots_.size() - 1)) {
      Slot& slot = slots_[i];
      if (slot.record == kNone) {
        slot = {tag, create()};
        ++count_;
        return slot.record;
      }
      if (slot.tag == tag && matches(slot.record)) return slot.record;
    }
  }

  // The record with this hash that `matches`, or kNone.
  template <class Matches>
  uint32_t find(Word hash, Matches matches) const {
    uint32_t tag = hash >> 32;
    for (size_t i = tag >> shift_;; i = (i + 1) & (slots_.size() - 1)) {
      Slot slot = slots_[i];
      if (slot.record == kNone || (slot.tag == tag && matches(slot.record))) return slot.record;
    }
  }

  // GCC drops a call to a function that only prefetches, unless it is inlined early.
  [[gnu::always_inline]] void prefetch(Word hash) const {
    __builtin_prefetch(&slots_[hash >> 32 >> shift_]);
  }

  // The bytes that the next doubling takes, once it is near.
  size_t growth() const { return count_ > limit() / 8 * 7 ? 2 * slots_.size() * sizeof(Slot) : 0; }

 private:
  struct Slot {
    uint32_t tag;
    uint32_t record;
  };

  size_t limit() const { return slots_.size() / 8 * 5; }

  void allocate(int bits) {
    shift_ = 32 - bits;
    std::fill_n(slots_.extend(size_t{1} << bits), size_t{1} << bits, Slot{0, kNone});
  }

  // A slot's position is the top of its tag, so this reads and writes both tables in order.
  [[gnu::noinline]] void grow() {
    Buffer<Slot> old(std::move(slots_));
    allocate(33 - shift_);
    for (size_t from = 0; from < old.size(); ++from) {
      if (old[from].record == kNone) continue;
      size_t i = old[from].tag >> shift_;
      while (slots_[i].record != kNone) i = (i + 1) & (slots_.size() - 1);
      slots_[i] = old[from];
    }
  }

  Buffer<Slot> slots_;
  size_t count_ = 0;
  int shift_ = 0;
};

}  // namespace distreach
