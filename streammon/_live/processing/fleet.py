"""All the platforms of one database, and whose turn it is to be processed."""

import logging
import sqlite3
import time
from collections.abc import Callable
from typing import NamedTuple

from streammon._core.service_messages import PlatformStatus
from streammon._core.service_settings import ServiceSettings
from streammon._core.times import HOUR
from streammon._live.alarms.no_data import NoDataTimer
from streammon._live.alarms.publisher import AlarmPublisher
from streammon._live.intake.messages import Arrival
from streammon._live.processing.processor import PlatformProcessor
from streammon._live.processing.result_publisher import ResultPublisher
from streammon._pipeline.method import Method
from streammon._store.log import PlatformLog
from streammon._store.operations import Operations
from streammon._store.outbox import Outbox
from streammon._store.results import Results

logger = logging.getLogger(__name__)


class Clock(NamedTuple):
    wall: Callable[[], float] = time.time
    monotonic: Callable[[], float] = time.monotonic


class Fleet:
    """Built within a transaction. It mirrors the database, so a rollback calls for a new one."""

    def __init__(
        self, db: sqlite3.Connection, method: Method, service: ServiceSettings, clock: Clock
    ):
        self._db, self.method, self._service, self.clock = db, method, service, clock
        self.outbox, self.operations = Outbox(db), Operations(db)
        self.alarms = AlarmPublisher(self.outbox, self.operations, clock.wall)
        self.processors: dict[str, PlatformProcessor] = {}
        self._silences: dict[str, NoDataTimer] = {}
        # Insertion order is the order of turns.
        self.behind: dict[str, PlatformProcessor] = {}
        self.touched: set[str] = set()
        logs = [log for log in PlatformLog.load_all(db) if self.is_ours(log.name)]
        if changed := sum(self._follow(log) for log in logs):
            logger.info("the method has changed: recomputing %d platform(s) from the log", changed)

    def is_ours(self, platform: str) -> bool:
        return not self._service.platforms or platform in self._service.platforms

    def log_of(self, platform: str) -> PlatformLog | None:
        if platform not in self.processors:
            if len(self.processors) >= self._service.limits.platforms:
                return None
            self._follow(PlatformLog.create(self._db, platform))
        return self.processors[platform].log

    def take(self, platform: str, arrival: Arrival, *, has_time: bool) -> None:
        processor, now = self.processors[platform], self.clock.monotonic()
        latest, wall = processor.log.time or 0.0, self.clock.wall()
        news = processor.take(arrival.readings, now, has_time=has_time)
        # Backfill says nothing of whether the platform is alive today.
        reach = self.method.settings.readings.stray_hours * HOUR
        is_recent = news and (news[-1].time > latest - reach or abs(news[-1].time - wall) < reach)
        if is_recent and arrival.is_live:
            self._silences[platform].hear(news, now, wall, self._service.no_data, self.alarms)
        self._note_change(processor)

    def go_back(self, processor: PlatformProcessor, to: float) -> None:
        processor.go_back(to)
        self._note_change(processor)

    def next_turn_at(self) -> float | None:
        """When, on the monotonic clock, there is next a platform to process."""
        now, soonest = self.clock.monotonic(), None
        for processor in self.behind.values():
            if processor.resume_at <= now:
                return now
            soonest = min(processor.resume_at, soonest or processor.resume_at)
        return soonest

    def catch_up(self, has_time: Callable[[], bool]) -> None:
        """Give the platforms that are behind a slice each in turn, while there is time."""
        now = self.clock.monotonic()
        while due := [
            name for name, processor in self.behind.items() if processor.resume_at <= now
        ]:
            for name in due:
                processor = self.behind.pop(name)
                processor.advance(self.clock.monotonic())
                self._note_change(processor)
                if not has_time():
                    return

    def check_timers(self) -> None:
        now = self.clock.monotonic()
        for name, silence in self._silences.items():
            if silence.is_overdue(now) and name not in self.behind:
                silence.raise_alarm(self.alarms)
        self.alarms.end_expired_shelves(self.is_ours)

    def status(self, platform: str, receipts: dict[str, int] | None = None) -> PlatformStatus:
        log = self.processors[platform].log
        return PlatformStatus(
            platform=platform,
            time=log.newest if log.time is None and log.readings == 1 else log.time,
            readings=log.readings,
            conflicts=log.conflicts,
            caught_up=bool(log.settled),
            receipts=receipts or {},
        )

    def _follow(self, log: PlatformLog) -> bool:
        publisher = ResultPublisher(log.name, Results(self._db, log.id), self.outbox, self.alarms)
        processor = self.processors[log.name] = PlatformProcessor(
            log, self.method, publisher, self.operations
        )
        self._silences[log.name] = NoDataTimer(log, self.clock.monotonic(), self._service.no_data)
        if self.method.coatings and log.name not in self.method.coatings:
            logger.warning("the panels file does not list %s: its coatings are unknown", log.name)
        changed = processor.adopt_method()
        if not log.settled:
            self.behind[log.name] = processor
        return changed

    def _note_change(self, processor: PlatformProcessor) -> None:
        self.touched.add(processor.log.name)
        if not processor.log.settled:
            self.behind.setdefault(processor.log.name, processor)
