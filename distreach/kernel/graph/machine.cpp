#include "graph/machine.hpp"

#include <algorithm>
#include <functional>

namespace distreach {
namespace {

// In the order of `Op` in program/bytecode.py, which gives each one's operands.
enum Op : int64_t {
  kHalt,
  kYield,
  kRequire,
  kRequireRange,
  kConstrain,
  kConstrainComputed,
  kReset,
  kSetClock,
  kPush,
  kPop,
  kLoad,
  kLoadAt,
  kStore,
  kStoreAt,
  kStoreConstant,
  kCopy,
  kCheck,
  kJump,
  kJumpIfZero,
  kJumpUnlessZero,
  kLoop,
  kCall,
  kReturn,
  kNot,
  kAdd,
  kSubtract,
  kMultiply,
  kDivide,
  kRemainder,
  kAnd,
  kOr,
  kXor,
  kShiftLeft,
  kShiftRight,
  kMinimum,
  kMaximum,
  kLess,
  kAtMost,
  kEqual,
  kUnequal,
  kAtLeast,
  kGreater,
};

}  // namespace

// Nothing recurses and loops leave the stack as it was, so it holds less than a value per word.
Machine::Machine(const Program& program)
    : program_(program),
      state_slots_(program.options.processes + program.options.cells),
      stack_(program.code.size() + 2),
      written_(state_slots_),
      assigned_(program.options.clocks + 1) {
  for (const Program::Slot& slot : program.slots) memory.push_back(slot.initial);
}

std::optional<FixedCode> Machine::fixed(int64_t address, bool resets_first) const {
  FixedCode result;
  for (const int64_t* pc = &program_.code[address]; *pc != kHalt;) {
    int64_t op = *pc++;
    if (op == kConstrain) {
      result.constraints.emplace_back(pc[0], pc[1], pc[2]);
      pc += 3;
    } else if (op == kStoreConstant && pc[0] < state_slots_) {
      result.stores.push_back({pc[0], pc[1]});
      pc += 2;
    } else if (op == kReset && pc[1] == 0) {
      result.resets.push_back(pc[0]);
      pc += 2;
    } else if (resets_first) {
      result.computes = true;
      break;
    } else {
      return std::nullopt;
    }
  }
  return result;
}

Machine::Result Machine::fail(int64_t site, int64_t value, int64_t detail) {
  fault = {site, value, detail};
  return kFailed;
}

bool Machine::store(int64_t slot, int64_t value, int64_t site) {
  if (value < program_.slots[slot].low || value > program_.slots[slot].high) {
    fail(site, value, slot);
    return false;
  }
  write(slot, value);
  return true;
}

Machine::ClockAssignment* Machine::assignment_of(int32_t clock) {
  uint32_t at = assigned_[clock];
  return at < assignments.size() && assignments[at].clock == clock ? &assignments[at] : nullptr;
}

inline void Machine::assign(int32_t clock, int32_t source, int64_t offset) {
  if (ClockAssignment* earlier = assignment_of(clock)) {
    *earlier = {clock, source, offset};
  } else {
    assigned_[clock] = assignments.size();
    assignments.push_back({clock, source, offset});
  }
}

[[gnu::noinline]] Machine::Result Machine::execute(int64_t address) {
  const int64_t* code = program_.code.data();
  const int64_t* pc = code + address;
  int32_t* top = stack_.data();
  // Computes in 64 bits, where nothing overflows, and wraps to 32.
  auto binary = [&](auto operation) {
    --top;
    *top = static_cast<int32_t>(operation(int64_t{top[0]}, int64_t{top[1]}));
  };
  for (;;) {
    switch (int64_t op = *pc++) {
      case kHalt:
        return kTrue;
      case kYield:
        yielded = *top;
        return kTrue;
      case kRequire:
        if (!*top--) return kFalse;
        break;
      case kRequireRange:
        if (uint64_t(memory[pc[0]] - pc[1]) > uint64_t(pc[2] - pc[1])) return kFalse;
        pc += 3;
        break;
      case kConstrain:
        constraints.emplace_back(pc[0], pc[1], pc[2]);
        pc += 3;
        break;
      case kConstrainComputed:
        top -= 3;
        if (pc[0]) constraints.emplace_back(top[1], top[2], 2 * int64_t{top[3]} + pc[2]);
        if (pc[1]) constraints.emplace_back(top[2], top[1], -2 * int64_t{top[3]} + pc[2]);
        pc += 3;
        break;
      case kReset:
        assign(pc[0], 0, pc[1]);
        pc += 2;
        break;
      case kSetClock:
        top -= 3;
        if (const ClockAssignment* earlier = assignment_of(top[2])) {
          if (earlier->offset + top[3] > INT32_MAX) return fail(*pc, earlier->offset + top[3]);
          assign(top[1], earlier->source, earlier->offset + top[3]);
        } else {
          assign(top[1], top[2], top[3]);
        }
        ++pc;
        break;
      case kPush:
        *++top = *pc++;
        break;
      case kPop:
        --top;
        break;
      case kLoad:
        *++top = memory[*pc++];
        break;
      case kLoadAt:
        *top = memory[*pc++ + *top];
        break;
      case kStore:
        if (!store(pc[0], *top--, pc[1])) return kFailed;
        pc += 2;
        break;
      case kStoreAt:
        top -= 2;
        if (!store(pc[0] + top[1], top[2], pc[1])) return kFailed;
        pc += 2;
        break;
      case kStoreConstant:
        write(pc[0], pc[1]);
        pc += 2;
        break;
      case kCopy:
        top -= 2;
        for (int64_t i = 0; i < pc[2]; ++i) {
          if (!store(pc[0] + top[1] + i, memory[pc[1] + top[2] + i], pc[3])) return kFailed;
        }
        fuel_ -= pc[2];
        pc += 4;
        break;
      case kCheck:
        if (*top < pc[0] || *top > pc[1]) return fail(pc[2], *top);
        pc += 3;
        break;
      case kJump:
        pc = code + *pc;
        break;
      case kJumpIfZero:
        pc = *top-- == 0 ? code + *pc : pc + 1;
        break;
      case kJumpUnlessZero:
        pc = *top-- != 0 ? code + *pc : pc + 1;
        break;
      case kCall:
        *++top = pc + 3 - code;
        [[fallthrough]];
      case kLoop:
        if ((fuel_ -= pc[1]) < 0) return fail(pc[2], 0);
        pc = code + pc[0];
        break;
      case kReturn:
        --top;
        pc = code + std::exchange(top[0], top[1]);
        break;
      case kNot:
        *top = !*top;
        break;
      case kDivide:
      case kRemainder:
        if (*top == 0) return fail(*pc, 0);
        binary([op](int32_t a, int32_t b) -> int64_t {
          // Some processors divide much faster in 32 bits, where only -1 can overflow.
          if (b == -1) return op == kDivide ? -int64_t{a} : 0;
          return op == kDivide ? a / b : a % b;
        });
        ++pc;
        break;
      case kShiftLeft:
      case kShiftRight:
        if (*top < 0 || *top > 31) return fail(*pc, *top);
        binary([op](int64_t a, int64_t b) { return op == kShiftLeft ? a << b : a >> b; });
        ++pc;
        break;
        // clang-format off
      case kAdd: binary(std::plus{}); break;
      case kSubtract: binary(std::minus{}); break;
      case kMultiply: binary(std::multiplies{}); break;
      case kAnd: binary(std::bit_and{}); break;
      case kOr: binary(std::bit_or{}); break;
      case kXor: binary(std::bit_xor{}); break;
      case kMinimum: binary(std::ranges::min); break;
      case kMaximum: binary(std::ranges::max); break;
      case kLess: binary(std::less{}); break;
      case kAtMost: binary(std::less_equal{}); break;
      case kEqual: binary(std::equal_to{}); break;
      case kUnequal: binary(std::not_equal_to{}); break;
      case kAtLeast: binary(std::greater_equal{}); break;
      case kGreater: binary(std::greater{}); break;
      // clang-format on
      default:
        throw std::invalid_argument("unknown instruction");
    }
  }
}

}  // namespace distreach
