"""Makes searches spill at random moments, however much memory there is."""

import random
from contextlib import contextmanager
from unittest.mock import patch

from distreach.worker.spilling import spiller


@contextmanager
def spilling_at_random(seed=0, share=0.3, memory=2**24):
    """With no `memory`, filters hold nothing, no zone is kept, and arrivals are checked at once."""
    chance = random.Random(seed)

    def spill_if_short(self, _wanted):
        if chance.random() < share:
            self._memory = memory
            self.spill()

    with (
        patch.object(spiller.Spiller, "spill_if_short", spill_if_short),
        patch.object(spiller, "_LOOK_SECONDS", 0),
    ):
        yield
