"""Saved operator state. Each one agrees with the log up to its time, or is deleted."""

import sqlite3
from itertools import pairwise


class Checkpoints:
    """One platform's rows of the `checkpoints` table."""

    __slots__ = ("_db", "_platform")

    def __init__(self, db: sqlite3.Connection, platform: int) -> None:
        self._db, self._platform = db, platform

    def latest(self) -> tuple[float, bytes] | None:
        query = "SELECT time, state FROM checkpoints WHERE platform = ? ORDER BY time DESC LIMIT 1"
        row: tuple[float, bytes] | None = self._db.execute(query, (self._platform,)).fetchone()
        return row

    def add(self, time: float, state: bytes) -> None:
        """Older ones thin out with age, so going back never costs much over twice the distance."""
        db, platform = self._db, self._platform
        db.execute("INSERT OR REPLACE INTO checkpoints VALUES (?, ?, ?)", (platform, time, state))
        query = "SELECT time FROM checkpoints WHERE platform = ? ORDER BY time DESC"
        times = [row[0] for row in db.execute(query, (platform,))]
        kept = time
        for this, older in pairwise(times[1:]):
            if kept - older <= time - kept:
                db.execute(
                    "DELETE FROM checkpoints WHERE platform = ? AND time = ?", (platform, this)
                )
            else:
                kept = this

    def drop_from(self, time: float) -> None:
        query = "DELETE FROM checkpoints WHERE platform = ? AND time >= ?"
        self._db.execute(query, (self._platform, time))
