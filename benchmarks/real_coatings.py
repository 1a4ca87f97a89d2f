"""The life model on real outdoor weathering of an epoxy: `python -m benchmarks.real_coatings DIR`.

DIR holds `readings.csv` and `logbook.csv` of the NIST data. Each group is left out in turn.
"""

import sys
from pathlib import Path

import numpy as np

from streammon._calibration.calibration import Plan
from streammon._calibration.evaluation.backtest import evaluate
from streammon._calibration.evaluation.scores import bootstrap_ratio
from streammon._calibration.fit import FitOptions
from streammon._calibration.lab import gather
from streammon._core.settings import Settings
from streammon._core.times import DAY
from streammon._files.input_settings import InputSettings
from streammon._files.logbook_file import read_logbook
from streammon._files.readings.reader import read_file
from streammon._parallel.executor import Executor
from streammon._pipeline.method import Method


def scores(folder: Path, level: float) -> list[tuple[str, float, float, float]]:
    """For each forecast: its group, the scores of `auto` and `calendar`, and whether it held."""
    settings = Method(Settings(profile="outdoor", fails_at=[f"damage>={level}"])).settings
    entries, _ = read_logbook(folder / "logbook.csv", InputSettings())
    lab, _ = gather(read_file(folder / "readings.csv"), [], settings, Executor(), entries)
    rows = []
    for day in (14, 21, 28):
        for trial in evaluate(lab, Plan(FitOptions()), day, [], Executor()).trials:
            auto, calendar = (trial.outcome(name, DAY) for name in ("auto", "calendar"))
            rows.append(
                (
                    trial.record.platform,
                    auto.interval_score(),
                    calendar.interval_score(),
                    auto.inside,
                )
            )
    return rows


if __name__ == "__main__":
    found = {level: scores(Path(sys.argv[1]), level) for level in (0.25, 0.3, 0.35)}
    for name, rows in {**found, "0.25 and 0.3": found[0.25] + found[0.3]}.items():
        groups, auto, calendar, held = (np.array(column) for column in zip(*rows, strict=True))
        ratio = bootstrap_ratio(auto, calendar, groups.tolist())
        print(
            f"Damage {name}: {len(rows)} forecasts, score {auto.mean():.0f} days, over the "
            f"calendar's {ratio.value:.3f} ({ratio.low:.2f} to {ratio.high:.2f}), "
            f"window holds {held.mean():.0%}"
        )
