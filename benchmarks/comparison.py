"""`compare` on simulated tests that are looked at daily: `python -m benchmarks.comparison`."""

import argparse
import math
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from streammon._calibration.life.survival import Bounds
from streammon._comparison.coatings import compare
from streammon._core.times import DAY
from streammon_simulators.chamber import simulate_chamber
from streammon_simulators.fleet import START

_PANELS = 6
_CASES = {
    "2 equal": (1, 1),
    "ratio 1.5": (1.5, 1),
    "ratio 2": (2, 1),
    "3 equal": (1,) * 3,
    "5 equal": (1,) * 5,
}


def one_test(lives: tuple[float, ...], seed: int) -> tuple[float, bool, float, bool]:
    """The first day with a winner, whether that was the first coating, the day of the last
    failure, and whether the last interval holds the true ratio of the first two."""
    coatings = {f"c{n}": life for n, life in enumerate(lives)}
    platforms, cause = _PANELS * len(lives) // 3, ("exposure", "charge", "hidden")[seed % 3]
    fleet = simulate_chamber(seed, platforms=platforms, days=1, coatings=coatings, cause=cause)
    ages = {p: (fleet.true_failure[p.platform, p.panel] - START) / DAY for p in fleet.panels}

    def look(day: int) -> dict[str, list[Bounds]]:
        classes: dict[str, list[Bounds]] = {name: [] for name in coatings}
        for panel, age in ages.items():
            seen = (math.ceil(age) - 1, math.ceil(age)) if age <= day else (day, math.inf)
            classes[panel.coating].append(Bounds(panel.platform, *seen))
        return classes

    decided, winner, last = math.inf, None, math.ceil(max(ages.values()))
    for day in range(math.ceil(min(ages.values())), last + 1):
        if winner := next(
            (p.better for p in compare(look(day), look_ahead=False).pairs if p.better), None
        ):
            decided = day
            break
    low, _, high = compare(look(last), look_ahead=False).pairs[0].fit.life_ratio()
    return decided, winner == "c0", last, low <= lives[0] / lives[1] <= high


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=list(_CASES))
    parser.add_argument("--seed", type=int, default=9000)
    parser.add_argument("--tests", type=int, default=200)
    parser.add_argument("--jobs", type=int, default=2)
    given = parser.parse_args()
    with ProcessPoolExecutor(given.jobs) as pool:
        for name in given.cases:
            first = given.seed + 1000 * list(_CASES).index(name)
            rows = pool.map(
                one_test, [_CASES[name]] * given.tests, range(first, first + given.tests)
            )
            decided, is_right, last, holds = np.array(list(rows)).T
            text = f"{name}: a winner in {np.isfinite(decided).mean():.1%}"
            text += f", the interval holds {holds.mean():.1%}"
            if "ratio" in name:
                saved = np.maximum(last - decided, 0).mean()
                text += f", the right one in {is_right.mean():.1%}"
                text += f", saves {saved:.0f} of {last.mean():.0f} days"
            print(text, flush=True)
