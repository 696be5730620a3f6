#include "store/passed_waiting.hpp"

namespace distreach {

PassedWaiting::PassedWaiting(const schema::Options& options, Trail& trail, bool sequential,
                             bool keeps_trail_ids)
    : Shard(options.words, trail),
      options_(options),
      waiting_(passed_, options.discipline == schema::Discipline::kNewestFirst) {
  if (sequential && options.discipline == schema::Discipline::kRanked) ranking_.emplace();
  if (keeps_trail_ids) visited_.emplace();
}

size_t PassedWaiting::width(Key in_class) const {
  auto found = waiting_.classes().find(in_class);
  return found == waiting_.classes().end() ? 0 : found->second.size();
}

int32_t PassedWaiting::highest_rank() {
  if (options_.discipline != schema::Discipline::kRanked) return 0;
  return -waiting_.best(kFirstClass + 1).value_or(0);
}

// The round's nodes are fixed now, and are expanded even if they are evicted meanwhile. So what a
// round does cannot depend on the order in which successors arrive.
void PassedWaiting::open_class(Key in_class, int32_t highest_rank, Subsumption& subsumption) {
  open_quota(0, highest_rank);
  take_class(in_class, subsumption);
  if (options_.discipline != schema::Discipline::kRanked) group_round();
}

void PassedWaiting::take_class(Key in_class, Subsumption&) {
  while (std::optional<Work> work = take(in_class)) round_.add(*work);
}

std::optional<Work> PassedWaiting::take_best(Box& successors, Subsumption& subsumption) {
  std::optional<Key> in_class = quota_ && postponed_.has_room(successors) ? best() : std::nullopt;
  if (!in_class ||
      postponed_.may_affect(successors, passed_, subsumption.zones(), *in_class,
                            {passed_.state(waiting_.first().state), size_t(options_.words)})) {
    store_and_clear(successors, subsumption);
    in_class = quota_ ? best() : std::nullopt;
  }
  if (!in_class) {
    quota_ = 0;
    return std::nullopt;
  }
  --quota_;
  ++taken_;
  waiting_.prefetch(subsumption.zones().pool());
  return take(*in_class);
}

std::optional<Work> PassedWaiting::take(Key in_class) {
  auto [item, entry] = waiting_.take(in_class);
  if (!entry) return std::nullopt;
  --counts_.waiting;
  if (visited_) *visited_->extend(1) = item;
  return Work{item.state, item.zone, item.trail, std::exchange(entry->key, kVisited)};
}

[[gnu::flatten]] void PassedWaiting::store(const Box& box, Subsumption& subsumption,
                                           Deferred* deferred) {
  postponed_.clear();
  for_each_arrival(box, [&](StateId state, const Arrival& node) {
    receive(state, node, subsumption, deferred);
  });
}

void PassedWaiting::store_deferred(Deferred& deferred, Subsumption& subsumption) {
  deferred.hand_out(subsumption.zones().pool(), [&](StateId state, Entry node, Origin origin) {
    store(state, node, origin, subsumption);
  });
}

void PassedWaiting::insert(StateId state, Entry node, Subsumption& subsumption,
                           auto trail_position) {
  bool ranked = options_.discipline == schema::Discipline::kRanked;
  Key key = node.key;
  Entry* entry = passed_.insert(
      state, node, subsumption,
      [&](Entry evicted) {
        --counts_.stored;
        if (evicted.key != kVisited) {
          --counts_.waiting;
        } else {
          ++counts_.mistakes;
          subsumption.note_mistake(passed_.state(state));
          if (ranked)
            key = std::min(
                key, ranking_ ? ranking_->outranking(state, evicted.zone, counts_.ranking_visits)
                              : -highest_rank_ - 1);
        }
        if (ranking_) ranking_->remove(state, evicted.zone);
      },
      [](Entry) {});
  if (!entry) return;
  count_stored(1);
  auto item = [&] {
    uint32_t trail = trail_position();
    if (trail_.segment >= 0) note_trail(state, node.zone, trail);
    return Waiting::Item{state, node.zone, trail, passed_.zones(state) - 1};
  };
  if (key != kVisited) {
    Key in_class = class_of({node.zone, key}, subsumption);
    if (ranked) entry->key = key = in_class;
    ++counts_.waiting;
    waiting_.push(in_class, item());
  } else if (visited_) {
    *visited_->extend(1) = item();
  }
  if (ranking_) ranking_->add(state, node.zone, key);
}

void PassedWaiting::store(StateId state, Entry node, Origin origin, Subsumption& subsumption) {
  insert(state, node, subsumption, [&] { return trail_.record(origin); });
}

void PassedWaiting::forget_nodes() {
  waiting_.clear();
  if (visited_) visited_.emplace();
  passed_ = Passed(options_.words);
  forget_round();
  quota_ = 0;
}

void PassedWaiting::restore(StateId state, Entry node, uint32_t trail, Subsumption& subsumption) {
  --counts_.stored;
  counts_.waiting -= node.key != kVisited;
  insert(state, node, subsumption, [&] { return trail; });
}

bool PassedWaiting::walk(Cursor& at, const HasRoom& has_room, const Visit& visit, Zones&) {
  auto give = [&](const Work& work, bool pending) {
    visit(arrival(passed_.state(work.state), {work.zone, work.key}, work.trail, pending));
  };
  for (; visited_ && at.state < visited_->size(); ++at.state) {
    if (!has_room()) return false;
    auto [state, zone, trail, place] = (*visited_)[at.state];
    if (zone != kNone && passed_.find(state, zone, place))
      give({state, zone, trail, kVisited}, false);
  }
  for (; !visited_ && at.state < passed_.states(); ++at.state) {
    if (!has_room()) return false;
    passed_.for_each(at.state, [&](Entry entry) {
      if (entry.key == kVisited) give({StateId(at.state), entry.zone, 0, kVisited}, false);
    });
  }
  for (; at.pending < round_.all().size(); ++at.pending) {
    if (!has_room()) return false;
    if (const Work& work = round_.all()[at.pending]; work.zone != kNone) give(work, true);
  }
  for (const auto& [in_class, queue] : waiting_.classes()) {
    if (in_class < at.in_class) continue;
    for (; at.position < queue.size(); ++at.position) {
      if (!has_room()) return false;
      Waiting::Item item = queue[at.position];
      Entry* entry = waiting_.entry(item);
      // A node whose key was lowered is queued in its old class as well.
      if (entry && (in_class == kFirstClass || in_class == entry->key)) {
        give({item.state, item.zone, item.trail, entry->key}, false);
      }
    }
    at.in_class = int64_t{in_class} + 1;
    at.position = 0;
  }
  return true;
}

void PassedWaiting::mark(ZonePool& pool) {
  for (size_t i = 0; visited_ && i < visited_->size(); ++i) {
    auto& [state, zone, trail, place] = (*visited_)[i];
    if (zone != kNone && !passed_.find(state, zone, place)) zone = kNone;
  }
  Shard::mark(pool);
  for (const auto& [in_class, queue] : waiting_.classes()) {
    for (const Waiting::Item& item : queue) pool.mark(item.zone);
  }
}

}  // namespace distreach
