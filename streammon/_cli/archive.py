"""`streammon export`, `history` and `backup`: they read the state folder, live or not."""

import csv
import math
import sqlite3
import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Annotated, TextIO

import typer

from streammon._cli.config import Config
from streammon._cli.console import notice
from streammon._cli.flags import STATE, configured
from streammon._core.errors import InputError
from streammon._core.times import iso
from streammon._files.writing import safe_cell, write_readings
from streammon._store.database import DATABASE_NAME, back_up, explained, open_for_reading
from streammon._store.log import PlatformLog
from streammon._store.operations import JournalLine, Operations

Platform = Annotated[str | None, typer.Option(help="Only this platform.")]
Out = Annotated[Path | None, typer.Option(metavar="FILE", help="Default: standard output.")]


@configured(STATE)
def export(config: Config, platform: Platform = None, out: Out = None) -> None:
    """Write the stored readings as CSV."""
    with _snapshot(config) as db:
        logs = [log for log in PlatformLog.load_all(db) if platform in (None, log.name)]
        if platform and not logs:
            raise InputError(f"there is no platform {platform} in {config.state}")
        panels = sorted({panel for log in logs for panel in log.panels})
        names = {name for log in logs for name in log.channels}
        readings = ((log.name, log.between(-math.inf, math.inf)) for log in logs)
        with _output(out) as stream:
            write_readings(stream, readings, panels, platform_column=True, further_channels=names)
    notice(f"Exported {sum(log.readings for log in logs):,} readings of {len(logs)} platform(s).")


@configured(STATE)
def history(config: Config, platform: Platform = None, out: Out = None) -> None:
    """Write the history of alarms and operator actions as CSV."""
    with _snapshot(config) as db, _output(out) as stream:
        writer = csv.writer(stream, lineterminator="\n")
        writer.writerow(JournalLine._fields)
        for entry in Operations(db).journal():
            if platform in (None, entry.platform):
                times = [iso(time) if time else "" for time in (entry.logged_at, entry.time)]
                writer.writerow([*times, *(safe_cell(text or "") for text in entry[2:])])


@configured(STATE)
def backup(config: Config, file: Annotated[Path, typer.Argument(metavar="FILE")]) -> None:
    """Copy the database to a new file, and check the copy. Safe while the monitor runs."""
    back_up(config.state / DATABASE_NAME, file)
    notice(f"Backed up to {file}. To restore it, put it in an empty folder as {DATABASE_NAME}.")


@contextmanager
def _snapshot(config: Config) -> Iterator[sqlite3.Connection]:
    path = config.state / DATABASE_NAME
    with closing(open_for_reading(path)) as db, explained(path):
        db.execute("BEGIN")
        yield db


@contextmanager
def _output(path: Path | None) -> Iterator[TextIO]:
    if path is None:
        yield sys.stdout
        return
    if path.name.startswith(DATABASE_NAME):
        raise InputError(f"--out {path} would overwrite a database")
    with open(path, "w", newline="", encoding="utf-8") as file:
        yield file
