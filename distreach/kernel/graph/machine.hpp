// The stack machine that runs guards, invariants, updates and predicates on one discrete state.
// It touches no zone: it lists the clock constraints and assignments that the code asks for.
#pragma once

#include <optional>
#include <utility>

#include "graph/program.hpp"
#include "zones/bound.hpp"

namespace distreach {

// A run-time error of the model. Python knows what each site means.
struct Fault {
  static constexpr int64_t kTooManyTransitions = 0;

  int64_t site = 0, value = 0, detail = 0;
  int64_t node = -1;
  std::vector<int32_t> moves{};
};

// What a routine does in every state. That is all it does, unless it also `computes` integers.
struct FixedCode {
  struct Store {
    int64_t slot, value;
  };

  Conjunction constraints;
  std::vector<Store> stores;
  std::vector<size_t> resets;  // To zero.
  bool computes = false;
};

class Machine {
 public:
  enum Result { kFalse, kTrue, kFailed };

  struct Write {
    int32_t slot, old;
  };

  // A clock's new value: the old value of `source`, plus the offset.
  struct ClockAssignment {
    int32_t clock, source;
    int64_t offset;
  };

  explicit Machine(const Program& program);

  Result run(int64_t address) { return address == 0 ? kTrue : execute(address); }

  // With `resets_first`, the caller vouches that no clock is assigned once the code computes.
  std::optional<FixedCode> fixed(int64_t address, bool resets_first = false) const;

  void write(int32_t slot, int32_t value) {
    if (slot < state_slots_ && std::exchange(written_[slot], epoch_) != epoch_) {
      writes.push_back({slot, memory[slot]});
    }
    memory[slot] = value;
  }

  // Takes back the writes to the state, and forgets the clock assignments.
  void undo() {
    for (Write write : writes) memory[write.slot] = write.old;
    writes.clear();
    assignments.clear();
    ++epoch_;
  }

  // Loops and calls burn fuel, about a second's worth per node, so that every expansion ends.
  // Returns how much was burnt.
  int64_t refuel() { return kFuel - std::exchange(fuel_, kFuel); }

  std::vector<int32_t> memory;
  std::vector<Write> writes;                 // One per slot, however long a loop runs.
  std::vector<ClockAssignment> assignments;  // One per clock.
  Conjunction constraints;
  int32_t yielded = 0;
  Fault fault;

 private:
  static constexpr int64_t kFuel = int64_t{1} << 30;

  Result execute(int64_t address);
  bool store(int64_t slot, int64_t value, int64_t site);
  ClockAssignment* assignment_of(int32_t clock);
  void assign(int32_t clock, int32_t source, int64_t offset);
  Result fail(int64_t site, int64_t value, int64_t detail = 0);

  const Program& program_;
  int32_t state_slots_;
  std::vector<int32_t> stack_;
  std::vector<uint64_t> written_;  // The epoch of each slot's last write.
  uint64_t epoch_ = 1;
  std::vector<uint32_t> assigned_;  // Where in `assignments` each clock last stood.
  int64_t fuel_ = kFuel;
};

}  // namespace distreach
