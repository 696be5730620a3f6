"""Carries a shard's batches to the other actors, each as an envelope in one of Ray's calls."""

from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import Any

from distreach.worker.messages import Columns, pack
from distreach.worker.protocol import SILENCE_SECONDS, Stamp, unreachable


class RayPost:
    def __init__(self, worker: int, peers: list[Any]) -> None:
        self._worker = worker
        self._peers = peers
        self._receipts: dict[Future[None], int] = {}

    def send(self, peer: int, stamp: Stamp, batch: Columns) -> None:
        self._receipts[self._peers[peer].deliver.remote(stamp, pack(batch)).future()] = peer

    def settle(self) -> None:
        silent_seconds = 0
        while self._receipts:
            # Seconds are counted, not read off the clock: a suspended process blames nobody.
            done = wait(self._receipts, 1, FIRST_COMPLETED).done
            silent_seconds = 0 if done else silent_seconds + 1
            if silent_seconds > 2 * SILENCE_SECONDS:
                raise unreachable(self._worker, next(iter(self._receipts.values())))
            for receipt in done:
                peer = self._receipts.pop(receipt)
                if receipt.exception() is not None:
                    raise unreachable(self._worker, peer)
