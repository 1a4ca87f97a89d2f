"""The log of readings: the record that everything else is made from."""

import math
import sqlite3
import struct
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from streammon._core.reading import Reading, merge

# The channels that have a column of their own. All others are packed into one.
COLUMNS = ("rh", "conductance_us", "air_temp_c", "surface_temp_c")

ALL_RETIRED = "*"

# For each platform. Two devices that share an id would otherwise fill the disk twice as fast.
_MOST_DISPLACED = 10_000
_SELECT = f"SELECT time, {', '.join(COLUMNS)}, currents, channels FROM readings"
_WRITE = "INSERT OR REPLACE INTO readings VALUES (?, ?, ?, ?, ?, ?, ?, ?)"


@dataclass(slots=True)
class PlatformLog:
    """One platform's readings, and its row of the `platforms` table."""

    db: sqlite3.Connection
    id: int
    name: str
    panels: list[str]
    # The names of the packed channels.
    channels: list[str]
    readings: int = 0
    conflicts: int = 0
    time: float | None = None
    settled: bool = False
    fingerprint: str = ""
    silence_limit: float | None = None
    # The retired panels joined by commas, or `ALL_RETIRED`.
    retired: str = ""
    _newest: float | None = None

    @classmethod
    def create(cls, db: sqlite3.Connection, name: str) -> "PlatformLog":
        cursor = db.execute("INSERT INTO platforms (name) VALUES (?)", (name,))
        return cls(db, cursor.lastrowid or 0, name, [], [])

    @classmethod
    def load_all(cls, db: sqlite3.Connection) -> list["PlatformLog"]:
        rows = db.execute(
            "SELECT id, name, panels, channels, readings, conflicts, time, settled, fingerprint,"
            " silence_limit, retired FROM platforms ORDER BY name"
        )
        return [
            cls(db, id_, name, names_in(panels), names_in(channels), *rest)
            for id_, name, panels, channels, *rest in rows
        ]

    def save(self) -> None:
        self.db.execute(
            "UPDATE platforms SET panels = ?, channels = ?, readings = ?, conflicts = ?, time = ?,"
            " settled = ?, fingerprint = ?, silence_limit = ?, retired = ? WHERE id = ?",
            (
                ",".join(self.panels),
                ",".join(self.channels),
                self.readings,
                self.conflicts,
                self.time,
                self.settled,
                self.fingerprint,
                self.silence_limit,
                self.retired,
                self.id,
            ),
        )

    @property
    def newest(self) -> float:
        """The latest time stored, whether or not it counts."""
        if self._newest is None:
            query = "SELECT max(time) FROM readings WHERE platform = ?"
            (newest,) = self.db.execute(query, (self.id,)).fetchone()
            self._newest = -math.inf if newest is None else newest
        return self._newest

    def add(self, readings: Sequence[Reading]) -> list[Reading]:
        """Store readings of known panels and channels. Returns, in order, those that were news."""
        newest, conflicts = self.newest, self.conflicts
        changed: dict[float, Reading] = {}
        for reading in readings:
            time = reading.time
            stored = changed.get(time) or (self._find(time) if time <= newest else None)
            if stored is None:
                changed[time] = reading
                self.readings += 1
            elif stored != reading and (merged := self._settle(stored, reading)) != stored:
                changed[time] = merged
        ordered = [changed[time] for time in sorted(changed)]
        if ordered:
            self._write(ordered)
            self._newest = max(newest, ordered[-1].time)
        if self.conflicts > max(conflicts, _MOST_DISPLACED):
            self._forget_oldest_displaced(self.conflicts - conflicts)
        return ordered

    def between(self, after: float, until: float, most: int = -1) -> Iterator[Reading]:
        query = f"{_SELECT} WHERE platform = ? AND time > ? AND time <= ? ORDER BY time LIMIT ?"
        return map(self._decode, self.db.execute(query, (self.id, after, until, most)))

    def times(self, start: float, before: float) -> set[float]:
        if start > self.newest:
            return set()
        query = "SELECT time FROM readings WHERE platform = ? AND time >= ? AND time < ?"
        return {time for (time,) in self.db.execute(query, (self.id, start, before))}

    def newest_times(self, until: float, most: int) -> list[float]:
        """The last few times stored up to `until`, in rising order."""
        query = "SELECT time FROM readings WHERE platform = ? AND time <= ? ORDER BY 1 DESC LIMIT ?"
        return sorted(time for (time,) in self.db.execute(query, (self.id, until, most)))

    def first_current(self, panel: str, earliest: float) -> float | None:
        row = self.db.execute(
            "SELECT time FROM readings WHERE platform = ? AND time >= ?"
            " AND substr(currents, ?, 8) NOT IN (x'', ?) ORDER BY time LIMIT 1",
            (self.id, earliest, self.panels.index(panel) * 8 + 1, struct.pack("<d", math.nan)),
        ).fetchone()
        return float(row[0]) if row else None

    def channels_read(self) -> list[str]:
        query = "SELECT 1 FROM readings WHERE platform = ? AND {} IS NOT NULL LIMIT 1"
        read = [c for c in COLUMNS if self.db.execute(query.format(c), (self.id,)).fetchone()]
        return [*read, *self.channels]

    def _forget_oldest_displaced(self, count: int) -> None:
        self.db.execute(
            "DELETE FROM displaced_values WHERE platform = ?1 AND (time, channel, value) IN (SELECT"
            " time, channel, value FROM displaced_values WHERE platform = ?1 ORDER BY 1 LIMIT ?2)",
            (self.id, min(count, self.conflicts - _MOST_DISPLACED)),
        )

    def _find(self, time: float) -> Reading | None:
        row = self.db.execute(f"{_SELECT} WHERE platform = ? AND time = ?", (self.id, time))
        return next(map(self._decode, row.fetchall()), None)

    def _settle(self, stored: Reading, offered: Reading) -> Reading:
        """Merge two readings of one time, keeping each value that loses."""
        others = offered.by_column()
        for channel, value in stored.by_column().items():
            if others.get(channel, value) != value:
                self.conflicts += self.db.execute(
                    "INSERT OR IGNORE INTO displaced_values VALUES (?, ?, ?, ?)",
                    (self.id, stored.time, channel, min(value, others[channel])),
                ).rowcount
        return merge(stored, offered)

    def _write(self, readings: list[Reading]) -> None:
        id_, pack_currents, pack_channels = self.id, _packer(self.panels), _packer(self.channels)
        rows = [
            (
                id_,
                time,
                *map(channels.get, COLUMNS),
                pack_currents(currents),
                pack_channels(channels),
            )
            for time, channels, currents in readings
        ]
        self.db.executemany(_WRITE, rows)

    def _decode(self, row: tuple[Any, ...]) -> Reading:
        time, *values, currents, packed = row
        channels = {name: v for name, v in zip(COLUMNS, values, strict=True) if v is not None}
        if packed:
            channels |= _unpack(self.channels, packed)
        return Reading(time, channels, _unpack(self.panels, currents))


def names_in(joined: str) -> list[str]:
    return joined.split(",") if joined else []


def _packer(names: list[str]) -> Callable[[Mapping[str, float]], bytes]:
    pack, missing = struct.Struct(f"<{len(names)}d").pack, [math.nan] * len(names)
    return lambda values: pack(*map(values.get, names, missing))


def _unpack(names: list[str], packed: bytes) -> dict[str, float]:
    """A row is shorter where names have been added since."""
    values = struct.unpack(f"<{len(packed) // 8}d", packed)
    return {name: value for name, value in zip(names, values, strict=False) if value == value}
