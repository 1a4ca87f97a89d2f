"""Puts the whole report together: what a customer reads first comes first."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from streammon._charts.page import PageSection, write_page
from streammon._comparison.coatings import by_coating, compare
from streammon._comparison.sites import Exposure
from streammon._core.errors import InputError
from streammon._core.logbook import Entry
from streammon._core.mass_loss_settings import MassLossSettings
from streammon._core.messages import Output
from streammon._core.times import iso
from streammon._pipeline.lifetimes import Lifetime, lifetimes
from streammon._pipeline.record import Record
from streammon._pipeline.trace import PanelTrace
from streammon._report import panels
from streammon._report.coatings import coating_sections
from streammon._report.sites import month_sections, site_rows, site_sections
from streammon._store.record import Photo

MOST_PHOTO_BYTES = 40 * 2**20


def lives_in(record: Record, traces: Sequence[PanelTrace]) -> list[Lifetime]:
    return lifetimes(traces, use_detector=record.method.settings.profile == "lab")


def write_report(
    path: Path,
    record: Record,
    traced: tuple[Sequence[PanelTrace], Mapping[str, Sequence[Output]]],
    mass_loss: MassLossSettings,
    photos: Sequence[tuple[Entry, Photo | None]] = (),
    hours: float | None = None,
) -> list[Exposure]:
    """Returns the rows of the sites, which it has had to work out."""
    traces, results = traced
    lives, rows, each = (
        lives_in(record, traces),
        site_rows(record, mass_loss),
        panels.panels_of(record, results),
    )
    try:
        coatings = coating_sections(compare(by_coating(lives)), lives, hours)
    except InputError as error:
        coatings = [PageSection("Verdict", f"{error}.")]
    exposure, is_outdoor = site_sections(record, rows), record.method.settings.profile == "outdoor"
    # A site with no coatings is watched for its own sake.
    is_site = is_outdoor and not any(life.trace.coating for life in lives)
    sections = [
        *(exposure if is_site else coatings + exposure),
        *(month_sections(rows) if is_outdoor else ()),
        *panels.outlook_sections(each, results),
        *panels.inspection_sections(record, photos),
        *panels.chart_sections(each, record, mass_loss),
    ]
    subject = (
        next(iter(record.readings))
        if len(record.readings) == 1
        else f"{len(record.readings)} platforms"
    )
    span = [iso(time)[:10] for t in traces for time in (t.start, t.end.time)]
    write_page(
        path,
        f"Coating report: {subject}" + (f", {min(span)} to {max(span)}" if span else ""),
        sections,
    )
    return rows
