"""The logbook as a table: one entry in each row."""

import csv
from collections.abc import Iterable
from pathlib import Path
from typing import TextIO

from streammon._core.errors import InputError
from streammon._core.logbook import FROM_THE_START, Entry, make_entry
from streammon._core.times import iso, parse_time
from streammon._files.input_settings import InputSettings
from streammon._files.writing import plain_cell, safe_cell

COLUMNS = ("time", "platform", "panel", "entry", "value", "until", "comment")


def read_logbook(path: Path, settings: InputSettings) -> tuple[list[Entry], list[str]]:
    """The entries of a logbook file, and notices. A bad row is an error that names it."""
    entries = []
    with open(path, newline="", encoding="utf-8-sig") as file:
        for line, row in enumerate(csv.DictReader(file), 2):
            time, platform, panel, kind, value, until, comment = (
                plain_cell(row.get(name) or "") for name in COLUMNS
            )
            try:
                start = parse_time(time) if time or kind != "coating" else FROM_THE_START
                end = parse_time(until) if until else None
                where = f"{path}, line {line}"
                entries.append(make_entry(start, platform, panel, kind, value, end, comment, where))
            except ValueError as error:
                raise InputError(f"{path}, line {line}: {error}") from None
    return entries, []


def write_logbook(stream: TextIO, entries: Iterable[Entry]) -> None:
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(COLUMNS)
    for entry in entries:
        is_undated = (entry.kind, entry.time) == ("coating", FROM_THE_START)
        until = "" if entry.until is None else iso(entry.until)
        texts = (entry.platform, entry.panel, entry.kind, entry.value, until, entry.comment)
        writer.writerow(
            ["" if is_undated else iso(entry.time), *(safe_cell(t or "") for t in texts)]
        )
