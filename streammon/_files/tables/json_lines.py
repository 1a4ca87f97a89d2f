"""JSON Lines of readings as a table in long layout, so that one set of rules reads all files."""

import json
import re
from collections.abc import Iterable, Iterator
from typing import Any

from streammon._core.channels import BUILT_IN
from streammon._files.readings.report import BLANK, Report, listed
from streammon._files.tables.numbers import exact_text
from streammon._files.tables.table import Batch, Row
from streammon._files.writing import safe_cell

CONTAINER = "JSON Lines"
NOT_JSON = "not a whole JSON reading on one line"
_KEYS = ("time", "platform", *BUILT_IN)
_MOST_UNKNOWN_KEYS = 50
_START = re.compile(r'\s*(\[\s*)?\{\s*("|$)')


def is_json(lines: list[str]) -> bool:
    return any(_START.match(line) for line in lines[:5])


def json_rows(batches: Iterable[list[str]], report: Report) -> Iterator[Batch]:
    yield [Row(0, [*_KEYS, "panel", "current_ua"])]
    unknown: set[str] = set()
    line = 0
    for batch in batches:
        rows = []
        for text in batch:
            line += 1
            for record in _records(text, line, report):
                rows += [Row(line, cells) for cells in _cells(record, unknown)]
        yield rows
    if unknown:
        report.unused = sorted(unknown)
        report.note(f"keys not used: {listed(report.unused)}")


def _records(text: str, line: int, report: Report) -> list[dict[str, Any]]:
    text = text.strip().removesuffix(",")
    if text in ("", "[", "]"):
        report.skip(BLANK, line)
        return []
    try:
        value = json.loads(text)
    except (ValueError, RecursionError):
        value = None
    records = value if isinstance(value, list) else [value]
    if all(isinstance(record, dict) for record in records):
        return records
    report.skip(NOT_JSON, line, text)
    return []


def _cells(record: dict[str, Any], unknown: set[str]) -> Iterator[list[str]]:
    shared = dict.fromkeys(_KEYS, "")
    currents = {}
    for key, value in record.items():
        name = key.strip().lower()
        if name in shared:
            shared[name] = _text(value)
        elif name == "current_ua" and isinstance(value, dict):
            currents.update(value)
        elif name == "current_ua" or name.startswith("current_ua_"):
            currents[key.strip()[len("current_ua_") :] or "1"] = value
        elif len(unknown) < _MOST_UNKNOWN_KEYS:
            unknown.add(key)
    for panel, value in (currents or {"": None}).items():
        yield [*shared.values(), safe_cell(panel), _text(value)]


def _text(value: object) -> str:
    if isinstance(value, float):
        return exact_text(value)
    return "" if value is None else str(value)
