"""Load the readings and panels files of a command, and tell the user what was noticed."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from streammon._cli.console import notice, progress
from streammon._cli.flags import Flag
from streammon._core.errors import InputError

if TYPE_CHECKING:
    from streammon._cli.config import Config
    from streammon._core.logbook import Entry
    from streammon._core.panels import PanelRecord
    from streammon._core.series import Series
    from streammon._files.readings.reader import Loaded

INPUT_FLAGS: tuple[Flag, ...] = (
    Flag("input.platform", "ID", "The platform of files with no platform column."),
    Flag(
        "input.timezone", "ZONE", "The zone of local times: Europe/Oslo, UTC-05:00. Default: UTC."
    ),
    Flag("input.date_order", "dmy|mdy|ymd", "The order of dates that a file leaves open."),
    Flag("input.decimal", "point|comma", "The decimal mark, where 1,234 could be either."),
    Flag("input.encoding", "NAME", "The code page of files that are not UTF-8, such as cp1250."),
    Flag("input.sheet", "NAME", "Read only this sheet of a workbook. Repeatable.", list[str]),
    Flag(
        "input.column",
        "ROLE=NAME",
        "The column for time, date, platform, panel, rh, conductance, air_temp, surface_temp, "
        "current, current_<panel> or channel_<name>. Repeatable.",
        list[str],
    ),
    Flag("input.unit", "ROLE=UNIT", "A column's unit, as in current=nA. Repeatable.", list[str]),
    Flag("input.scale", "ROLE=FACTOR", "Multiply a column to get µA, µS or %.", list[str]),
    Flag("input.shunt", "OHMS", "The shunt that currents were logged across, as in 4.7k."),
    Flag("input.start", "TIME", "When a file of elapsed times began."),
    Flag("input.rename", "OLD=NEW", "Another id for a platform. Repeatable.", list[str]),
)


def read_with_progress(files: Sequence[Path], config: "Config") -> "Loaded":
    from streammon._files.readings.reader import read_readings

    # `folder/*.csv` takes in the panels and logbook files too.
    others = {path.resolve() for path in (config.panels, config.logbook) if path}
    if not (files := [file for file in files if file.resolve() not in others]):
        raise InputError("give readings files as well as the panels or logbook file")
    sizes = [file.stat().st_size if file.is_file() else 0 for file in files]
    with progress("Reading", sum(sizes) if all(sizes) else None) as advance:
        return read_readings(files, config.input, advance)


def load_readings(
    files: Sequence[Path], config: "Config", *, check_levels: bool = True
) -> "dict[str, Series]":
    """Each platform's readings, merged and in order."""
    from streammon._files.readings.coverage import coverage_notices

    loaded = read_with_progress(files, config)
    gaps = coverage_notices(loaded.platforms, config, check_levels=check_levels)
    for text in (*loaded.all_notices(), *gaps):
        notice(text)
    return loaded.platforms


def load_panels(
    config: "Config", platforms: "Mapping[str, Series] | None" = None
) -> "list[PanelRecord]":
    """The panels file's records. Given the readings, ids that lost zeros or case are matched."""
    if config.panels is None:
        return []
    from streammon._files.ids import match_ids
    from streammon._files.panels_file import read_panels

    records, notices = read_panels(config.panels, config.input)
    records, renamed = match_ids(records, _panels_of(platforms))
    for text in (*notices, *renamed):
        notice(text)
    return records


def load_logbook(
    config: "Config", platforms: "Mapping[str, Series] | None" = None
) -> "list[Entry]":
    """The logbook file's entries."""
    if config.logbook is None:
        return []
    from streammon._files.ids import match_ids
    from streammon._files.logbook_file import read_logbook

    entries, notices = read_logbook(config.logbook, config.input)
    entries, renamed = match_ids(entries, _panels_of(platforms))
    for text in (*notices, *renamed):
        notice(text)
    return entries


def _panels_of(platforms: "Mapping[str, Series] | None") -> dict[str, list[str]]:
    return {name: list(series.current_ua) for name, series in (platforms or {}).items()}
