"""The kernel's instruction set, and the meaning of the run-time errors that it reports."""

from enum import IntEnum, auto
from typing import NamedTuple

from distreach.model.errors import Place


class Op(IntEnum):
    """Each comment gives the operands that follow in the code, then what is popped."""

    HALT = 0
    YIELD = auto()  # ; result
    REQUIRE = auto()  # ; truth
    REQUIRE_RANGE = auto()  # slot, low, high, which may wrap round
    CONSTRAIN = auto()  # i, j, bound
    CONSTRAIN_COMPUTED = auto()  # is upper, is lower, admits equality; i, j, constant
    RESET = auto()  # clock, value
    SET_CLOCK = auto()  # site; clock, source, offset
    PUSH = auto()  # value
    POP = auto()
    LOAD = auto()  # slot
    LOAD_AT = auto()  # base; offset
    STORE = auto()  # slot, site; value
    STORE_AT = auto()  # base, site; offset, value
    STORE_CONSTANT = auto()  # slot, value
    COPY = auto()  # target base, source base, count, site; target offset, source offset
    CHECK = auto()  # low, high, site
    JUMP = auto()  # address
    JUMP_IF_ZERO = auto()  # address; value
    JUMP_UNLESS_ZERO = auto()  # address; value
    LOOP = auto()  # address, fuel, site
    CALL = auto()  # address, fuel, site
    RETURN = auto()  # ; result
    NOT = auto()
    ADD = auto()
    SUBTRACT = auto()
    MULTIPLY = auto()
    DIVIDE = auto()  # site
    REMAINDER = auto()  # site
    AND = auto()
    OR = auto()
    XOR = auto()
    SHIFT_LEFT = auto()  # site
    SHIFT_RIGHT = auto()  # site
    MINIMUM = auto()
    MAXIMUM = auto()
    LESS = auto()
    AT_MOST = auto()
    EQUAL = auto()
    UNEQUAL = auto()
    AT_LEAST = auto()
    GREATER = auto()


OPERATORS = {
    "+": Op.ADD,
    "-": Op.SUBTRACT,
    "*": Op.MULTIPLY,
    "/": Op.DIVIDE,
    "%": Op.REMAINDER,
    "&": Op.AND,
    "|": Op.OR,
    "^": Op.XOR,
    "<<": Op.SHIFT_LEFT,
    ">>": Op.SHIFT_RIGHT,
    "min": Op.MINIMUM,
    "max": Op.MAXIMUM,
    "<": Op.LESS,
    "<=": Op.AT_MOST,
    "==": Op.EQUAL,
    "!=": Op.UNEQUAL,
    ">=": Op.AT_LEAST,
    ">": Op.GREATER,
}


class Site(NamedTuple):
    """Where an instruction can fail. The message is `before`, the value at fault, and `after`.

    Without `before` it is `after` alone. With neither, the value did not fit the slot.
    """

    place: Place
    before: str = ""
    after: str = ""
    limit: bool = False
    """Whether this is a limit of the kernel rather than an error by the model's semantics."""


def bound(constant: int, admits_equality: bool) -> int:
    """The kernel's encoding of `< constant` and `<= constant`."""
    return 2 * constant + admits_equality
