"""The file format: what it keeps, and how its reader meets damage."""

import hashlib
import os
import random
import zlib
from contextlib import suppress
from itertools import count
from pathlib import Path

import msgpack
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import distreach
from distreach.evidence.certificates.file import (
    MAGIC,
    CertificateWriteError,
    Sections,
    read_certificate,
)
from distreach.evidence.certificates.nodes import UNBOUNDED, Nodes
from tests.evidence.reading import query, read
from tests.evidence.stops import StoppedError, stopping_after
from tests.file_limits import file_size_limit

FIXTURES = Path(__file__).parent / "fixtures"
LAMP = distreach.load(FIXTURES / "lamp.tck")
COUNTER = FIXTURES.parents[1] / "liveness" / "corners" / "finite-counter.xta"
SOUND = (FIXTURES / "version-1-alu.cert").read_bytes()
OPENING = len(MAGIC) + 4


@pytest.fixture(scope="module")
def verdict(tmp_path_factory):
    path = tmp_path_factory.mktemp("damage") / "certificate"

    def of(data):
        path.write_bytes(data)
        return distreach.certify(LAMP, path)

    return of


def frames():
    """The fixture's frames, read as docs/formats.md describes them."""
    found, rest = [], SOUND[OPENING:-32]
    while rest:
        end = 4 + int.from_bytes(rest[:4], "little")
        found.append(msgpack.unpackb(zlib.decompress(rest[4:end])))
        rest = rest[end:]
    return found


def sealed(payloads):
    packed = map(zlib.compress, payloads)
    body = SOUND[:OPENING] + b"".join(len(p).to_bytes(4, "little") + p for p in packed)
    return body + hashlib.sha256(body).digest()


@pytest.mark.parametrize("subsumption", ["inclusion", "alu"])
def test_a_version_1_file_is_accepted(subsumption):
    outcome = distreach.certify(LAMP, FIXTURES / f"version-1-{subsumption}.cert")
    assert outcome.claims == (
        "burnt: unreachable",
        "A[] Lamp.dim imply y <= 5: satisfied",
        "no run-time error is reachable",
    )


def test_a_version_1_file_of_an_uppaal_model_is_accepted():
    outcome = distreach.certify(FIXTURES / "relay.xta", FIXTURES / "version-1-uppaal.cert")
    assert outcome.claims[0] == "A[] Starter.done imply total <= 10: satisfied"


def write_certificate(path, document, queries, subsumption, chunks):
    sections = Sections(path, document)
    sections.add(document.network, queries, subsumption, None, (), chunks)
    sections.write()


def test_the_documented_format_is_the_real_one(verdict):
    assert verdict(sealed(map(msgpack.packb, frames()))).accepted


@pytest.mark.parametrize("value", [126, 127, -128, -129, 2**15 - 1, 2**31 - 1, -(2**31)])
def test_values_at_the_edges_of_each_width_come_back(tmp_path, value):
    document = read("clock x; process P() { state a; init a; } system P;")
    row = np.array([[abs(value)]])
    bounds = np.array([1, value, UNBOUNDED, 1])
    nodes = Nodes(np.array([[value]], np.int32), row, row, np.array([0]), np.array([2]), bounds)
    write_certificate(tmp_path / "c", document, [], "inclusion", [nodes])
    with (tmp_path / "c").open("rb") as file:
        (back,) = next(read_certificate(file))[1]
    assert all(map(np.array_equal, back, nodes))


def sections_after_version_2(tmp_path, resuming=True):
    """For a path that holds three sections, and a function that adds the first one anew."""
    document, path = distreach.load(COUNTER)._document, tmp_path / "c"
    path.write_bytes((FIXTURES / "version-2.cert").read_bytes())
    with path.open("rb") as file:
        chunks = list(next(read_certificate(file))[1])
    sections = Sections(path, document, resuming)

    def add(text):
        sections.add(document.network, [query(document, text)], "inclusion", None, (), chunks)

    return sections, add


def claims(path):
    return {claim.partition(":")[0] for claim in distreach.certify(COUNTER, path).claims}


def test_a_resumed_run_keeps_the_claims_of_the_run_before(tmp_path):
    sections, add = sections_after_version_2(tmp_path)
    before = claims(tmp_path / "c")
    assert sections.proves(query(distreach.load(COUNTER)._document, "A<> P.B"))
    assert sections.write()
    add("E<> false")
    assert sections.write() and sections.write()
    assert claims(tmp_path / "c") == before | {"E<> false"}


@pytest.mark.parametrize("old", [SOUND, b"", (FIXTURES / "version-2.cert").read_bytes()[:-1], None])
def test_nothing_is_kept_of_another_model_a_damaged_file_or_another_run(tmp_path, old):
    sections, add = sections_after_version_2(tmp_path, resuming=old is not None)
    if old is not None:
        (tmp_path / "c").write_bytes(old)
    add("E<> false")
    sections.write()
    assert claims(tmp_path / "c") == {"E<> false", "no run-time error is reachable"}


@pytest.mark.parametrize("size", [0, 100, 600])
def test_a_full_disk_leaves_the_old_file_and_the_finished_sections(tmp_path, size):
    sections, add = sections_after_version_2(tmp_path)
    old, before = (tmp_path / "c").read_bytes(), claims(tmp_path / "c")
    add("E<> false")
    with file_size_limit(size), pytest.raises(CertificateWriteError, match="too large"):
        add("E<> 1 == 2")
        sections.write()
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == {"c": old}
    sections.write()
    assert claims(tmp_path / "c") >= before | {"E<> false"}


def test_a_stop_at_any_poll_leaves_the_old_file(tmp_path):
    for polls in count():
        sections, add = sections_after_version_2(tmp_path)
        old = (tmp_path / "c").read_bytes()
        with suppress(StoppedError), stopping_after(polls):
            add("E<> false")
            sections.write()
            break
        assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == {"c": old}
    assert polls > 5


def test_a_link_and_a_pipe_are_written_through_and_stay_what_they_are(tmp_path):
    link, pipe = tmp_path / "link", tmp_path / "pipe"
    link.symlink_to("target")
    os.mkfifo(pipe)
    with os.fdopen(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        for path in (link, pipe):
            write_certificate(path, LAMP._document, [], "inclusion", [])
        assert reader.read() == (tmp_path / "target").read_bytes()
    assert (link.is_symlink(), pipe.is_fifo()) == (True, True)


def test_another_version_and_another_kind_of_file_are_named(verdict):
    assert "format version 4" in verdict(MAGIC + b"\4\0\0\0" + SOUND[OPENING:]).reason
    assert verdict(b"<html>").reason == "the file is not a distreach certificate"


def test_every_truncation_and_every_changed_byte_is_rejected(verdict):
    for k in range(len(SOUND)):
        assert not verdict(SOUND[:k]).accepted
        assert not verdict(SOUND[:k] + bytes([SOUND[k] ^ 1 << k % 8]) + SOUND[k + 1 :]).accepted
    assert "checksum" in verdict(SOUND + b"\n").reason


def test_damage_under_a_good_checksum_never_proves_what_is_false(verdict, tmp_path):
    chance, reasons = random.Random(1), set()
    for _ in range(1000):
        payloads = [bytearray(msgpack.packb(frame)) for frame in frames()]
        payload = chance.choices(payloads, [1, 4])[0]
        for _ in range(chance.randint(1, 3)):
            payload[chance.randrange(len(payload))] = chance.choice((0, 1, 2, 3, 126, 127, 255))
        if (outcome := verdict(sealed(payloads))).accepted:
            (tmp_path / "c").write_bytes(sealed(payloads))
            assert not distreach.certify(LAMP, tmp_path / "c", queries="E<> uses == 2").accepted
        reasons.add(outcome.reason[:4])
    assert {"node", "the "} <= reasons


anything = st.recursive(
    st.none() | st.integers(-(2**63), 2**64 - 1) | st.floats() | st.text() | st.binary(),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(), inner, max_size=2),
    max_leaves=4,
)
table = st.tuples(st.sampled_from([1, 2, 4, 8]), st.binary(min_size=1, max_size=64))


@given(st.data())
def test_a_field_of_the_wrong_shape_is_rejected(verdict, data):
    content = frames()
    frame = data.draw(st.sampled_from(content))
    key = data.draw(st.sampled_from(sorted(frame.keys() - {"model", "queries"})))
    value = data.draw((anything | table).filter(lambda value: value != frame[key]))
    frame[key] = value
    assert not verdict(sealed(map(msgpack.packb, content))).accepted


@pytest.mark.parametrize(
    "queries", [[["labels", "nowhere"]], [["E<>", "("]], [["sup", "sup: x"]], [1]]
)
def test_a_query_that_cannot_be_read_is_damage(verdict, queries):
    header, *chunks = frames()
    content = [header | {"queries": queries}, *chunks]
    assert "is damaged" in verdict(sealed(map(msgpack.packb, content))).reason
