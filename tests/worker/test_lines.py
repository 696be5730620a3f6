import signal
import socket
import tempfile
import threading
from concurrent.futures import Future

import numpy as np
import pytest

from distreach.worker.line import Line, dial
from distreach.worker.mailbox import Mailbox
from distreach.worker.protocol import WorkerLost
from distreach.worker.switchboard import Switchboard

LARGE = bytes(range(256)) * 100_000


@pytest.fixture
def ends():
    sockets = socket.socketpair()
    sockets[0].settimeout(0.01)
    lines = [Line(end) for end in sockets]
    yield lines
    for line in lines:
        line.close()


def give_up():
    raise InterruptedError


def test_values_of_any_size_arrive_one_by_one(ends):
    values = [None, LARGE, ("step", {1: b""}), LARGE, 7]
    sender = threading.Thread(target=lambda: [ends[1].send(value) for value in values])
    sender.start()
    assert [ends[0].receive() for _ in values] == values
    sender.join()


@pytest.mark.parametrize("kind", ["<u8", "<i2", "|u1"])
@pytest.mark.parametrize("length", [0, 3, 3_000_001])
def test_a_column_arrives_whole_and_aligned(ends, kind, length):
    column = np.arange(length).astype(kind)
    sender = threading.Thread(target=ends[1].send, args=({"bounds": column},))
    sender.start()
    arrived = ends[0].receive()["bounds"]
    sender.join()
    assert arrived.dtype == column.dtype
    assert arrived.flags.aligned
    assert np.array_equal(arrived, column)


def test_a_wait_for_a_silent_end_can_be_given_up(ends):
    with pytest.raises(InterruptedError):
        ends[0].receive(give_up)
    with pytest.raises(InterruptedError):
        ends[0].send(LARGE, give_up)


def test_half_a_value_is_an_error(ends):
    with pytest.raises(InterruptedError):
        ends[0].send(LARGE, give_up)
    ends[0].close()
    with pytest.raises(ConnectionError):
        ends[1].receive()


def test_sending_to_a_closed_end_raises_no_signal(ends):
    caught = []
    before = signal.signal(signal.SIGPIPE, lambda *_: caught.append(1))
    try:
        ends[1].close()
        with pytest.raises(BrokenPipeError):
            ends[0].send(1)
    finally:
        signal.signal(signal.SIGPIPE, before)
    assert not caught


class Clerk:
    """Stands in for a runner: a call names a method of the mailbox."""

    def __init__(self, mailbox):
        self._mailbox = mailbox

    def submit(self, method, arguments):
        future = Future()
        try:
            future.set_result(getattr(self._mailbox, method)(*arguments))
        except AttributeError as error:
            future.set_exception(error)
        return future


@pytest.fixture
def wired():
    with tempfile.TemporaryDirectory() as folder:
        paths = [f"{folder}/{worker}" for worker in range(3)]
        boards = [Switchboard(worker, paths) for worker in range(3)]
        lines = [dial(path) for path in paths]
        for board in boards:
            board.dial_peers()
    for worker, board in enumerate(boards):
        mailbox = Mailbox(worker, board)
        threading.Thread(target=board.serve, args=(mailbox, Clerk(mailbox)), daemon=True).start()
    yield boards, lines
    for line in lines:
        line.close()


def test_a_call_finds_all_the_mail_that_was_sent_before_it(wired):
    boards, lines = wired
    for step in range(1, 50):
        for serial in range(20):
            boards[serial % 2].send(2, (step, serial % 2, serial), {"keys": np.zeros(250, "<i4")})
        lines[2].send(("backlog", ()))
        assert lines[2].receive() == (None, 20_000 * step)


def test_an_error_is_the_answer_to_its_call(wired):
    line = wired[1][0]
    line.send(("no_such_method", ()))
    assert isinstance(line.receive()[0], AttributeError)


def test_an_answer_that_cannot_be_sent_ends_the_line(wired):
    line = wired[1][0]
    line.send(("take", (0,)))
    with pytest.raises(ConnectionError):
        line.receive()


def test_a_peer_that_is_gone_is_named(wired):
    boards, lines = wired
    lines[1].close()
    with pytest.raises(WorkerLost, match="worker 0 could not reach worker 1"):
        for serial in range(100):
            boards[0].send(1, (1, 0, serial), {"bounds": np.frombuffer(LARGE, "<i2")})
