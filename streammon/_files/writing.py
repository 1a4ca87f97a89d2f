"""Write readings and panels files that the readers take back unchanged."""

import csv
import re
from collections.abc import Iterable, Sequence
from typing import TextIO

from streammon._core.channels import BUILT_IN, channel_column, current_column
from streammon._core.panels import PanelRecord
from streammon._core.reading import Reading
from streammon._core.times import iso
from streammon._files.tables.numbers import LITERAL

_LIKE_A_CODE = re.compile(r"-?[679]9+\.(0|9+)|-888\.88")
_FORMULA_STARTS = ("=", "+", "-", "@")


def safe_cell(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    risky = text.lstrip("'").lstrip().startswith(_FORMULA_STARTS) or text.startswith(("\t", "\r"))
    return "'" + text if risky else text


def plain_cell(text: str) -> str:
    """Undo `safe_cell`."""
    return text[1:] if text.startswith("'") and safe_cell(text[1:]) == text else text


def write_readings(
    stream: TextIO,
    platforms: Iterable[tuple[str, Iterable[Reading]]],
    panels: Sequence[str],
    *,
    platform_column: bool,
    further_channels: Iterable[str] = (),
) -> None:
    """Write each platform's readings, with one current column for each of `panels`."""
    channels = [*BUILT_IN, *sorted(set(further_channels) - set(BUILT_IN))]
    names = ["time", *map(channel_column, channels), *map(current_column, panels)]
    stream.write(",".join(["platform", *names] if platform_column else names) + "\n")
    for platform, readings in platforms:
        lead = safe_cell(platform) + "," if platform_column else ""
        for reading in readings:
            values = (*map(reading.channels.get, channels), *map(reading.current_ua.get, panels))
            cells = ["" if value is None else _number(float(value)) for value in values]
            stream.write(f"{lead}{iso(reading.time)},{','.join(cells)}\n")


def _number(value: float) -> str:
    text = repr(value)
    is_like_a_code = (value <= -99 or value >= 999) and _LIKE_A_CODE.fullmatch(text)
    return text + LITERAL if is_like_a_code else text


def write_panels(stream: TextIO, records: Iterable[PanelRecord]) -> None:
    """Write a panels file. `last_sound_time` and `group` appear only where a record has one."""
    rows = [
        {
            "platform": safe_cell(record.platform),
            "panel": safe_cell(record.panel),
            "coating": safe_cell(record.coating or ""),
            "failure_time": _time_cell(record.failure_time),
            "last_sound_time": _time_cell(record.last_sound_time),
            "group": safe_cell(record.group or ""),
        }
        for record in records
    ]
    names = ["platform", "panel", "coating", "failure_time"]
    names += [name for name in ("last_sound_time", "group") if any(row[name] for row in rows)]
    writer = csv.DictWriter(stream, names, extrasaction="ignore", lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)


def _time_cell(time: float | None) -> str:
    return "" if time is None else iso(time)
