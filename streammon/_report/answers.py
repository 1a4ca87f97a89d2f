"""The dashboard's answers from a monitor's folder. Each runs in a child process."""

import io
from collections.abc import Callable
from pathlib import Path
from typing import Any

from streammon._calibration.tracing import traces_and_results_of, traces_of
from streammon._charts.page import PageSection
from streammon._comparison import wording
from streammon._comparison.coatings import by_coating, compare
from streammon._comparison.track_record import track_record
from streammon._core.mass_loss_settings import MassLossSettings
from streammon._parallel.executor import Executor, reporting_to
from streammon._report.coatings import coating_sections
from streammon._report.document import MOST_PHOTO_BYTES, lives_in, write_report
from streammon._report.sites import month_sections, site_rows, site_sections, write_sites
from streammon._report.track_record import track_sections
from streammon._store.issued_forecasts import issued_forecasts
from streammon._store.models import saved_method
from streammon._store.record import snapshot, stored_photos, stored_record

Json = dict[str, Any]


def answer(
    question: str,
    state: str,
    mass_loss: Json | None = None,
    hours: float | None = None,
    report: Callable[[float], None] = lambda share: None,
) -> Json:
    """The report itself is written to `report.html` in the folder."""
    with snapshot(Path(state)) as db:
        method = saved_method(db)
        assert method
        record, issued = stored_record(db, method), issued_forecasts(db)
        photos = stored_photos(db, MOST_PHOTO_BYTES) if question == "report" else []
    executor, sensors = Executor(reporting_to(report)), MassLossSettings(**mass_loss or {})
    if question == "report":
        write_report(
            Path(state, "report.html"),
            record,
            traces_and_results_of(record, executor),
            sensors,
            photos,
            hours,
        )
        return {}
    if question == "sites":
        rows = site_rows(record, sensors)
        write_sites(table := io.StringIO(), rows)
        sites = {"sites": [row._asdict() for row in rows], "csv": table.getvalue()}
        return sites | _shown(site_sections(record, rows) + month_sections(rows))
    lives = lives_in(record, traces_of(record, executor))
    if question == "coatings":
        comparison = compare(by_coating(lives))
        return wording.as_json(comparison, hours) | _shown(
            coating_sections(comparison, lives, hours)
        )
    track = track_record(lives, issued)
    parts = {
        name: getattr(track, name)._asdict() for name in ("window_50", "window_90", "over_calendar")
    }
    failures = {
        "failures": [one._asdict() for one in track.judged],
        "still_sound": track.still_sound,
    }
    return parts | failures | _shown(track_sections(track))


def _shown(sections: list[PageSection]) -> Json:
    return {"sections": [section.as_json() for section in sections]}
