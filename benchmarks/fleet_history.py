"""A state folder that holds a month of a large fleet, made in seconds.

A few simulated platforms go through the engine. Their rows are then copied under further names.
"""

import sqlite3
import time
import zlib
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

from streammon._core.messages import Alarm
from streammon._core.payload import encode_readings
from streammon._core.reading import Reading
from streammon._core.service_settings import ServiceSettings
from streammon._core.settings import Settings
from streammon._live.intake.messages import Incoming
from streammon._live.processing.engine import Engine
from streammon._pipeline.method import Method
from streammon._pipeline.platform import PlatformPipeline
from streammon._store.database import DATABASE_NAME, open_for_writing, transaction
from streammon_simulators.chamber import simulate_chamber

CADENCE, PER_DAY = 300, 288
_RUNS = 20
_METHOD = Method(Settings(), None)


class Run(NamedTuple):
    """One simulated platform: what is stored, what is to come, and which of that reveals what."""

    stored: int
    coming: list[Reading]
    # For each panel that fails in what is to come, the index of the reading that shows it.
    failures: dict[str, int]


def make_history(state: Path, platforms: int, live: int) -> dict[str, Run]:
    """Each platform has `live` readings and a day's more to come, which end about now."""
    simulated = simulate_chamber(11, platforms=_RUNS, days=36).platforms.values()
    first_coming = time.time() // CADENCE * CADENCE - (live + PER_DAY) * CADENCE
    state.mkdir(parents=True)
    runs = {}
    with closing(open_for_writing(state / DATABASE_NAME)) as db:
        engine = Engine(db, _METHOD, ServiceSettings(), budget=60)
        for number, series in enumerate(simulated):
            readings, failures = list(series), _failures(list(series))
            # The runs are out of step. One that fails after a month does so in the live part.
            late = [at for at in failures.values() if 30 * PER_DAY + live <= at < 34 * PER_DAY]
            cut = min(late) - number % live if late else 30 * PER_DAY + number * PER_DAY // _RUNS
            shift = first_coming - readings[cut].time
            moved = [r._replace(time=r.time + shift) for r in readings[: cut + live + PER_DAY]]
            for start in range(0, cut, 2000):
                payload = encode_readings(moved[start : min(start + 2000, cut)])
                engine.step([Incoming(f"readings/{_name(number)}", payload)])
            coming = {panel: at - cut for panel, at in failures.items() if at >= cut}
            runs[_name(number)] = Run(cut, moved[cut:], coming)
        while engine.vitals.platforms_behind:
            engine.step()
        with transaction(db):
            db.execute("DELETE FROM outbox")
            for number in range(_RUNS, platforms):
                _copy(db, _name(number % _RUNS), _name(number))
                runs[_name(number)] = runs[_name(number % _RUNS)]
    return runs


def _name(number: int) -> str:
    return f"rack-{number:05}"


def _failures(readings: list[Reading]) -> dict[str, int]:
    pipeline = PlatformPipeline.begin("p", _METHOD, _METHOD.timeline(()))
    return {
        str(output.panel): index
        for index, reading in enumerate(readings)
        for output in pipeline.update(reading)
        if isinstance(output, Alarm) and output.kind == "coating_failure"
    }


def _copy(db: sqlite3.Connection, old: str, new: str) -> None:
    def renamed(checkpoint: bytes) -> bytes:
        return zlib.compress(zlib.decompress(checkpoint).replace(old.encode(), new.encode()), 1)

    db.create_function("renamed", 1, renamed)
    ids = "SELECT (SELECT id FROM platforms WHERE name = ?), max(id) + 1 FROM platforms"
    old_id, new_id = db.execute(ids, (old,)).fetchone()
    for (table,) in db.execute("SELECT name FROM sqlite_schema WHERE type = 'table'").fetchall():
        kinds = dict(db.execute("SELECT name, type FROM pragma_table_info(?)", (table,)))
        if (key := "id" if table == "platforms" else "platform") not in kinds:
            continue
        values = {
            column: f"replace({column}, :old, :new)" if kind == "TEXT" else column
            for column, kind in kinds.items()
        }
        values |= {"journal": {"sequence": "NULL"}, "checkpoints": {"state": "renamed(state)"}}.get(
            table, {}
        )
        if is_by_id := kinds[key] == "INTEGER":
            values[key] = ":new_id"
        db.execute(
            f"INSERT INTO {table} SELECT {', '.join(values.values())} FROM {table}"
            f" WHERE {key} = {':old_id' if is_by_id else ':old'}",
            {"old": old, "new": new, "old_id": old_id, "new_id": new_id},
        )
