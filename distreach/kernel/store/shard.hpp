// The nodes that one worker owns, as the rounds see them. What it means to store a node, and which
// nodes a round expands, is up to the subclass. One thread at a time may change a shard.
#pragma once

#include <functional>

#include "store/deferred.hpp"
#include "store/round.hpp"
#include "store/waiting.hpp"

namespace distreach {

class Shard {
 public:
  struct Counts {
    int64_t stored = 0, stored_max = 0, waiting = 0, mistakes = 0, ranking_visits = 0;
    int64_t work = 0;  // Of opening classes, in the unit of `Expander::work`.
    int64_t stored_on_disk = 0, pending_on_disk = 0;
  };

  Shard(size_t words, Trail& trail) : trail_(trail), passed_(words) {}
  virtual ~Shard() = default;

  Passed& passed() { return passed_; }
  Round& round() { return round_; }
  const Trail& trail() const { return trail_; }
  const Counts& counts() const { return counts_; }
  virtual size_t states() const { return passed_.states(); }
  // The nodes that the open round has yet to expand, other than under a quota.
  int64_t pending() const { return round_.left() + counts_.pending_on_disk; }

  // The lowest class in which a node waits, and about how many wait in a class.
  virtual std::optional<Key> best() = 0;
  virtual size_t width(Key in_class) const = 0;
  virtual int32_t highest_rank() { return 0; }

  // A round expands either the nodes of one class, or the best node `quota` times.
  virtual void open_class(Key in_class, int32_t highest_rank, Subsumption& subsumption) = 0;
  void open_quota(int64_t quota, int32_t highest_rank) {
    round_.clear();
    highest_rank_ = highest_rank;
    quota_ = quota;
    taken_ = 0;
  }

  // A quota lapses once nothing waits, so that nodes which arrive later do not start it again.
  int64_t left() {
    if (quota_ && !best()) quota_ = 0;
    return pending() + quota_;
  }
  int64_t round_visits() const { return round_.all().size() + taken_; }

  // The next node under the quota. If it cannot be expanded after all, `put_back` keeps it. The
  // successors of earlier ones are stored first, unless that would make no difference yet.
  virtual std::optional<Work> take_best(Box& /* successors */, Subsumption&) {
    return std::nullopt;
  }
  void put_back(const Work& work) {
    round_.add(work);
    --taken_;
  }
  virtual void begin_visit(const Work&) {}

  // With `deferred`, some nodes may go there, and `store_deferred` must follow.
  virtual void store(const Box& box, Subsumption& subsumption, Deferred* deferred) = 0;
  virtual void store_deferred(Deferred&, Subsumption&) {}
  void store_and_clear(Box& box, Subsumption& subsumption) {
    store(box, subsumption, nullptr);
    box.clear();
  }

  // Where a walk over all nodes stands. The shard must not change during one.
  struct Cursor {
    size_t state = 0, pending = 0, position = 0;
    int64_t in_class = kFirstClass;
    struct InFiles {
      size_t file = 0, block = 0;
    } stored, work;
  };

  // Visits nodes for as long as `has_room`, in a form from which `store` rebuilds the shard.
  // Returns whether it has seen all. The zones of nodes on disk are added to `zones`.
  using HasRoom = std::function<bool()>;
  using Visit = std::function<void(const Arrival&)>;
  virtual bool walk(Cursor& at, const HasRoom& has_room, const Visit& visit, Zones& zones) = 0;

  // Marks the zones that must outlast a sweep of the pool.
  virtual void mark(ZonePool& pool) {
    for (StateId state = 0; state < passed_.states(); ++state) {
      passed_.for_each(state, [&](Entry entry) { pool.mark(entry.zone); });
    }
    for (const Work& work : round_.all()) {
      if (work.zone != kNone) pool.mark(work.zone);
    }
  }

 protected:
  // Takes the nodes in groups. Each pass over a group prefetches what the next one reads: a node's
  // slot in the index, its state's record, that state's list of zones, and the list's entries.
  // `number` gives the state of the box's node i, or kNone if that node is not to be taken.
  void for_each_arrival(const Box& box, auto number, auto take) {
    constexpr size_t kGroup = 64;
    StateId states[kGroup];
    for (size_t i = 0; i < std::min(box.size(), kGroup); ++i) passed_.prefetch_slot(box.hash(i));
    for (size_t first = 0; first < box.size(); first += kGroup) {
      size_t end = std::min(box.size(), first + kGroup);
      for (size_t i = first; i < end; ++i) passed_.prefetch_state(box.hash(i));
      for (size_t i = first; i < end; ++i) {
        if (i + kGroup < box.size()) passed_.prefetch_slot(box.hash(i + kGroup));
        states[i - first] = box.head(i).entry.zone == kNone ? kNone : number(i);
        if (states[i - first] != kNone) passed_.prefetch_list(states[i - first]);
      }
      for (size_t i = first; i < end && passed_.has_lists(); ++i) {
        if (states[i - first] != kNone) passed_.prefetch_entries(states[i - first], kNone);
      }
      for (size_t i = first; i < end; ++i) {
        if (states[i - first] != kNone) take(states[i - first], box[i]);
      }
    }
  }

  void for_each_arrival(const Box& box, auto take) {
    for_each_arrival(
        box, [&](size_t i) { return passed_.intern(box.state(i), box.hash(i)); }, take);
  }

  // Puts the round's nodes of one discrete state together, so that they share its transitions.
  void group_round() {
    if (2 * size_t(counts_.stored) > 3 * passed_.states())
      std::ranges::stable_sort(round_.all(), {}, &Work::state);
  }

  // Frees the round's list, and keeps the count of those in it that were expanded.
  void forget_round() {
    taken_ += round_.all().size() - round_.left();
    round_.release();
  }

  void count_stored(int64_t change) {
    counts_.stored_max = std::max(counts_.stored_max, counts_.stored += change);
  }

  Trail& trail_;
  Passed passed_;
  Round round_;
  Counts counts_;
  int32_t highest_rank_ = 0;
  int64_t quota_ = 0, taken_ = 0;
};

}  // namespace distreach
