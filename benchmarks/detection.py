"""The tail fit and the onset detector on simulated chambers: `python -m benchmarks.detection`."""

import argparse
import math
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from streammon._core.messages import Alarm, Cycle, Output
from streammon._core.settings import Settings
from streammon._core.times import DAY, HOUR
from streammon._pipeline.batch import feed
from streammon._pipeline.method import Method
from streammon._pipeline.platform import PlatformPipeline
from streammon_simulators._stages import PROGRAMMES
from streammon_simulators.chamber import simulate_chamber
from streammon_simulators.fleet import Fleet, PanelKey

_DAYS = 84


def _outputs(fleet: Fleet) -> dict[PanelKey, list[Output]]:
    method, found = Method(Settings()), {key: [] for key in fleet.true_failure}
    for platform, series in fleet.platforms.items():
        pipeline = PlatformPipeline.begin(platform, method)
        pipeline.forecasting = False
        for output in (output for outputs in feed(pipeline, series) for output in outputs):
            for panel in [output.panel] if output.panel else series.current_ua:
                found[platform, panel].append(output)
    return found


def _first(outputs: list[Output], kind: str) -> float:
    return next((o.time for o in outputs if isinstance(o, Alarm) and o.kind == kind), math.inf)


def _tau_errors(truth: list[tuple[float, float]], cycles: list[Cycle]) -> list[float]:
    starts, taus = np.array(truth or [(0, 1)]).T
    errors = []
    for cycle in cycles:
        if cycle.tau_hours:
            nearest = int(np.abs(starts - cycle.time).argmin())
            is_that_tail = abs(starts[nearest] - cycle.time) < 4 * HOUR
            errors.append(abs(cycle.tau_hours / taus[nearest] - 1) if is_that_tail else np.inf)
    return errors


def measure(
    seed: int, platforms: int, cadence_minutes: int = 5, programme: str = "gmw14872"
) -> dict[str, float]:
    test = {"platforms": platforms, "cadence_minutes": cadence_minutes, "programme": programme}
    sound = simulate_chamber(seed, days=_DAYS + 1, sound=True, **test)
    of_sound = _outputs(sound)
    cycles = {key: [o for o in own if isinstance(o, Cycle)] for key, own in of_sound.items()}
    errors = [e for key, own in cycles.items() for e in _tau_errors(sound.true_tau[key], own)]
    failing = simulate_chamber(seed + 1, days=_DAYS, **test)
    delays = np.array(
        [
            (_first(outputs, "coating_failure") - onset) / DAY
            for key, outputs in _outputs(failing).items()
            if (onset := failing.true_failure[key]) < failing.platforms[key[0]].time[-1] - 14 * DAY
        ]
    )
    return {
        "cycles with a tau": len(errors) / sum(map(len, cycles.values())),
        "median error of tau": float(np.median(errors or [np.nan])),
        "sound panels": len(of_sound),
        "that alarm": np.mean([_first(o, "coating_failure") < math.inf for o in of_sound.values()]),
        "with a fault": np.mean([_first(o, "sensor_fault") < math.inf for o in of_sound.values()]),
        "failures": len(delays),
        "caught in 10 days": np.mean((delays > 0) & (delays <= 10)),
        "alarmed early": np.mean(delays <= 0),
        "median delay in days": float(np.median(delays)),
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("programmes", nargs="*", default=list(PROGRAMMES))
    parser.add_argument("--seed", type=int, default=5000)
    parser.add_argument("--platforms", type=int, default=100)
    parser.add_argument("--minutes", type=int, nargs="+", default=[5, 30])
    given = parser.parse_args()
    runs = [(given.seed, given.platforms, m, p) for m in given.minutes for p in given.programmes]
    with ProcessPoolExecutor() as pool:
        for run, row in zip(runs, pool.map(measure, *zip(*runs, strict=True)), strict=True):
            figures = ", ".join(f"{name} {value:.3g}" for name, value in row.items())
            print(f"Simulated {run[3]}, every {run[2]} minutes: {figures}", flush=True)
