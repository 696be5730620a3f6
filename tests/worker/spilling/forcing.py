"""Makes searches spill at random moments, however much memory there is."""

import random
from contextlib import contextmanager
from unittest.mock import patch

from distreach.worker.spilling import spiller
from distreach.worker.spilling.search import SpillingSearch


@contextmanager
def spilling_at_random(seed=0, share=0.3, memory=2**24):
    """With no `memory`, filters hold nothing, no zone is kept, and arrivals are checked at once."""
    chance, spill = random.Random(seed), SpillingSearch.spill

    def at_random(self):
        if chance.random() < share:
            self.spill()

    with (
        patch.object(spiller.Spiller, "_spill_if_short", at_random),
        patch.object(SpillingSearch, "spill", lambda self, folder, _: spill(self, folder, memory)),
        patch.object(spiller, "_LOOK_SECONDS", 0),
    ):
        yield
