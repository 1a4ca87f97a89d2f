"""Reads a monitor's whole record from its database."""

import math
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from streammon._core.logbook import Entry
from streammon._core.series import Series
from streammon._pipeline.method import Method
from streammon._pipeline.record import Record
from streammon._store.database import DATABASE_NAME, explained, open_for_reading
from streammon._store.log import PlatformLog
from streammon._store.logbook import Logbook
from streammon._store.models import Models

# Its media type and content.
Photo = tuple[str, bytes]


@contextmanager
def snapshot(folder: Path) -> Iterator[sqlite3.Connection]:
    """One moment of the database, whether or not its monitor runs."""
    path = folder / DATABASE_NAME
    with closing(open_for_reading(path)) as db, explained(path):
        db.execute("BEGIN")
        yield db


def stored_record(db: sqlite3.Connection, method: Method) -> Record:
    logs = [log for log in PlatformLog.load_all(db) if log.readings]
    logbook, models = Logbook(db), Models(db, method.fingerprint)
    return Record(
        method,
        {log.name: Series.gathered(log.between(-math.inf, math.inf)) for log in logs},
        {log.name: logbook.standing(log.name) for log in logs},
        {log.name: models.adoptions(log.id) for log in logs},
    )


def stored_photos(db: sqlite3.Connection, most_bytes: int) -> list[tuple[Entry, Photo | None]]:
    """The standing entries that have one. Once the newest fill `most_bytes`, the rest are None."""
    logbook, photos = Logbook(db), []
    for stored in reversed(logbook.history()):
        if stored.has_photo and not stored.withdrawn_by:
            photo = logbook.photo(stored.id) if most_bytes > 0 else None
            most_bytes -= len(photo[1]) if photo else 0
            photos.append((stored.entry, photo))
    return photos[::-1]


def record_mark(db: sqlite3.Connection, until: float) -> list[float]:
    """Changes when the logbook does, or the readings up to a time."""
    readings = db.execute(
        "SELECT total(conflicts), total(readings - (SELECT count(*) FROM readings"
        " WHERE platform = id AND readings.time > ?)) FROM platforms",
        (until,),
    ).fetchone()
    return [*Logbook(db).mark(), *readings]
