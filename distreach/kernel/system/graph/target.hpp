// The target of a transition from the node: its clocks, its invariant and its zone.
//
// That zone is a function of the node's zone, its clocks' profiles and invariant, and of what the
// transition changes in those. It is memoised under a key that spells all of this out. Clocks
// appear in the key by position, not by name, so that copies of a process share their entries.
#pragma once

#include <bit>

#include "memory/memo.hpp"
#include "system/graph/product.hpp"

namespace distreach {

class Target {
 public:
  Target(Node& node, Table& remembered);

  // Starts from the node that was just entered.
  void restart();
  // Takes back the transition, in the machine too.
  void undo();
  size_t bytes_added() const { return memo_.bytes_added(); }

  void move(size_t from, size_t to) {
    stale_ = stale_ || !node_.profiles.move(from, to, [&](size_t c, Profile profile) {
      clocks_[c] = profile.at(clocks_[c].position());
      touch(c);
    });
  }

  void move_all() { stale_ = true; }

  // Completes a transition: reads the machine's locations and clock assignments, and runs the
  // target's invariants.
  Machine::Result arrive();

  // Appends the constraints on the node's clocks under which the target's invariant holds after the
  // clock assignments.
  void append_invariant_before(Conjunction& out) const;

  // The target's zones: at most one, unless diagonals split it. The guard is over the node's
  // clocks.
  std::span<const ZoneId> zones(Constraints guard, bool delays);

  // The zones after a transition of the fixed edges in these rows, which make so many changes. It
  // has to be taken only if the memo misses, which `make_step` then does.
  template <class MakeStep>
  std::span<const ZoneId> zones(const FixedEdge* edges, std::span<const int32_t> rows,
                                size_t changes, Constraints guard, bool delays,
                                MakeStep make_step) {
    return remembered(key(edges, rows, changes, guard, delays), make_step);
  }

  // The same for a transition of a product. Its key has the guard first, so its head is marked.
  template <class MakeStep>
  std::span<const ZoneId> zones(const Product::Combination& chosen, bool delays,
                                MakeStep make_step) {
    chosen.key[0] = key_head(delays) | Word{1} << 30 | chosen.guard.size() << 1;
    return remembered(chosen.key, make_step);
  }

  // For a caller that caches steps: the step of the transition just taken, and the zones after a
  // step with a number. Until the memo is cleared, a number must stand for one step from one
  // invariant, in every thread.
  const Step& step(Constraints guard, bool delays);
  std::span<const ZoneId> zones(uint32_t number, const Step& step);
  [[gnu::always_inline]] void prefetch(uint32_t number) const {
    Word word = key(number);
    memo_.prefetch({&word, 1});
  }

 private:
  static constexpr uint32_t kEmpty = kNone - 1;

  // The key of a numbered step. No other key is one word with the top bit of its low half set.
  Word key(uint32_t number) const { return Word{node_.zone} << 32 | Word{1} << 31 | number; }

  void touch(size_t clock) { touched_[clock / 64] |= Word{1} << clock % 64; }

  template <class Visit>
  void for_each_touched(Visit visit) const {
    for (size_t block = 0; block < touched_.size(); ++block) {
      for (Word rest = touched_[block]; rest; rest &= rest - 1) {
        visit(64 * block + std::countr_zero(rest));
      }
    }
  }

  template <class MakeStep>
  std::span<const ZoneId> remembered(Words key, MakeStep make_step) {
    uint32_t entry = memo_.find(key);
    remembered_ = memo_.value(entry);
    if (remembered_ != kNone) return {&remembered_, remembered_ != kEmpty};
    return computed(entry, make_step());
  }

  std::span<const ZoneId> computed(uint32_t entry, const Step& step);
  uint32_t find_source_entry();
  Words key(Constraints guard, bool delays);

  // The first word of a key: the source node's entry, and whether time passes. The caller adds the
  // number of words before the guard. This may overwrite `key_`.
  Word key_head(bool delays) {
    if (source_entry_ == kNone) source_entry_ = find_source_entry();
    return Word{source_entry_} << 32 | delays;
  }

  // The same key, for a transition of fixed edges. A clock that two edges reset may stand in it
  // twice.
  Words key(const FixedEdge* edges, std::span<const int32_t> rows, size_t changes,
            Constraints guard, bool delays) {
    Word head = key_head(delays);
    size_t most = 1 + changes + guard.size(), size = 1;
    if (changed_.size() < most) make_room(most);
    Word* key = key_.data();
    uint32_t* changed = changed_.data();
    const int* places = node_.places.data();
    for (int32_t row : rows) {
      for (FixedEdge::Change change : edges[row].changes) {
        size_t at = size++;
        for (; changed[at - 1] > change.clock; --at) {
          key[at] = key[at - 1];
          changed[at] = changed[at - 1];
        }
        key[at] = change.word(places);
        changed[at] = change.clock;
      }
    }
    key[0] = head | size << 1;
    for (Constraint c : guard) key[size++] = c.word();
    return {key, size};
  }

  [[gnu::noinline]] void make_room(size_t words) {
    changed_.resize(words);
    key_.resize(std::max(key_.size(), words));
  }

  void begin_uncommon_step();
  const Step& complete_step(Constraints guard, bool delays);

  Node& node_;
  std::vector<Profile> clocks_;  // A position is that of the clock's source in the node's zone.
  std::vector<Word> touched_;    // One bit for each clock that may differ from the node's.
  bool stale_ = false;
  bool shifted_ = false;
  Conjunction invariant_;

  Memo memo_;
  uint32_t source_entry_ = kNone;
  std::vector<Word> key_;
  std::vector<uint32_t> changed_;  // The clock of each word of the key.
  Step step_;
  std::vector<int> positions_;
  std::vector<ZoneId> results_;
  ZoneId remembered_ = 0;
};

}  // namespace distreach
