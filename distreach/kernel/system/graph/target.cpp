#include "system/graph/target.hpp"

namespace distreach {
namespace {

// Ends a list of constraints or of active clocks' profiles in a key. No such item equals it.
constexpr Word kSeparator = Profile::kNowhere;

}  // namespace

Target::Target(Node& node, Table& remembered)
    : node_(node),
      touched_(node.clocks.size() / 64 + 1),
      memo_(remembered),
      positions_(node.clocks.size()) {}

void Target::restart() {
  clocks_ = node_.clocks;
  source_entry_ = kNone;
}

[[gnu::noinline]] uint32_t Target::find_source_entry() {
  key_.resize(std::max(key_.size(), clocks_.size() + node_.computed_invariant.size() + 1));
  Word* end = key_.data();
  *end++ = Word{node_.zone} << 32 | kNone;
  for (Profile clock : std::span(node_.clocks).subspan(1)) {
    *end = clock.word();
    end += clock.active();
  }
  *end++ = kSeparator;
  for (Constraint c : node_.computed_invariant) *end++ = c.word();
  return memo_.find({key_.data(), end});
}

[[gnu::noinline]] void Target::undo() {
  node_.undo();
  for_each_touched([&](size_t c) { clocks_[c] = node_.clocks[c]; });
  touched_[0] = 0;
  for (size_t block = 1; block < touched_.size(); ++block) touched_[block] = 0;
  stale_ = false;
}

Machine::Result Target::arrive() {
  Machine& machine = node_.machine;
  if (stale_) {
    node_.profiles.compute(machine.memory.data(), clocks_);
    for (size_t c = 1; c < clocks_.size(); ++c) touch(c);
  }
  shifted_ = false;
  for (auto [clock, source, offset, tracing] : machine.assignments) {
    clocks_[clock] = clocks_[clock].at(node_.clocks[source].position());
    touch(clock);
    shifted_ |= offset != 0;
  }
  Machine::Result result = node_.run_invariants();
  invariant_.swap(machine.constraints);
  std::erase_if(invariant_, [&](Constraint c) { return c.stops() && !clocks_[c.i()].active(); });
  return result;
}

void Target::append_invariant_before(Conjunction& out) const {
  auto read_back = [&](int i, int j, Bound bound) {
    for (auto [clock, source, offset, tracing] : node_.machine.assignments) {
      bound += 2 * offset * ((clock == j) - (clock == i));
    }
    out.emplace_back(Node::checked(clocks_[i].position()), Node::checked(clocks_[j].position()),
                     bound);
  };
  for (size_t c = 1; c < clocks_.size(); ++c) {
    if (clocks_[c].cap()) read_back(c, 0, node_.program.caps[clocks_[c].cap()]);
  }
  for (Constraint c : invariant_) {
    if (!c.stops()) read_back(c.i(), c.j(), c.bound());
  }
}

[[gnu::noinline]] std::span<const ZoneId> Target::computed(uint32_t entry, const Step& step) {
  results_.clear();
  node_.focused().successors(step, results_);
  if (results_.size() <= 1) memo_.set(entry, results_.empty() ? kEmpty : results_[0]);
  return results_;
}

std::span<const ZoneId> Target::zones(Constraints guard, bool delays) {
  return remembered(key(guard, delays), [&]() -> auto& { return complete_step(guard, delays); });
}

const Step& Target::step(Constraints guard, bool delays) {
  begin_uncommon_step();
  return complete_step(guard, delays);
}

std::span<const ZoneId> Target::zones(uint32_t number, const Step& step) {
  Word word = key(number);
  return remembered({&word, 1}, [&]() -> auto& { return step; });
}

// The memo's key for the transition just taken. It lists the changed clocks in order, each with its
// place among the node's active ones, and so determines the target's whole list of clocks.
Words Target::key(Constraints guard, bool delays) {
  Word head = key_head(delays);
  bool uncommon = shifted_ || !invariant_.empty() || !node_.program.diagonals.empty();
  size_t most = clocks_.size() + guard.size();
  if (uncommon) {
    begin_uncommon_step();
    most += 3 + step_.shifts.size() + step_.invariant.size() + step_.diagonals.size();
  }
  if (key_.size() < most) key_.resize(most);
  Word* begin = key_.data();
  Word* end = begin + 1;
  for_each_touched([&](size_t c) {
    Profile before = node_.clocks[c], after = clocks_[c];
    *end = after.word_with(2 * node_.places[c] + before.active());
    end += before.word() != after.word() && (before.active() + after.active());
  });
  *begin = head | (end - begin) << 1;
  for (Constraint c : guard) *end++ = c.word();
  for (Conjunction* part : {&step_.shifts, &step_.invariant, &step_.diagonals}) {
    if (!uncommon) {
      part->clear();
      continue;
    }
    *end++ = kSeparator;
    for (Constraint c : *part) *end++ = c.word();
  }
  return {begin, end};
}

// Fills in the parts of `step_` that few models have: clock offsets, invariants from code, and
// diagonals. They are over the target's clocks.
void Target::begin_uncommon_step() {
  for (size_t c = 1, next = 1; c < clocks_.size(); ++c) {
    positions_[c] = clocks_[c].active() ? next++ : Profile::kNowhere;
  }
  step_.shifts.clear();
  for (auto [clock, source, offset, tracing] : node_.machine.assignments) {
    if (offset && clocks_[clock].active()) {
      step_.shifts.emplace_back(positions_[clock], 0, at_most(offset));
    }
  }
  step_.invariant.clear();
  for (Constraint c : invariant_) {
    step_.invariant.emplace_back(Node::checked(positions_[c.i()]), Node::checked(positions_[c.j()]),
                                 c.bound());
  }
  step_.diagonals.clear();
  for (auto [i, j, bound] : node_.program.diagonals) {
    if (clocks_[i].active() && clocks_[j].active()) {
      step_.diagonals.emplace_back(positions_[i], positions_[j], bound);
    }
  }
}

const Step& Target::complete_step(Constraints guard, bool delays) {
  step_.guard.assign(guard.begin(), guard.end());
  step_.delays = delays;
  step_.sources.assign(1, 0);
  step_.bounds.assign(1, {0, 0});
  step_.caps.clear();
  for (Profile clock : clocks_) {
    if (!clock.active()) continue;
    if (size_t cap = clock.cap()) {
      step_.caps.emplace_back(step_.sources.size(), 0, node_.program.caps[cap]);
    }
    step_.sources.push_back(Node::checked(clock.position()));
    step_.bounds.push_back(node_.profiles.bounds(clock));
  }
  return step_;
}

}  // namespace distreach
