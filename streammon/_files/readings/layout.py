"""Find a readings table's header, and what the rows round it say of units and zone."""

import difflib
import re
from dataclasses import dataclass, field

from streammon._core.channels import BUILT_IN
from streammon._files.input_settings import InputSettings
from streammon._files.readings import column_names as names
from streammon._files.readings.column_names import key_of, read_name
from streammon._files.readings.report import ABOVE_HEADER, BLANK, Report, listed, shown
from streammon._files.readings.roles import (
    MOST_UNIT_ROWS,
    choose_columns,
    header_score,
    is_acuity,
    no_header,
    places_of,
)
from streammon._files.readings.units import (
    UNITS,
    Unit,
    known_unit,
    own_unit,
    quantity_of,
    unit_choices,
)
from streammon._files.tables.numbers import is_number
from streammon._files.tables.table import Row, Table
from streammon._files.times.stamps import is_stamp

OWN = "streammon"
_PLAIN = "plain column names"
_MAPPED = "mapped columns"


@dataclass
class Layout:
    """`columns` gives each role's place. A channel whose unit is None does not state one."""

    name: str
    header: Row
    above: list[Row]
    columns: dict[str, int]
    below: list[Row] = field(default_factory=list)
    units: dict[str, Unit | None] = field(default_factory=dict)
    zone: str | None = None
    date_order: str | None = None
    start: int = 0

    def title(self, role: str) -> str:
        return " ".join(self.header.cells[self.columns[role]].split())


def find_layout(table: Table, settings: InputSettings) -> Layout:
    report = table.report
    at = table.find_header(lambda cells: header_score(cells, settings.column))
    if at is None:
        raise no_header(table, settings)
    header, above = table.head[at], table.head[:at]
    kind = _kind(header, above)
    named = [name for name in settings.column.values() if name]
    if named and kind != _PLAIN and not any(places_of(header.cells, name) for name in named):
        report.warn(
            f"it has none of the mapped columns ({listed(named)}), so --column and --unit are "
            f"not used and it is read in the {kind} layout"
        )
        settings = settings.model_copy(update={"column": {}, "unit": {}})
    elif named:
        kind = _MAPPED if kind in (OWN, _PLAIN) else f"{kind}, {_MAPPED}"
    layout = Layout(kind, header, above, choose_columns(table, at, settings.column))
    layout.below = _unit_rows(table.head[at + 1 :], layout)
    layout.start = at + 1 + len(layout.below)
    for row in above[: -1 if kind.endswith("TOA5") else None]:
        report.skip(BLANK if row.is_blank() else ABOVE_HEADER, row.line, row.text().strip(" ,"))
    for role in layout.columns:
        if quantity_of(role) in UNITS:
            layout.units[role] = _unit(layout, role, settings, report)
    _read_time_hints(layout)
    _describe(layout, report)
    return layout


def _kind(header: Row, above: list[Row]) -> str:
    found = [name for name in map(read_name, header.cells) if name.role]
    channels = [name for name in found if quantity_of(name.role or "") in UNITS]
    if above and key_of("".join(above[-1].cells)).startswith("toa5"):
        return "Campbell TOA5"
    if is_acuity(header):
        return "Acuity LS"
    if re.search(r"(?i)LGR S/N|\bCh ?: ?\d|^#,Date.Time", header.text()):
        return "HOBO"
    own = channels and all(name.rank == names.OWN for name in channels)
    return OWN if own and "time" in map(key_of, header.cells) else _PLAIN


def _unit_rows(rows: list[Row], layout: Layout) -> list[Row]:
    """The rows under the header that hold neither a time nor a number."""
    count = found = 0
    for index, row in enumerate(rows[: 2 * MOST_UNIT_ROWS]):
        if row.is_blank():
            continue
        cells = [row.cells[i] for i in layout.columns.values() if i < len(row.cells)]
        if found == MOST_UNIT_ROWS or any(is_number(cell) or is_stamp(cell) for cell in cells):
            break
        count, found = index + 1, found + 1
    return rows[:count]


def _under(layout: Layout, role: str) -> list[str]:
    index = layout.columns[role]
    cells = [row.cells[index].strip() for row in layout.below if index < len(row.cells)]
    return [cell for cell in cells if cell.lower() not in ("", "-", "smp", "avg", "min", "max")]


def _unit(layout: Layout, role: str, settings: InputSettings, report: Report) -> Unit | None:
    quantity, title = quantity_of(role), layout.title(role)
    in_name = names.unit_in(title, role)
    texts = [text for text in (in_name, *_under(layout, role)) if text]
    units = {unit for text in texts if (unit := known_unit(role, text))}
    if read_name(title).rank == names.ACUITY and (units or not texts):
        # Acuity software drops the µ from its headers, but not from its values.
        units = {own_unit(role) if u.scale == 1e6 else u for u in units or [own_unit(role)]}
    if stated := known_unit(role, settings.unit.get(role) or settings.unit.get(quantity, "")):
        if units and stated not in units:
            report.note(f"{shown(title)} is read in {stated.symbol}, as --unit says")
        return stated
    # Other words may stand under a name that leaves no doubt.
    doubted = not known_unit(role, in_name) if in_name else not units and key_of(title) != "rh"
    if texts and doubted:
        cause = f"the unit {shown(texts[0])} of {shown(title)} is not known"
    elif len(units) > 1:
        cause = f"the name {shown(title)} and the row of units under it disagree"
    elif not units and quantity in ("current", "conductance"):
        cause = f"{shown(title)} states no unit"
    else:
        return units.pop() if units else None
    raise report.error(f"{cause}; give --unit {role}={unit_choices(role)}", layout.header.line)


def _read_time_hints(layout: Layout) -> None:
    roles = [role for role in ("time", "date") if role in layout.columns]
    texts = [text for role in roles for text in (layout.title(role), *_under(layout, role))]
    titles = (re.match(r"(?i)\W*time ?zone\W+?([\w+-].*?)[, ]*$", r.text()) for r in layout.above)
    zones = [*map(names.zone_in, texts), *(names.zone_in(t[1]) or t[1] for t in titles if t)]
    layout.zone = next(filter(None, zones), None)
    layout.date_order = next(filter(None, map(names.date_order_in, texts)), None)


def _describe(layout: Layout, report: Report) -> None:
    report.layout = layout.name + (", one row for each panel" if "panel" in layout.columns else "")
    used = set(layout.columns.values())
    unused = [c.strip() for i, c in enumerate(layout.header.cells) if i not in used and c.strip()]
    report.unused = report.unused or unused
    if unused and layout.name in (OWN, _PLAIN, _MAPPED):
        own = ["platform", *BUILT_IN, "current_ua_1"]
        for name in unused:
            if close := difflib.get_close_matches(name.lower(), own, n=1, cutoff=0.8):
                report.warn(f"{shown(name)} is not read; is it meant to be like {close[0]!r}?")
        report.note(f"columns not used: {listed(unused)}")
