#include "system/graph/zone_graph.hpp"

namespace distreach {

constexpr size_t kTransitionsPerPoll = 4096;

ZoneGraph::ZoneGraph(const Program& program, SharedTables& shared, Zones& zones, Room room)
    : program_(program),
      node_(program, zones, room.memo_bytes),
      fixed_edges_(fixed_edges(node_)),
      transitions_(node_, fixed_edges_),
      target_(node_, shared.successors),
      cache_(shared.steps, room.cache_bytes),
      updates_(program.edges.size()) {}

void ZoneGraph::initial(Successors& out) {
  node_.enter_origin();
  listed_ = false;
  target_.restart();
  Machine& machine = node_.machine;
  std::vector<std::vector<int32_t>> choices(program_.processes.size());
  for (size_t row = 0; row < program_.locations.size(); ++row) {
    int64_t p = program_.locations[row].process;
    if (program_.locations[row].initial) {
      choices[p].push_back(row - program_.processes[p].first_location);
    }
  }
  std::vector<size_t> chosen(choices.size());
  for (bool more = true; more;) {
    advance_ = 0;
    for (size_t p = 0; p < choices.size(); ++p) {
      node_.move(p, choices[p][chosen[p]]);
      advance_ += node_.location(p).weight;
    }
    poller_.spend(100 * choices.size());
    target_.move_all();
    Machine::Result result = target_.arrive();
    if (result == Machine::kTrue) append_successors({}, -1, out);
    target_.undo();
    if (result == Machine::kFailed) throw machine.fault;
    more = false;
    for (size_t p = choices.size(); !more && p-- > 0;) {
      more = ++chosen[p] < choices[p].size();
      if (!more) chosen[p] = 0;
    }
  }
}

void ZoneGraph::enter(const Word* state, ZoneId zone) {
  // Guards read nothing but the discrete state, so the list of transitions serves its next zone
  // too.
  listed_ = listed_ && !transitions_.depends_on_zone() && same_words(node_.state, state);
  node_.enter(state, zone);
  target_.restart();
}

const std::vector<Transition>& ZoneGraph::transitions() {
  if (!listed_ || transitions_.is_folded()) list(false);
  return transitions_.all();
}

// Listing may throw, and then leaves no list.
void ZoneGraph::list(bool folds) {
  listed_ = false;
  transitions_.list(folds);
  listed_ = true;
}

void ZoneGraph::expand(Successors& out) {
  if (!listed_) list(!program_.options.prioritised);
  if (program_.options.prioritised) return fire_by_priority(out);
  std::span<const Transition> all = transitions_.all();
  if (!transitions_.is_folded()) return fire_each(all, 0, out);
  size_t position = transitions_.product_position();
  fire_each(all.first(position), 0, out);
  fire_product(position, out);
  fire_each(all.subspan(position), position + transitions_.product().size(), out);
}

[[gnu::flatten]] void ZoneGraph::fire_product(size_t number, Successors& out) {
  transitions_.product().for_each([&](const Product::Combination& chosen) {
    poller_.spend(200);
    bool delays = passes_time_ && transitions_.frozen() + chosen.frozen == 0, is_taken = false;
    auto make_step = [&]() -> auto& {
      is_taken = true;
      return fixed_step(chosen.rows, chosen.guard, delays, false);
    };
    for (ZoneId zone : target_.zones(chosen, delays, make_step)) {
      out.add({zone, int32_t(number + chosen.number), chosen.advance},
              {chosen.state, node_.state.size()});
    }
    if (is_taken) target_.undo();
  });
}

[[gnu::flatten, gnu::noinline]] void ZoneGraph::fire_each(std::span<const Transition> some,
                                                          size_t t, Successors& out) {
  for (const Transition& transition : some) {
    Constraints guard = transitions_.guard(transition);
    if (!node_.rules_out(guard)) {
      Rows rows = transitions_.moves(transition);
      // Most transitions have one edge, and the code for that case needs no loops over them.
      rows.size() == 1 ? fire(transition, t, rows.first(1), guard, out)
                       : fire(transition, t, rows, guard, out);
    }
    if (++t % kTransitionsPerPoll == 0) Polling::poll();
  }
}

void ZoneGraph::expand_one(int32_t transition, Successors& out) {
  Constraints guard = transitions_.guard(transitions().at(transition));
  program_.options.prioritised ? fire_by_priority(out, transition) : fire(transition, guard, out);
}

std::optional<int32_t> ZoneGraph::value_after(size_t transition, int64_t code) {
  Machine& machine = node_.machine;
  bool arrives = take(transitions()[transition]) == Machine::kTrue;
  machine.load(node_.target().data());
  machine.trace.instructions = 0;
  arrives = arrives && machine.run(code) == Machine::kTrue;
  target_.undo();
  return arrives ? std::optional(machine.yielded) : std::nullopt;
}

void ZoneGraph::expand_cached(Successors& out) {
  if (program_.options.prioritised) return expand(out);
  auto cached = cache_.of(node_.state, [&] {
    transitions();
    return transitions_.depends_on_zone() ? nullptr : &transitions_;
  });
  if (!cached) return expand(out);
  for (const TransitionCache::Move& move : *cached) target_.prefetch(move.step);
  for (size_t t = 0; t < cached->size(); ++t) {
    TransitionCache::Move& move = (*cached)[t];
    if (move.step == TransitionCache::Move::kBlocked || node_.rules_out(cache_.guard(move)))
      continue;
    if (move.step == TransitionCache::Move::kUntaken) learn(transitions()[t], move);
    if (move.step >= TransitionCache::Move::kBlocked) continue;
    for (ZoneId zone : target_.zones(move.step, cache_.step(move))) {
      out.add({zone, int32_t(t), move.advance}, {cache_.target(move), node_.state.size()});
    }
  }
}

void ZoneGraph::learn(const Transition& transition, TransitionCache::Move& move) {
  Constraints guard = transitions_.guard(transition);
  Machine::Result result = take(transition);
  if (result == Machine::kTrue) {
    const Step& step = target_.step(guard, passes_time_ && may_delay());
    cache_.learn(move, step, node_.invariant(), node_.target(), advance_);
  }
  target_.undo();
  if (result == Machine::kFailed) raise_if_enabled(transition, guard);
  // If the clocks allow the guard, the integers stopped the transition, and will in every zone.
  if (result == Machine::kFalse && node_.focused().narrow(guard))
    move.step = TransitionCache::Move::kBlocked;
}

void ZoneGraph::stay(Constraints guard, int reset, bool delays, Successors& out) {
  if (reset) node_.machine.assign(reset, 0, 0);
  target_.arrive();
  for (ZoneId zone : target_.zones(guard, delays)) out.add({zone, -1, 0}, node_.state);
  target_.undo();
}

// Runs the discrete part of a transition. The caller must undo it.
Machine::Result ZoneGraph::take(const Transition& transition) {
  poller_.spend(1000);
  if (transition.fault >= 0) {
    node_.machine.fault = transitions_.fault(transition);
    return Machine::kFailed;
  }
  Rows rows = transitions_.moves(transition);
  Machine::Result result = update(rows, transitions_.guard(transition));
  return result == Machine::kTrue ? move(rows) : result;
}

// No update reads a location, so all of them can run before any process moves.
Machine::Result ZoneGraph::update(Rows rows, Constraints guard) {
  for (int32_t row : rows) {
    const schema::Edge& edge = program_.edges[row];
    // A long loop is worth running only if the clocks let the edge fire.
    if (edge.loops && !node_.focused().narrow(guard)) return Machine::kFalse;
    if (node_.memo.update(updates_[row], edge.update) == Machine::kFailed) return Machine::kFailed;
  }
  return Machine::kTrue;
}

Machine::Result ZoneGraph::move(Rows rows) {
  advance_ = 0;
  for (int32_t row : rows) {
    const schema::Edge& edge = program_.edges[row];
    advance_ += edge.advance;
    if (edge.source == edge.target) continue;
    node_.move(edge.process, edge.target - program_.processes[edge.process].first_location);
    target_.move(edge.source, edge.target);
  }
  return target_.arrive();
}

void ZoneGraph::fire(int32_t number, Constraints guard, Successors& out) {
  const Transition& transition = transitions_.all()[number];
  if (!node_.rules_out(guard)) fire(transition, number, transitions_.moves(transition), guard, out);
}

// Fires a transition by its edges' precomputed effects, if they all have those.
void ZoneGraph::fire(const Transition& transition, int32_t number, Rows rows, Constraints guard,
                     Successors& out) {
  const FixedEdge* edges = fixed_edges_.data();
  FixedEdge::Sums sums;
  for (int32_t row : rows) sums.add(edges[row].sums);
  if (sums.unfixed || transition.fault >= 0) return fire_by_code(transition, number, guard, out);
  if (sums.computing && !update_or_raise(transition, guard)) return;
  bool delays = passes_time_ && transitions_.frozen() + sums.frozen == 0;
  bool updated = sums.computing;
  auto make_step = [&]() -> auto& {
    return fixed_step(rows, guard, delays, std::exchange(updated, true));
  };
  // There are no diagonals to split the zone.
  auto zones = target_.zones(edges, rows, sums.changes, guard, delays, make_step);
  if (!zones.empty()) {
    Word* state = out.add({zones[0], number, sums.advance}, node_.target());
    for (int32_t row : rows) {
      for (auto [word, kept, set] : sums.computing ? edges[row].motion : edges[row].patches) {
        state[word] = (state[word] & kept) | set;
      }
    }
  }
  if (updated) target_.undo();
}

[[gnu::noinline]] void ZoneGraph::fire_by_code(const Transition& transition, int32_t number,
                                               Constraints guard, Successors& out) {
  Machine::Result result = take(transition);
  if (result == Machine::kTrue) append_successors(guard, number, out);
  target_.undo();
  if (result == Machine::kFailed) raise_if_enabled(transition, guard);
}

// Returns whether the updates succeed. If not, they are undone.
[[gnu::noinline]] bool ZoneGraph::update_or_raise(const Transition& transition, Constraints guard) {
  Machine::Result result = update(transitions_.moves(transition), transitions_.guard(transition));
  if (result == Machine::kTrue) return true;
  target_.undo();
  if (result == Machine::kFailed) raise_if_enabled(transition, guard);
  return false;
}

[[gnu::noinline]] const Step& ZoneGraph::fixed_step(Rows rows, Constraints guard, bool delays,
                                                    bool is_updated) {
  if (!is_updated) update(rows, guard);
  move(rows);
  return target_.step(guard, delays);
}

void ZoneGraph::raise_if_enabled(const Transition& transition, Constraints guard) {
  if (!node_.focused().narrow(guard)) return;
  Fault fault = node_.machine.fault;
  std::ranges::copy(transitions_.moves(transition), std::back_inserter(fault.moves));
  throw fault;
}

// The source valuations at which a transition exists: its guard, and its target's invariant read
// back through the clock assignments. A transition that fails exists wherever its guard holds.
std::optional<Conjunction> ZoneGraph::enabling(const Transition& transition) {
  Constraints guard = transitions_.guard(transition);
  std::optional<Conjunction> result(std::in_place, guard.begin(), guard.end());
  Machine::Result taken = take(transition);
  if (taken == Machine::kTrue) target_.append_invariant_before(*result);
  target_.undo();
  if (taken == Machine::kFalse) result.reset();
  return result;
}

void ZoneGraph::fire_by_priority(Successors& out, int32_t only) {
  const std::vector<Transition>& all = transitions_.all();
  ranked_.clear();
  for (size_t t = 0; t < all.size(); ++t) {
    int64_t highest = INT64_MIN;
    for (int32_t row : transitions_.moves(all[t])) {
      highest = std::max(highest, program_.processes[program_.edges[row].process].priority);
    }
    ranked_.push_back({{-all[t].channel_priority, -highest}, int32_t(t)});
  }
  std::ranges::sort(ranked_);
  Federation unblocked(1);
  for (auto first = ranked_.begin(), last = first; first != ranked_.end(); first = last) {
    for (; last != ranked_.end() && last->first == first->first; ++last) {
      if (only >= 0 && last->second != only) continue;
      Constraints guard = transitions_.guard(all[last->second]);
      for (const Conjunction& part : unblocked) {
        narrowed_guard_ = part;
        narrowed_guard_.insert(narrowed_guard_.end(), guard.begin(), guard.end());
        fire(last->second, narrowed_guard_, out);
      }
      if (only >= 0) return;
    }
    for (; first != last && last != ranked_.end(); ++first) {
      const Transition& outranking = all[first->second];
      if (node_.rules_out(transitions_.guard(outranking))) continue;
      if (auto where = enabling(outranking)) subtract(node_.focused(), unblocked, *where);
      if (unblocked.empty()) return;
    }
  }
}

// Priorities do not matter here: where a transition is blocked, the one that blocks it exists.
Federation ZoneGraph::deadlocks(Constraints within) {
  Federation stuck{{within.begin(), within.end()}};
  bool delays = transitions_.may_delay();
  for (const Transition& transition : transitions()) {
    std::optional<Conjunction> where = enabling(transition);
    if (!where) continue;
    if (delays) {
      std::ranges::copy(node_.invariant(), std::back_inserter(*where));
      where = past(*where);
    }
    subtract(node_.focused(), stuck, *where);
    if (stuck.empty()) break;
  }
  return stuck;
}

void ZoneGraph::append_successors(Constraints guard, int32_t transition, Successors& out) {
  for (ZoneId zone : target_.zones(guard, passes_time_ && may_delay())) {
    out.add({zone, transition, advance_}, node_.target());
  }
}

}  // namespace distreach
