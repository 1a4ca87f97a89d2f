"""Publishes stored readings as their platforms would have, no faster than a monitor stores them."""

import heapq
import secrets
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import count
from typing import NamedTuple

import numpy as np
from pydantic import ValidationError

from streammon._core.payload import encode_readings
from streammon._core.series import Series
from streammon._core.service_messages import PlatformStatus, Reject
from streammon._live.mqtt.address import BrokerAddress
from streammon._live.mqtt.client import visit
from streammon._live.mqtt.connection import BrokerError, Connection, RefusedError

_BATCH = 100
# Far below the 1,000 messages that a default Mosquitto queues before it drops.
_UNCONFIRMED = 16
_RESEND_SECONDS = 4.0
# At a set speed, readings due this close together share a message.
_TICK_SECONDS = 0.1


class _Batch(NamedTuple):
    due: float
    platform: str
    readings: Series


@dataclass
class Outcome:
    total: int
    confirmed: int = 0
    answered: bool = False
    unanswered: set[str] = field(default_factory=set)
    rejections: list[str] = field(default_factory=list)


class Replay:
    """A batch carries a receipt, and counts as stored when the `platforms` topic echoes it."""

    def __init__(
        self,
        platforms: dict[str, Series],
        prefix: str,
        speed: float | None,
        on_confirmed: Callable[[float], None] = lambda _: None,
        patience: float = 15.0,
    ) -> None:
        """`speed` is data seconds per second; None is as fast as the monitor goes."""
        self._prefix, self._on_confirmed, self._patience = prefix, on_confirmed, patience
        self._platforms = [name for name, series in platforms.items() if len(series)]
        origin = min((platforms[name].time[0] for name in self._platforms), default=0.0)
        cut = (_batches(name, platforms[name], origin, speed) for name in self._platforms)
        self._coming = heapq.merge(*cut, key=lambda batch: batch.due)
        self._next = next(self._coming, None)
        self._is_timed = speed is not None
        run = secrets.token_hex(4)
        self._receipts = (f"{run}-{number}" for number in count())
        self._unconfirmed: dict[str, _Batch] = {}
        self._behind: set[str] = set()
        self._confirmed_before = 0
        self._started_at = self._heard_at = self._resent_at = time.monotonic()
        self.outcome = Outcome(sum(map(len, platforms.values())))

    def run(self, address: BrokerAddress) -> Outcome:
        """Return when all is stored and processed, or no monitor has answered for a while."""
        has_connected = False
        while True:
            try:
                with visit(address) as connection:
                    has_connected = True
                    self._exchange(connection)
                    return self.outcome
            except BrokerError as error:
                if not has_connected or isinstance(error, RefusedError):
                    raise
                if time.monotonic() - self._heard_at > self._patience:
                    return self.outcome
                time.sleep(0.5)

    def _exchange(self, connection: Connection) -> None:
        level = self._platforms[0] if len(self._platforms) == 1 else "+"
        connection.subscribe([f"{self._prefix}/{f}/{level}" for f in ("platforms", "rejects")])
        while self._next or self._unconfirmed or self._behind:
            now = time.monotonic()
            if not self._unconfirmed and self._next:
                self._heard_at = now
            elif now - self._heard_at > self._patience and not self._give_up_on_the_silent():
                return
            if now - max(self._heard_at, self._resent_at) > _RESEND_SECONDS:
                self._resent_at = now
                for receipt in self._unconfirmed:
                    self._send(connection, receipt)
            connection.poll(self._send_due(connection, now))
            connection.answered.clear()
            reasons = {f"{why}, says the broker" for why in connection.turned_down.values()}
            self.outcome.rejections += reasons
            connection.turned_down.clear()
            for message in connection.take_messages():
                with suppress(ValidationError):
                    self._hear(message.topic, bytes(message.payload))

    def _give_up_on_the_silent(self) -> bool:
        """Drop the platforms that go unanswered, and say whether a monitor answers for others."""
        silent = self.outcome.unanswered
        silent.update(self._behind, (batch.platform for batch in self._unconfirmed.values()))
        self._unconfirmed.clear()
        self._behind.clear()
        if self._next and self._next.platform in silent:
            self._next = self._following()
        progressed = self.outcome.confirmed > self._confirmed_before
        self._confirmed_before, self._heard_at = self.outcome.confirmed, time.monotonic()
        return progressed

    def _following(self) -> _Batch | None:
        return next((b for b in self._coming if b.platform not in self.outcome.unanswered), None)

    def _send_due(self, connection: Connection, now: float) -> float:
        """Send what is due and has room, and return how long to wait for more."""
        while self._next and len(self._unconfirmed) < _UNCONFIRMED:
            if self._is_timed and (wait := self._started_at + self._next.due - now) > 0:
                return min(wait, 0.5)
            receipt = next(self._receipts)
            self._unconfirmed[receipt] = self._next
            self._next = self._following()
            self._send(connection, receipt)
        return 0.5

    def _send(self, connection: Connection, receipt: str) -> None:
        batch = self._unconfirmed[receipt]
        topic = f"{self._prefix}/readings/{batch.platform}"
        connection.publish(topic, encode_readings(batch.readings, receipt))

    def _hear(self, topic: str, payload: bytes) -> None:
        outcome = self.outcome
        if topic.split("/")[-2] == "rejects":
            reject = Reject.model_validate_json(payload)
            if reject.platform in self._platforms and len(outcome.rejections) < 5:
                outcome.rejections.append(f"{reject.platform}: {reject.reason}")
            return
        status = PlatformStatus.model_validate_json(payload)
        ours = [receipt for receipt in status.receipts if self._unconfirmed.pop(receipt, None)]
        if ours or status.platform in self._behind:
            stored = sum(status.receipts[receipt] for receipt in ours)
            outcome.answered, self._heard_at = True, time.monotonic()
            outcome.confirmed += stored
            self._on_confirmed(stored)
            (self._behind.discard if status.caught_up else self._behind.add)(status.platform)


def _batches(platform: str, series: Series, origin: float, speed: float | None) -> Iterator[_Batch]:
    start = 0
    while start < len(series):
        end = min(start + _BATCH, len(series))
        if speed is not None:
            last = series.time[start] + _TICK_SECONDS * speed
            end = min(end, int(np.searchsorted(series.time, last, side="right")))
        due = float(series.time[end - 1] - origin) / (speed or 1)
        yield _Batch(due, platform, series.rows(slice(start, end)))
        start = end
