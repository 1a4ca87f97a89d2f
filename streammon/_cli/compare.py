"""`streammon compare`."""

import json
from typing import Annotated

import typer

from streammon._cli.config import Config
from streammon._cli.console import notice
from streammon._cli.fitting import print_table
from streammon._cli.flags import configured
from streammon._cli.records import RECORD_FLAGS, AtLeast, Files, load_record
from streammon._cli.workers import Jobs, Scheduler, open_executor


@configured(*RECORD_FLAGS)
def compare(
    config: Config,
    files: Files = None,
    at_least: AtLeast = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON instead of tables.")] = False,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
) -> None:
    """Say which coating lasts longest, and whether the test may stop."""
    from streammon._calibration.tracing import traces_of
    from streammon._comparison import coatings, wording
    from streammon._report.document import lives_in

    record = load_record(files, config)
    with open_executor(jobs, scheduler) as executor:
        lives = lives_in(record, traces_of(record, executor))
    comparison = coatings.compare(coatings.by_coating(lives))
    for text in wording.cautions(lives):
        notice(text)
    if as_json:
        print(json.dumps(wording.as_json(comparison, at_least), indent=2))
        return
    print(wording.verdict(comparison))
    for name, fit in comparison.fits.items():
        print(end=f"{wording.shown_verdict(name, fit, at_least)}\n" if at_least else "")
    if comparison.fits:
        print_table("Coatings", wording.coatings_table(comparison))
    if comparison.pairs:
        print_table("Pairs", wording.pairs_table(comparison))
        print(f"\n{wording.METHOD}")
