"""How good a partition of the states is: how uneven the load, and how many successors cross."""

import math
from typing import NamedTuple

_CROSSING_COST = 0.7
"""What it costs to send a successor, as a share of what it costs to compute and store one."""


class Quality(NamedTuple):
    imbalance: float
    crossing: float

    def cost(self) -> float:
        return self.imbalance * (1 + _CROSSING_COST * self.crossing)

    def bargain(self, before: "Quality") -> float:
        """The evenness gained for the crossing that it costs."""
        price = max(self.crossing - before.crossing, 0) + 0.005
        return math.log(before.imbalance / self.imbalance) / price
