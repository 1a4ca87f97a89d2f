"""What people wait for, on a simulated lab of 24 panels and at ten times that.

`python -m benchmarks.answers` times a fit, its adoption, `compare` and `report`.
"""

import argparse
import os
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from streammon._forecast.model import Model
from streammon._parallel.child import Child
from streammon._store.database import transaction
from streammon._store.logbook import PERSON
from streammon._store.models import save_method
from streammon_simulators.chamber import simulate_chamber
from tests.support.command import COMMAND
from tests.support.rig import Rig


def _timed(work: Callable[[], object]) -> str:
    began, before = time.perf_counter(), sum(os.times()[:4])
    work()
    return (
        f"{time.perf_counter() - began:.2f} s ({sum(os.times()[:4]) - before:.2f} s of processor)"
    )


def measure(folder: Path, platforms: int) -> dict[str, str]:
    coatings = {"a": 0.8, "b": 1.0, "c": 1.6}
    fleet = simulate_chamber(0, platforms=platforms, days=42, coatings=coatings)
    rig, fitted = Rig(folder), {}
    save_method(rig.db, rig.method)
    with transaction(rig.db):
        for entry in fleet.logbook(every_days=7):
            rig.engine.fleet.add_entry(entry, PERSON)
    for platform, series in fleet.platforms.items():
        for start in range(0, len(series), 4000):
            rig.send(platform, list(series.rows(slice(start, start + 4000))))
    rig.settle()

    def fit() -> None:
        fitted.update(Child("streammon._live.learning.fit:fit", state=str(folder)).result.result())

    def adopt() -> None:
        with transaction(rig.db):
            rig.engine.fleet.adopt(Model.model_validate_json(fitted["model"]))
        rig.settle()

    def command(*words: object) -> None:
        subprocess.run(
            [*COMMAND, *map(str, words), "--state", folder], check=True, capture_output=True
        )

    return {
        "fit": _timed(fit),
        "adopting it": _timed(adopt),
        "compare": _timed(lambda: command("compare")),
        "report": _timed(lambda: command("report", "--out", folder / "r.html")),
        "its size": f"{(folder / 'r.html').stat().st_size / 1e6:.1f} MB",
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("platforms", type=int, nargs="*", default=[8, 80])
    for count in parser.parse_args().platforms:
        with tempfile.TemporaryDirectory() as scratch:
            figures = ", ".join(f"{k} {v}" for k, v in measure(Path(scratch), count).items())
        print(f"{count} platforms of 42 days: {figures}", flush=True)
