// The node being expanded: its discrete state unpacked in the machine, and its zone.
#pragma once

#include "system/code/code_memo.hpp"
#include "system/graph/profiles.hpp"
#include "zones/zones.hpp"

namespace distreach {

class Node {
 public:
  Node(const Program& program, Zones& zones, size_t memo_bytes)
      : program(program),
        packing(program),
        machine(program, packing),
        profiles(program),
        state(program.options.words),
        clocks(program.options.clocks + 1, Profile().at(0)),
        places(clocks.size()),
        memo(machine, packing, program, memo_bytes),
        zones_(zones) {
    for (const schema::Location& location : program.locations) {
      if (location.invariant && (coded_.empty() || coded_.back() != location.process)) {
        coded_.push_back(location.process);
      }
    }
  }

  // Enters a discrete state alone. That is enough to run code, but not to use the clocks.
  void enter_discrete(const Word* packed) {
    for (Word& word : state) word = *packed++;
    undo();
  }

  // The packed state as far as the transition being taken has changed it. Only the locations in the
  // machine's memory are sure to agree with it.
  const std::vector<Word>& target() const { return memo.state; }

  void move(int64_t process, int32_t location) {
    packing.set(memo.state.data(), process, location);
    machine.write(process, location);
  }

  void undo() {
    for (size_t word = 0; word < state.size(); ++word) memo.state[word] = state[word];
    machine.load(state.data());
    machine.assignments.clear();
  }

  void enter(const Word* packed, ZoneId entered) {
    enter_discrete(packed);
    zone = entered;
    focused_ = false;
    profiles.compute(machine.memory.data(), clocks);
    int dimension = 1;
    for (int* place = places.data(); Profile& clock : std::span(clocks).subspan(1)) {
      bool active = clock.active();
      *++place = dimension;
      clock = clock.at(dimension | (Profile::kNowhere * !active));
      dimension += active;
    }
    if (dimension != zones_.header(zone).dimension || run_invariants() != Machine::kTrue) {
      throw Malformed("a node is not one of this model's");
    }
    computed_invariant.clear();
    std::erase_if(machine.constraints, [](Constraint c) { return c.stops(); });
    append_constraints(computed_invariant);
  }

  // Enters a pseudo-node before the initial ones, in which every clock is 0 and none is in the
  // zone.
  void enter_origin() {
    std::ranges::fill(state, 0);
    for (const schema::Field& field : program.fields) {
      packing.set(state.data(), field.slot, program.slots[field.slot].initial);
    }
    undo();
    zone = zones_.universe(1);
    focused_ = false;
    computed_invariant.clear();
    std::ranges::fill(clocks, Profile().at(0));
  }

  // Runs the invariants of the locations now in memory. Their constant upper bounds are not code,
  // but are in the clocks' profiles.
  Machine::Result run_invariants() {
    machine.constraints.clear();
    if (coded_.empty()) return Machine::kTrue;
    Words outcome = memo(invariants_, [&](std::vector<Word>& out) {
      out.push_back(run_each_invariant());
      for (Constraint c : machine.constraints) out.push_back(c.word());
      return out[0] != Machine::kFailed;
    });
    auto* first = reinterpret_cast<const Constraint*>(outcome.data());
    machine.constraints.assign(first + 1, first + outcome.size());
    return Machine::Result(outcome[0]);
  }

  // Whether the clock at each position of the zone stands still while time passes.
  std::vector<bool> stopped() {
    std::vector<bool> result(zones_.header(zone).dimension);
    result[0] = true;
    run_invariants();
    for (Constraint c : machine.constraints) {
      if (c.stops() && clocks[c.i()].active()) result[position(c.i())] = true;
    }
    return result;
  }

  // Makes the node's zone the one that `Zones` works on. That is put off until it is needed, since
  // most successors are found in the memo.
  Zones& focused() {
    if (std::exchange(focused_, true)) return zones_;
    invariant_ = computed_invariant;
    for (Profile clock : clocks) {
      if (clock.cap()) invariant_.emplace_back(clock.position(), 0, program.caps[clock.cap()]);
    }
    zones_.focus(zone, invariant_);
    return zones_;
  }

  bool rules_out(Constraints guard) const {
    return !guard.empty() && zones_.rules_out(zone, guard);
  }

  Constraints invariant() {
    focused();
    return invariant_;
  }

  const schema::Location& location(size_t process) const {
    return program.location(machine.memory.data(), process);
  }

  // Like `location`, but it counts as a read for `memo`.
  const schema::Location& read_location(size_t process) {
    return program.locations[program.processes[process].first_location + machine.read(process)];
  }

  static int checked(int position) {
    if (position == Profile::kNowhere) throw std::logic_error("an inactive clock was read");
    return position;
  }

  int position(int clock) const { return checked(clocks[clock].position()); }

  // Appends constraints, or else the machine's, restated over the zone's clocks.
  void append_constraints(Conjunction& out) const { append_constraints(machine.constraints, out); }
  void append_constraints(Constraints constraints, Conjunction& out) const {
    for (Constraint c : constraints) {
      out.emplace_back(position(c.i()), position(c.j()), c.bound());
    }
  }

  const Program& program;
  Packing packing;
  Machine machine;
  Profiles profiles;
  std::vector<Word> state;
  ZoneId zone = 0;
  std::vector<Profile> clocks;
  std::vector<int> places;         // For each clock, one more than the active clocks before it.
  Conjunction computed_invariant;  // The constraints of the invariant that come from code.
  CodeMemo memo;

 private:
  Machine::Result run_each_invariant() {
    machine.trace.instructions += coded_.size();
    for (int64_t process : coded_) {
      Machine::Result result = machine.run(read_location(process).invariant);
      if (result != Machine::kTrue) return result;
    }
    return Machine::kTrue;
  }

  CodeMemo::Site invariants_;
  Zones& zones_;
  bool focused_ = false;
  Conjunction invariant_;
  std::vector<int64_t> coded_;
};

}  // namespace distreach
