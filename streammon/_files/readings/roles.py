"""Give the columns of a header their roles, by the user's mapping and then by their names."""

import difflib
import re

from streammon._core.errors import InputError
from streammon._core.reading import is_id
from streammon._files.input_settings import InputSettings
from streammon._files.readings import column_names as names
from streammon._files.readings.column_names import key_of, read_name
from streammon._files.readings.report import Report, listed, shown
from streammon._files.readings.units import UNITS, quantity_of
from streammon._files.tables.table import HEAD_ROWS, Row, Table
from streammon._files.times.stamps import has_time_of_day, is_stamp, is_time_of_day
from streammon._files.times.zones import parse_zone

MOST_UNIT_ROWS = 3


class NoReadingsError(InputError):
    """The table has no header of readings, or no rows. A workbook's other sheets may."""


def header_score(cells: list[str], mapping: dict[str, str]) -> int:
    """How many roles a row names, if they include a time and a channel."""
    roles = {read_name(cell).role for cell in cells if not cell[:1].isdigit()}
    roles |= {role for role, name in mapping.items() if places_of(cells, name)}
    has_channel = any(role and quantity_of(role) in UNITS for role in roles)
    return len(roles - {None}) if has_channel and roles & {"time", "date"} else 0


def places_of(cells: list[str], name: str) -> list[int]:
    """The columns that a mapping's value names: in full, without the unit, or as `#3`."""
    if number := re.fullmatch(r"#([1-9]\d*)", name):
        index = int(number[1]) - 1
        is_name = index < len(cells) and re.match(r"\s*[^\W\d]", cells[index])
        return [index] if is_name else []
    for spelling in (
        lambda text: names.tidy(text).casefold(),
        key_of,
        lambda text: key_of(text if text is name else names.split_unit(text)[0]),
    ):
        wanted = spelling(name)
        if wanted and (found := [i for i, cell in enumerate(cells) if spelling(cell) == wanted]):
            return found
    return []


def no_header(table: Table, settings: InputSettings) -> NoReadingsError:
    where = table.report.where
    rows = [row for row in table.head[:HEAD_ROWS] if not row.is_blank()]
    if not rows:
        return NoReadingsError(f"{where()}: it is empty")
    likely = max(rows, key=lambda row: sum(bool(re.match(r"\s*[^\W\d]", c)) for c in row.cells))
    for role, name in settings.column.items():
        if name and not places_of(likely.cells, name):
            return NoReadingsError(f"{where(likely.line)}: {_absent(likely, role, name)}")
    timed = {"time", "date"} & {*settings.column, *(read_name(c).role for c in likely.cells)}
    lacking = "RH, conductance, temperature or current" if timed else "time"
    return NoReadingsError(
        f"{where(likely.line)}: no {lacking} column is recognised among "
        f"{listed([cell for cell in likely.cells if cell.strip()])}; name the columns, as in "
        "--column time=NAME --column rh=NAME --column current_1=NAME --unit current=uA"
    )


def _absent(header: Row, role: str, name: str) -> str:
    cells = [cell.strip() for cell in header.cells if cell.strip()]
    close = difflib.get_close_matches(name, cells, n=1)
    hint = f"did you mean {shown(close[0])}?" if close else f"the columns are {listed(cells)}"
    return f"no column is named {shown(name)}, as --column {role} has it; {hint}"


def choose_columns(table: Table, at: int, mapping: dict[str, str]) -> dict[str, int]:
    header, report = table.head[at], table.report
    columns = {}
    for role, name in mapping.items():
        if name and not (places := places_of(header.cells, name)):
            raise report.error(_absent(header, role, name), header.line)
        if name and len(places) > 1:
            raise _rivals(report, header, role, places)
        if name:
            columns[role] = places[0]
    offers: dict[str, list[tuple[int, bool, int]]] = {}
    for index, cell in enumerate(header.cells):
        offered, rank, _ = read_name(cell)
        if offered and offered not in mapping and index not in columns.values():
            zoneless = offered == "time" and not parse_zone(names.zone_in(cell) or "")
            offers.setdefault(offered, []).append((rank, zoneless, index))
    if "current" in offers and "panel" not in {*offers, *columns}:
        # With no panel to go by, a bare `Current` may be the battery's.
        offers["current"] = [offer for offer in offers["current"] if offer[0] == names.OWN]
    for role, offer in offers.items():
        best = [index for *rank, index in offer if tuple(rank) == min(offer)[:2]]
        # An Acuity sheet's later namesakes are its owner's, and temperatures change no result.
        if len(best) > 1 and not (is_acuity(header) or role.endswith("_temp")):
            raise _rivals(report, header, role, best)
        if len(best) > 1:
            report.note(f"{len(best)} columns could be {role}; the first is used", header.line)
        if best:
            columns[role] = best[0]
    _settle_date(columns, table.head[at + 1 : at + HEAD_ROWS])
    _settle_endings(columns, table.head[at + 1 : at + HEAD_ROWS])
    _settle_panels(columns, header, report)
    if mapping.get("panel") and "panel" not in columns:
        cause = "--column panel needs the one column of currents too: give --column current=NAME"
        raise report.error(cause, header.line)
    return dict(sorted(columns.items(), key=lambda item: item[1]))


def _rivals(report: Report, header: Row, role: str, places: list[int]) -> InputError:
    rivals = ", ".join(f"{shown(header.cells[i])} (#{i + 1})" for i in places[:8])
    cause = f"{role} could be any of {rivals}; choose one, as in --column '{role}=#{places[0] + 1}'"
    return report.error(cause, header.line)


def _settle_date(columns: dict[str, int], rows: list[Row]) -> None:
    """Keep a date column only beside a time of day."""
    if "date" not in columns:
        return
    date = columns.pop("date")
    time = columns.setdefault("time", date)
    cells = [row.cells[time] for row in rows if time < len(row.cells)]
    whole = [cell for cell in cells if re.search(r"\d{5}|\d[-/.]\w+[-/.]\d\d+\b.|\d{4}\D", cell)]
    if any(
        has_time_of_day(row.cells[date])
        for row in rows[MOST_UNIT_ROWS:] or rows
        if date < len(row.cells)
    ):
        columns["time"] = time if whole else date
    elif time != date and (2 * sum(map(is_time_of_day, cells)) > len(whole) or not whole):
        columns["date"] = date


def _settle_endings(columns: dict[str, int], rows: list[Row]) -> None:
    """Keep a column of zones or of AM and PM only where it finishes the times."""
    whole = [row.cells for row in rows if len(row.cells) > max(columns.values(), default=0)]
    for role in names.TIME_ENDINGS:
        if role in columns:
            parts = [columns[part] for part in ("date", "time", role) if part in columns]
            filled = (cells for cells in whole if cells[columns[role]].strip())
            if not any(is_stamp(" ".join(cells[i] for i in parts)) for cells in filled):
                del columns[role]


def _settle_panels(columns: dict[str, int], header: Row, report: Report) -> None:
    """Keep a panel column only beside one column of currents."""
    if "current" not in columns:
        if "panel" in columns and [r for r in columns if r.startswith("current")] == ["current_1"]:
            columns["current"] = columns.pop("current_1")
        else:
            columns.pop("panel", None)
    elif "panel" not in columns:
        if "current_1" in columns:
            raise _rivals(report, header, "current_1", [columns["current"], columns["current_1"]])
        columns["current_1"] = columns.pop("current")
    for role, index in columns.items():
        if role.startswith("current_") and not is_id(role.removeprefix("current_")):
            raise report.error(
                f"the panel id in {shown(header.cells[index])} must be 1 to 64 letters, digits, "
                f"'_' or '-'; rename it, or give --column 'current_ID=#{index + 1}'",
                header.line,
            )
    if not {"time"} < columns.keys() - {"date", "platform", *names.TIME_ENDINGS}:
        raise NoReadingsError(
            f"{report.where(header.line)}: a time and at least one channel are needed; "
            "name the columns with --column ROLE=NAME"
        )


def is_acuity(header: Row) -> bool:
    return any(
        name.rank == names.ACUITY and name.role != "time" for name in map(read_name, header.cells)
    )
