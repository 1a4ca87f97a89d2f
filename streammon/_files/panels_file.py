"""The panels file: each panel's coating, and when it failed."""

import dataclasses
import difflib
import re
import unicodedata
from collections.abc import Mapping
from contextlib import closing
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from streammon._core.errors import InputError
from streammon._core.panels import PanelRecord, coating_class
from streammon._core.series import Series
from streammon._files.ids import id_in_cell, loosely
from streammon._files.input_settings import InputSettings
from streammon._files.readings.column_names import date_order_in, key_of, split_unit, zone_in
from streammon._files.readings.report import (
    ABOVE_HEADER,
    BLANK,
    REPEATED_HEADER,
    Report,
    listed,
    shown,
)
from streammon._files.tables.containers import open_tables
from streammon._files.tables.numbers import MISSING
from streammon._files.tables.table import Row, Table
from streammon._files.times import dates, local_time
from streammon._files.times.stamps import CLOCK, KIND, Kind, read_stamps
from streammon._files.writing import plain_cell

_NEEDED = ("platform", "panel", "coating")
_TIMES = ("failure_time", "last_sound_time")
_COLUMNS = {key_of(name): name for name in (*_NEEDED, *_TIMES, "group")}
_COLUMNS |= {"platformid": "platform", "panelid": "panel", "coatingclass": "coating"}
_COLUMNS |= {"failuredate": "failure_time", "lastsounddate": "last_sound_time"}


def read_panels(path: Path, settings: InputSettings) -> tuple[list[PanelRecord], list[str]]:
    """The records of a panels file, and notices. Every row is a label, so a bad one is an error."""
    records: dict[tuple[str, str], PanelRecord] = {}
    notices: list[str] = []
    passed: list[InputError] = []
    sheets = 0
    # --sheet is about the readings.
    with closing(open_tables(path, settings.model_copy(update={"sheet": ()}), _score)) as tables:
        for table in tables:
            sheets += 1
            if (at := table.find_header(_score)) is None:
                passed.append(_no_header(table))
                continue
            for record in _records(table, at, settings):
                first = records.setdefault((record.platform, record.panel), record)
                if dataclasses.replace(record, source=first.source) != first:
                    raise InputError(
                        f"{record.source}: panel {record.panel} of {record.platform} is listed "
                        f"with other values at {first.source}; keep one row"
                    )
            notices += table.report.notices + table.report.skip_notices()
    if len(passed) == sheets:
        raise passed[0]
    if not records:
        notices.append(f"warning: {path}: it lists no panels")
    return list(records.values()), notices + [f"sheet skipped: {error}" for error in passed]


def match_ids(
    records: list[PanelRecord], platforms: Mapping[str, Series]
) -> tuple[list[PanelRecord], list[str]]:
    """Give back to ids the case and leading zeros that the readings have: 833 is 00833."""
    by_loose_id = _by_loose_id(list(platforms))
    listed_ids = {(record.platform, record.panel) for record in records}
    matched, notices = [], []
    for record in records:
        platform = by_loose_id.get(loosely(record.platform), record.platform)
        panels = list(platforms[platform].current_ua) if platform in platforms else []
        panel = _by_loose_id(panels).get(loosely(record.panel), record.panel)
        if (platform, panel) not in listed_ids:
            listed_ids.add((platform, panel))
            notices.append(
                f"{record.source}: {record.platform}/{record.panel} is taken to be "
                f"{platform}/{panel} of the readings"
            )
            record = dataclasses.replace(record, platform=platform, panel=panel)
        matched.append(record)
    return matched, notices


def _by_loose_id(ids: list[str]) -> dict[str, str]:
    alike: dict[str, list[str]] = {}
    for name in ids:
        alike.setdefault(loosely(name), []).append(name)
    return {loose: names[0] for loose, names in alike.items() if len(names) == 1}


def _role(cell: str) -> str | None:
    return _COLUMNS.get(key_of(split_unit(cell[:200])[0]).removesuffix("utc"))


def _score(cells: list[str]) -> int:
    roles = set(map(_role, cells)) - {None}
    return len(roles) if roles.issuperset(_NEEDED) else 0


def _no_header(table: Table) -> InputError:
    rows = [row for row in table.head if not row.is_blank()]
    if not rows:
        return table.report.error("it is empty")
    likely = max(rows, key=lambda row: len(set(map(_role, row.cells)) - {None}))
    lacking = [name for name in _NEEDED if name not in map(_role, likely.cells)]
    return table.report.error(
        f"no {' or '.join(lacking)} column among {listed(likely.cells)}; "
        "a panels file has the columns platform, panel, coating and failure_time",
        likely.line,
    )


def _columns(header: Row, report: Report) -> dict[str, int]:
    roles = [_role(cell) for cell in header.cells]
    unused = [c for c, role in zip(header.cells, roles, strict=True) if c.strip() and not role]
    for role in filter(None, roles):
        if roles.count(role) > 1:
            raise report.error(f"two columns are named {role}; keep one", header.line)
    # Left unread, a misspelt failure_time would make every panel sound.
    absent = [key for key, role in _COLUMNS.items() if role not in roles]
    for cell in unused:
        key = "failuretime" if "fail" in key_of(cell) else key_of(cell)
        if close := difflib.get_close_matches(key, absent, n=1, cutoff=0.75):
            cause = f"unknown column {shown(cell)} (did you mean {_COLUMNS[close[0]]!r}?)"
            raise report.error(f"{cause}; rename it", header.line)
    if unused:
        report.note(f"columns not used: {listed(unused)}")
    return {role: index for index, role in enumerate(roles) if role}


def _records(table: Table, at: int, settings: InputSettings) -> list[PanelRecord]:
    report, header = table.report, table.head[at]
    columns = _columns(header, report)
    for row in table.head[:at]:
        report.skip(BLANK if row.is_blank() else ABOVE_HEADER, row.line, row.text().strip(" ,"))

    def refuse(row: Row, reason: str) -> None:
        raise report.error(f"{reason}; put quotes round text that holds a comma", row.line)

    rows: dict[int, dict[str, str]] = {}
    for block in table.blocks(at + 1, len(header.cells), refuse, typed=True):
        for row in block.rows():
            cells = {role: row.cells[index].strip() for role, index in columns.items()}
            if reason := _not_a_panel(row, cells, header, is_first=not rows):
                report.skip(reason, row.line, "" if reason == BLANK else row.text())
            else:
                rows[row.line] = cells
    titles = [header.cells[columns[role]] for role in _TIMES if role in columns]
    times = _times(rows, titles, header.line, table, settings)
    return [_record(line, cells, times, report) for line, cells in rows.items()]


def _not_a_panel(row: Row, cells: dict[str, str], header: Row, *, is_first: bool) -> str | None:
    filled = [cell.strip() for cell in row.cells if cell.strip()]
    if not filled:
        return BLANK
    if _score(row.cells) and list(map(_role, row.cells)) == list(map(_role, header.cells)):
        return REPEATED_HEADER
    if len(filled) == 1 and filled[0].startswith(("#", "```")):
        return "a comment"
    if filled[0].lower().rstrip(":") in ("total", "totals", "sum") and not cells["coating"]:
        return "a total"
    bracketed = all(cell[0] + cell[-1] in ("()", "[]") for cell in filled)
    if is_first and (bracketed or not (cells["platform"] or re.search(r"\d", row.text()))):
        return "units"
    return None


def _times(
    rows: dict[int, dict[str, str]],
    titles: list[str],
    header_line: int,
    table: Table,
    settings: InputSettings,
) -> dict[tuple[int, str], float]:
    report = table.report
    cells = {
        (line, role): row[role]
        for line, row in rows.items()
        for role in _TIMES
        if row.get(role, "").lower() not in MISSING - {"#n/a"}
    }
    if not cells:
        return {}
    stamps, lines = read_stamps(list(cells.values())), np.array([line for line, _ in cells])

    def refuse_any(unreadable: NDArray[np.bool_]) -> None:
        if unreadable.any():
            (line, role), text = list(cells.items())[unreadable.argmax()]
            cause = f"{role} {shown(text)} is no date; write it like 2026-03-14, or leave it empty"
            raise report.error(cause, line)

    refuse_any(stamps[:, KIND] == Kind.UNREADABLE)
    refuse_any((stamps[:, KIND] == Kind.NUMBER) & (stamps[:, CLOCK] < 30_000))
    order = next(filter(None, map(date_order_in, titles)), settings.date_order)
    clock, offsets = dates.settle(stamps, lines, report, order, table.serial_shift_days)
    refuse_any(np.isnan(clock))
    if (local := np.isnan(offsets)).any():
        in_header = next(filter(None, map(zone_in, titles)), None)
        zone = local_time.choose_zone(in_header, settings.timezone, report, header_line)
        offsets[local] = local_time.offsets_of(clock[local], zone)[0]
    return dict(zip(cells, (np.round((clock - offsets) * 1000) / 1000).tolist(), strict=True))


def _record(
    line: int, cells: dict[str, str], times: dict[tuple[int, str], float], report: Report
) -> PanelRecord:
    platform, panel = (id_in_cell(what, cells[what], report, line) for what in _NEEDED[:2])
    if not (platform and panel):
        raise report.error(f"the {'panel' if platform else 'platform'} is empty", line)
    failure, last_sound = (times.get((line, role)) for role in _TIMES)
    if failure is not None and last_sound is not None and last_sound > failure:
        raise report.error("last_sound_time is after failure_time", line)
    coating, group = (_label(role, cells, report, line) for role in ("coating", "group"))
    return PanelRecord(
        platform,
        panel,
        coating_class(coating),
        failure,
        last_sound,
        group or None,
        report.where(line),
    )


def _label(role: str, cells: dict[str, str], report: Report, line: int) -> str:
    text = " ".join(unicodedata.normalize("NFC", plain_cell(cells.get(role, ""))).split())
    if any(unicodedata.category(c) == "Cc" for c in text) or text[:1] + text[-1:] == "#!":
        raise report.error(f"{role} {shown(text)} is not a name", line)
    text = text.translate(dict.fromkeys(map(ord, "\u2010\u2011–—"), "-"))
    return "" if text.lower() in MISSING - {"none"} else text
