"""Join a time that is spread over columns: year, month and day or day of the year; hour, minute."""

import calendar
from collections.abc import Mapping
from datetime import date, timedelta
from itertools import repeat


def dates_of(parts: Mapping[str, list[str]]) -> list[str]:
    """ISO dates. A row whose parts make none keeps them as they are, to be shown in a message."""
    names = ("year", "day_of_year") if "day_of_year" in parts else ("year", "month", "day")
    rows = list(zip(*(parts[name] for name in names), strict=True))
    known = {row: _date(row) for row in set(rows)}
    return [known[row] for row in rows]


def clocks_of(parts: Mapping[str, list[str]], *, packed: bool) -> list[str]:
    """Times of day. With `packed`, an hour of 630 is 06:30."""
    if "hour" not in parts:
        return ["00:00"] * len(parts["year"])
    minutes, seconds = (parts.get(name) or repeat("0") for name in ("minute", "second"))
    return list(map(_clock, parts["hour"], minutes, seconds, repeat(packed)))


def _whole(cell: str) -> int:
    number = float(cell.replace(",", "."))
    if not number.is_integer():
        raise ValueError(cell)
    return int(number)


def _date(cells: tuple[str, ...]) -> str:
    try:
        year, *rest = map(_whole, cells)
        year += 0 if year > 99 else 2000 if year < 69 else 1900
        if len(rest) == 2:
            return date(year, *rest).isoformat()
        if 1 <= rest[0] <= 365 + calendar.isleap(year):
            return (date(year, 1, 1) + timedelta(rest[0] - 1)).isoformat()
    except (ValueError, OverflowError):
        pass
    return " | ".join(cells)


def _clock(hour: str, minute: str, second: str, packed: bool) -> str:
    if ":" in hour:
        return hour
    try:
        hours, minutes = divmod(_whole(hour), 100) if packed else (_whole(hour), _whole(minute))
        return f"{hours}:{minutes:02}:{float(second.replace(',', '.')):06.3f}"
    except (ValueError, OverflowError):
        return f"{hour} | {minute}"
