"""`streammon report`."""

from pathlib import Path
from typing import Annotated

import typer

from streammon._cli.config import Config
from streammon._cli.console import notice
from streammon._cli.fitting import check_output
from streammon._cli.flags import configured
from streammon._cli.records import RECORD_FLAGS, AtLeast, Files, Learn, load_record, with_learning
from streammon._cli.workers import Jobs, Scheduler, open_executor
from streammon._core.errors import InputError


@configured(*RECORD_FLAGS)
def report(
    config: Config,
    files: Files = None,
    out: Annotated[
        Path, typer.Option(metavar="FILE.html", help="The file to write, or a folder for it.")
    ] = Path("report.html"),
    at_least: AtLeast = None,
    learn: Learn = False,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
) -> None:
    """Write the report of a test: the verdict, each panel's life, the exposure and the charts."""
    from streammon._calibration.tracing import traces_and_results_of
    from streammon._report.document import MOST_PHOTO_BYTES, write_report
    from streammon._store.record import snapshot, stored_photos

    out = out / "report.html" if out.is_dir() or not out.suffix else out
    if out.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--out {out}: the report is an HTML file; for a PDF, open it and print")
    check_output("--out", out, [*(files or ()), config.panels, config.logbook])
    record, photos = load_record(files, config), []
    if not files:
        with snapshot(config.state) as db:
            photos = stored_photos(db, MOST_PHOTO_BYTES)
    with open_executor(jobs, scheduler) as executor:
        record = with_learning(record, executor) if learn else record
        traced = traces_and_results_of(record, executor)
    write_report(out, record, traced, config.mass_loss, photos, at_least)
    notice(f"Wrote {out}")
