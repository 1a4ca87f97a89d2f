"""The results already given, kept so that a recomputation can tell what has changed.

A recomputation marks what it will go over as stale, and confirms each result that it meets
again. What is still stale at its end no longer holds.
"""

import sqlite3
from typing import NamedTuple

from streammon._core.messages import OUTPUT_TYPES, Alarm, Output
from streammon._core.state import NEVER

_TYPE_OF_FAMILY = {kind.family: kind for kind in OUTPUT_TYPES}


def parse_output(family: str, payload: str) -> Output:
    return _TYPE_OF_FAMILY[family].model_validate_json(payload)


class Changes(NamedTuple):
    """What a recomputation found no longer to hold, and what it has yet to publish."""

    withdrawn: list[Output]
    unsent: list[Output]


class Results:
    """One platform's rows of the `results` table."""

    __slots__ = ("_db", "_platform")

    def __init__(self, db: sqlite3.Connection, platform: int) -> None:
        self._db, self._platform = db, platform

    def add(self, output: Output, payload: str, revealed: float, unsent: bool = False) -> None:
        self._db.execute(
            "INSERT OR REPLACE INTO results VALUES (?, ?, ?, ?, ?, 0, ?, ?)",
            (self._platform, _key(output), output.family, output.panel, revealed, unsent, payload),
        )

    def confirm(self, output: Output, payload: str, revealed: float) -> bool:
        """Say whether just this result was given before, and if so lift its stale mark."""
        cursor = self._db.execute(
            "UPDATE results SET stale = 0, revealed = ?"
            " WHERE platform = ? AND key = ? AND payload = ?",
            (revealed, self._platform, _key(output), payload),
        )
        return cursor.rowcount > 0

    def last_revealed(self) -> float:
        query = "SELECT max(revealed) FROM results WHERE platform = ?"
        (time,) = self._db.execute(query, (self._platform,)).fetchone()
        return NEVER if time is None else float(time)

    def mark_stale(self, after: float) -> None:
        query = "UPDATE results SET stale = 1 WHERE platform = ? AND revealed > ? AND NOT stale"
        self._db.execute(query, (self._platform, after))

    def sweep(self) -> Changes:
        """End a recomputation. Forecasts are left out: a newer one supersedes them all."""
        unsettled = "results INDEXED BY results_unsettled"
        where = "WHERE platform = ? AND (stale OR unsent)"
        rows = self._db.execute(
            f"SELECT stale, family, payload FROM {unsettled} {where} AND family != 'forecasts'"
            " ORDER BY revealed, rowid",
            (self._platform,),
        )
        changes = Changes([], [])
        for stale, family, payload in rows.fetchall():
            (changes.withdrawn if stale else changes.unsent).append(parse_output(family, payload))
        self._db.execute(f"DELETE FROM {unsettled} {where} AND stale", (self._platform,))
        self._db.execute(f"UPDATE {unsettled} SET unsent = 0 {where}", (self._platform,))
        return changes


def _key(output: Output) -> str:
    if not isinstance(output, Alarm):
        return output.id
    return f"{output.id}/{output.state}{output.returns or ''}"
