"""Translates expressions, statements and convex conditions to the kernel's bytecode."""

from collections.abc import Iterable

from distreach.model import expressions as e
from distreach.model.errors import ModelError, Place
from distreach.program import conditions as c
from distreach.program.instructions import OPERATORS, Op, Site, bound
from distreach.program.intervals import Intervals
from distreach.program.memory import Memory

_ENDLESS = "does not end: it was stopped after about 10^9 instructions in one state"


class Assembler:
    """Each public method appends one routine and returns its address. Address 0 does nothing."""

    def __init__(self, memory: Memory, intervals: Intervals, start: Place) -> None:
        self.code: list[int] = [Op.HALT]
        self._memory = memory
        self._intervals = intervals
        self._sites = [
            Site(start, after="a state has too many combinations of edges to list", limit=True)
        ]
        self._functions: dict[e.Function, tuple[int, int]] = {}

    def condition(self, parts: Iterable[c.Condition]) -> int:
        start = len(self.code)
        for part in parts:
            self._require(part)
        return self._end(start, Op.HALT)

    def update(self, statements: Iterable[e.Statement]) -> int:
        start = len(self.code)
        self._statements(statements)
        return self._end(start, Op.HALT)

    def value(self, expression: e.Expression) -> int:
        start = len(self.code)
        self._push(expression)
        return self._end(start, Op.YIELD)

    def range_test(self, expression: e.Expression) -> tuple[int, int, int] | None:
        """The slot, low and high such that the expression says the slot is in that range.
        A range whose ends are the wrong way round wraps: it leaves out what lies between them."""
        match expression:
            case e.At(process, location):
                return process, location, location
            case e.Not(e.Cell(variable, e.Const(offset))):
                return self._memory.base(variable) + offset, 0, 0
            case e.Binary(operator, e.Cell(variable, e.Const(offset)), e.Const(k)):
                ranges = {
                    "==": (k, k),
                    "!=": (k + 1, k - 1),
                    "<": (e.INT_MIN - 1, k - 1),
                    "<=": (e.INT_MIN, k),
                    ">=": (k, e.INT_MAX),
                    ">": (k + 1, e.INT_MAX + 1),
                }
                if operator in ranges:
                    return self._memory.base(variable) + offset, *ranges[operator]
        return None

    def explain(self, site: int, value: int, slot: int) -> tuple[ModelError, bool]:
        place, before, after, limit = self._sites[site]
        if not before and not after:
            low, high, _ = self._memory.slots[slot]
            before = f"'{self._memory.name(slot)}' is assigned "
            after = f", outside its range {low}..{high}"
        return ModelError(f"{before}{value}{after}" if before else after, place), limit

    def _end(self, start: int, last: Op) -> int:
        if len(self.code) == start:
            return 0
        self.code.append(last)
        return start

    def _site(self, place: Place, before: str = "", after: str = "", limit: bool = False) -> int:
        self._sites.append(Site(place, before, after, limit))
        return len(self._sites) - 1

    def _jump(self, op: Op) -> list[int]:
        self.code += (op, 0)
        return [len(self.code) - 1]

    def _land(self, jumps: list[int]) -> None:
        for jump in jumps:
            self.code[jump] = len(self.code)

    def _jump_if(self, expression: e.Expression, truth: bool) -> list[int]:
        """Jumps, to be landed later, that are taken when the expression has that truth."""
        match expression:
            case e.Not(operand):
                return self._jump_if(operand, not truth)
            case e.And(operands) | e.Or(operands) if operands:
                decisive = isinstance(expression, e.Or)
                early = [jump for o in operands[:-1] for jump in self._jump_if(o, decisive)]
                last = self._jump_if(operands[-1], truth)
                if truth == decisive:
                    return early + last
                self._land(early)
                return last
        self._push(expression)
        return self._jump(Op.JUMP_UNLESS_ZERO if truth else Op.JUMP_IF_ZERO)

    def _else(self, to_else: list[int]) -> list[int]:
        to_end = self._jump(Op.JUMP)
        self._land(to_else)
        return to_end

    def _require(self, condition: c.Condition) -> None:
        for part in c.conjuncts(condition):
            match part:
                case c.Test(expression) if test := self.range_test(expression):
                    self.code += (Op.REQUIRE_RANGE, *test)
                case c.Test(expression):
                    self._push(expression)
                    self.code.append(Op.REQUIRE)
                case c.Branch(test_expression, then, otherwise):
                    to_else = self._jump_if(test_expression, False)
                    self._require(then)
                    to_end = self._else(to_else)
                    self._require(otherwise)
                    self._land(to_end)
                case c.Atom():
                    self._constrain(part)
                case _:
                    raise AssertionError("only convex conditions become code")

    def _constrain(self, atom: c.Atom) -> None:
        constraint, comparison = atom
        upper, lower = comparison in ("<", "<=", "=="), comparison in (">", ">=", "==")
        equality = "=" in comparison
        if fixed := c.fixed(atom):
            i, j, constant = fixed
            if upper:
                self.code += (Op.CONSTRAIN, i, j, bound(constant, equality))
            if lower:
                self.code += (Op.CONSTRAIN, j, i, bound(-constant, equality))
            return
        self._push_clock(constraint.clock, constraint.place)
        self._push_clock(constraint.minus, constraint.place)
        self._push(constraint.bound)
        self._confirm(*self._intervals.of(constraint.bound), constraint.place)
        self.code += (Op.CONSTRAIN_COMPUTED, upper, lower, equality)

    def _confirm(self, low: int, high: int, place: Place) -> None:
        """Clock bounds and the integer width rest on the range analysis, so it is never trusted."""
        after = f" escapes the computed range {low}..{high}; please report this as a bug"
        self.code += (Op.CHECK, low, high, self._site(place, "the value ", after, limit=True))

    def _push_clock(self, clock: e.Clock | None, place: Place) -> None:
        if clock is None:
            self.code += (Op.PUSH, 0)
            return
        self._push(clock.offset)
        self.code += (Op.PUSH, clock.first + 1, Op.ADD)
        possible = self._intervals.clocks(clock)
        self._confirm(possible[0], possible[-1], place)

    def _push(self, expression: e.Expression) -> None:
        match expression:
            case e.Const(value):
                self.code += (Op.PUSH, value)
            case e.Cell(variable, e.Const(offset)):
                self.code += (Op.LOAD, self._memory.base(variable) + offset)
            case e.Cell(variable, offset):
                self._push(offset)
                self.code += (Op.LOAD_AT, self._memory.base(variable))
            case e.Binary(operator, left, right, place):
                self._push(left)
                self._push(right)
                self.code.append(OPERATORS[operator])
                if operator in ("/", "%"):
                    self.code.append(self._site(place, after="division by zero"))
                elif operator in ("<<", ">>"):
                    self.code.append(self._site(place, "the shift count is ", ", outside 0..31"))
            case e.Checked(value, low, high, what, place):
                self._push(value)
                site = self._site(place, f"{what} is ", f", outside {low}..{high}")
                self.code += (Op.CHECK, low, high, site)
            case e.At(process, location):
                self.code += (Op.LOAD, process, Op.PUSH, location, Op.EQUAL)
            case e.Not(operand):
                self._push(operand)
                self.code.append(Op.NOT)
            case e.And(()) | e.Or(()):
                self.code += (Op.PUSH, isinstance(expression, e.And))
            case e.And() | e.Or():
                self._push(e.Conditional(expression, e.TRUE, e.FALSE))
            case e.Conditional(condition, then, otherwise):
                to_else = self._jump_if(condition, False)
                self._push(then)
                to_end = self._else(to_else)
                self._push(otherwise)
                self._land(to_end)
            case e.Call():
                self._call(expression)
            case e.After(body, value):
                self._statements(body)
                self._push(value)
            case _:
                raise AssertionError("the readers let no clock stand where an integer must")

    def _call(self, call: e.Call) -> None:
        function = call.function
        if function not in self._functions:
            over = self._jump(Op.JUMP)
            start = len(self.code)
            self._statements((*function.body, e.Return(e.ZERO)))
            self._functions[function] = start, len(self.code) - start
            self._land(over)
        for argument in call.arguments:
            self._push(argument)
        for parameter in reversed(function.parameters):
            self.code += (Op.STORE, self._memory.base(parameter), self._site(call.place))
        site = self._site(call.place, after=f"the code that calls '{function.name}' {_ENDLESS}")
        self.code += (Op.CALL, *self._functions[function], site)

    def _statements(self, statements: Iterable[e.Statement]) -> None:
        for statement in statements:
            match statement:
                case e.Assign():
                    self._assign(statement)
                case e.SetClock():
                    self._set_clock(statement)
                case e.Copy(target, source, count, place):
                    self._memory.note_write(target, count)
                    self._push(target.offset)
                    self._push(source.offset)
                    bases = map(self._memory.base, (target.variable, source.variable))
                    self.code += (Op.COPY, *bases, count, self._site(place))
                case e.Evaluate(expression):
                    self._push(expression)
                    self.code.append(Op.POP)
                case e.Return(value):
                    self._push(value)
                    self.code.append(Op.RETURN)
                case e.If(condition, then, otherwise):
                    to_else = self._jump_if(condition, False)
                    self._statements(then)
                    to_end = self._else(to_else) if otherwise else to_else
                    self._statements(otherwise)
                    self._land(to_end)
                case e.While(condition, body, place):
                    start = len(self.code)
                    to_end = self._jump_if(condition, False)
                    self._statements(body)
                    site = self._site(place, after=f"this loop {_ENDLESS}")
                    self.code += (Op.LOOP, start, len(self.code) + 4 - start, site)
                    self._land(to_end)

    def _assign(self, assign: e.Assign) -> None:
        variable, offset, value = assign.target.variable, assign.target.offset, assign.value
        base = self._memory.base(variable)
        self._memory.note_write(assign.target)
        if not isinstance(offset, e.Const):
            self._push(offset)
            self._push(value)
            self.code += (Op.STORE_AT, base, self._site(assign.place))
            return
        low, high, _ = self._memory.slots[base + offset.value]
        if isinstance(value, e.Const) and low <= value.value <= high:
            self.code += (Op.STORE_CONSTANT, base + offset.value, value.value)
        else:
            self._push(value)
            self.code += (Op.STORE, base + offset.value, self._site(assign.place))

    def _set_clock(self, statement: e.SetClock) -> None:
        match statement:
            case e.SetClock(e.Clock(first, _, e.Const(offset)), None, e.Const(value)) if value >= 0:
                self.code += (Op.RESET, first + 1 + offset, value)
                return
        place = statement.place
        self._push_clock(statement.clock, place)
        self._push_clock(statement.source, place)
        self._push(statement.value)
        what = "offset" if statement.source else "value"
        negative = self._site(place, f"a clock is assigned the negative {what} ")
        self.code += (Op.CHECK, 0, e.INT_MAX, negative)
        self._confirm(*self._intervals.of(statement.value), place)
        overflow = self._site(
            place, "the offsets given to a clock add up to ", ", beyond 32 bits", limit=True
        )
        self.code += (Op.SET_CLOCK, overflow)
