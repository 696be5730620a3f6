"""Whole searches in which no zone, some zones or all zones are stored halved."""

import re

import numpy as np
import pytest

import distreach
from distreach.kernel import Search
from distreach.program.compiler import compile_program
from distreach.worker.messages import pack, unpack


def philosophers(scale):
    text = distreach.generate("dining-philosophers", 5)
    return distreach.loads(re.sub(r"(?<=[<>=])\d+", lambda m: str(int(m[0]) * scale), text))


def tables(scale):
    return compile_program(philosophers(scale)._document.network).tables


@pytest.mark.parametrize("subsumption", ["inclusion", "alu"])
@pytest.mark.parametrize("workers", [None, 3])
def test_counts_do_not_depend_on_the_unit_of_time(subsumption, workers):
    options = {"workers": workers, "backend": "threads"} if workers else {}
    counts = set()
    for scale in 1, 7, 30, 1000, 1700, 10**5, 11 * 10**7:
        stats = distreach.check(philosophers(scale), subsumption=subsumption, **options).stats
        counts.add((stats.visited, stats.stored, stats.transitions))
    assert len(counts) == 1


@pytest.mark.parametrize(
    ("scale", "mailed", "exported"),
    [(1, np.int8, np.int16), (30, np.int16, np.int16), (1000, np.int16, np.int32)],
)
def test_mail_is_halved_if_it_fits_and_an_export_never(scale, mailed, exported):
    whole = Search(tables(scale))
    whole.start()
    whole.run(300, 60)
    batch = whole.export(True)
    sender, owner = (Search(tables(scale), worker, 2, partition={0: [1]}) for worker in (0, 1))
    sender.receive(batch)
    mail = sender.outgoing(1)
    owner.receive(unpack(pack(mail)))
    again = owner.export(True)
    assert (mail["bounds"].dtype, again["bounds"].dtype) == (mailed, exported)
    assert all(np.array_equal(again[name], batch[name]) for name in batch)
