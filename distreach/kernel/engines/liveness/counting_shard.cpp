#include "engines/liveness/counting_shard.hpp"

namespace distreach {

void CountingShard::store(const Box& box, Subsumption& subsumption, Deferred*) {
  for_each_arrival(box, [&](StateId state, const Arrival& node) {
    if (node.pending) {
      *dead_.extend(1) = {state, node.zone, node.key};
      return;
    }
    uint32_t id = intern(state, node.zone);
    if (eliminates_ && node.key != kVisited) id = seed_covering(id, subsumption);
    Successor& successor = successors_[id];
    if (node.key == kVisited) {
      if (successor.placed) return;
      successor.trail = trail_.record(node.origin);
      return place(id, subsumption);
    }
    if (!successor.predecessors && !eliminates_) successor.trail = trail_.record(node.origin);
    if (!successor.predecessors || successor.predecessors + node.key == 0) touch(id);
    successor.predecessors += node.key;
  });
}

void CountingShard::open_class(Key round, int32_t, Subsumption& subsumption) {
  next_round_ = record_number(size_t(round) + 1);
  for (uint32_t id : touched_) {
    Successor& successor = successors_[id];
    successor.touched = false;
    if (successor.predecessors && !successor.placed) unplaced_.push_back(id);
    if (successor.predecessors || !successor.live) continue;
    passed_.erase(successor.state, successor.zone);
    set_live(id, false);
    unplace(id);
  }
  touched_.clear();
  for (size_t i = 0; i < unplaced_.size(); ++i) {
    uint32_t id = unplaced_[i];
    successors_[id].predecessors ? place(id, subsumption) : unplace(id);
  }
  unplaced_.clear();

  round_.clear();
  for (uint32_t id : changed_) {
    Successor& successor = successors_[id];
    if (std::exchange(successor.announced, successor.live) == successor.live) continue;
    round_.add({successor.state, successor.zone, successor.trail, successor.live ? 1 : -1});
    // A seed is live in the first round without any predecessor, and must be checked in the next.
    if (successor.live && !successor.predecessors) touch(id);
    if (!successor.live && keeps_ranks_)
      *dead_.extend(1) = {successor.state, successor.zone, round - 1};
  }
  changed_.clear();
  group_round();
}

uint32_t CountingShard::intern(StateId state, ZoneId zone) {
  Word both = Word{state} << 32 | zone;
  return index_.intern(
      hash_words({&both, 1}),
      [&](uint32_t id) { return successors_[id].state == state && successors_[id].zone == zone; },
      [&] {
        *successors_.extend(1) = {state, zone};
        return record_number(successors_.size() - 1);
      });
}

// The seed that subsumes a node. The answer is kept, since it is first asked for in the first
// round, while every seed is still in the passed set.
uint32_t CountingShard::seed_covering(uint32_t id, Subsumption& subsumption) {
  Successor& successor = successors_[id];
  if (successor.seed == kNone && successor.live) successor.seed = id;
  if (successor.seed != kNone) return successor.seed;
  auto subsumed = [&](Entry bigger) { successor.seed = bigger.key; };
  Entry node{successor.zone, INT32_MAX};
  if (passed_.insert(successor.state, node, subsumption, [](Entry) {}, subsumed)) {
    throw Malformed("the seeds of an elimination are not closed under successors");
  }
  return successor.seed;
}

void CountingShard::touch(uint32_t id) {
  if (!std::exchange(successors_[id].touched, true)) touched_.push_back(id);
}

void CountingShard::place(uint32_t id, Subsumption& subsumption) {
  Successor& successor = successors_[id];
  successor.placed = true;
  auto evicted = [&](Entry smaller) {
    set_live(smaller.key, false);
    cover(smaller.key, id);
  };
  auto subsumed = [&](Entry bigger) { cover(id, bigger.key); };
  if (passed_.insert(successor.state, {successor.zone, Key(id)}, subsumption, evicted, subsumed)) {
    set_live(id, true);
  }
}

void CountingShard::set_live(uint32_t id, bool live) {
  successors_[id].live = live;
  changed_.push_back(id);
  count_stored(live ? 1 : -1);
}

void CountingShard::cover(uint32_t id, uint32_t by) {
  successors_[id].next_covered = std::exchange(successors_[by].first_covered, id);
}

// Takes a node out of the forest of subsumptions. The nodes that it subsumed must be placed again.
void CountingShard::unplace(uint32_t id) {
  successors_[id].placed = false;
  uint32_t covered = std::exchange(successors_[id].first_covered, kNone);
  for (; covered != kNone; covered = successors_[covered].next_covered)
    unplaced_.push_back(covered);
}

bool CountingShard::walk(Cursor& at, const HasRoom& has_room, const Visit& visit, Zones&) {
  for (; at.state < successors_.size(); ++at.state) {
    if (!has_room()) return false;
    const Successor& successor = successors_[at.state];
    if (successor.live) {
      visit({passed_.state(successor.state), successor.zone, kVisited,
             trail_.same_as(successor.trail)});
    }
  }
  for (; at.pending < dead_.size(); ++at.pending) {
    if (!has_room()) return false;
    auto [state, zone, rank] = dead_[at.pending];
    visit({passed_.state(state), zone, rank, {}, true});
  }
  return true;
}

// A record with no flag set and no predecessor equals a fresh one, so its zone may be freed.
void CountingShard::mark(ZonePool& pool) {
  Shard::mark(pool);
  for (const Successor& successor : successors_) {
    if (successor.placed || successor.predecessors || successor.announced || eliminates_)
      pool.mark(successor.zone);
  }
  for (const Dead& node : dead_) pool.mark(node.zone);
}

}  // namespace distreach
