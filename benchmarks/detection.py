"""The tail fit and the onset detector on simulated chambers: `python -m benchmarks.detection`."""

import numpy as np

from streammon._core.settings import Settings
from streammon._core.times import DAY, HOUR
from streammon._pipeline.method import Method
from streammon._pipeline.trace import PanelTrace, trace_panels
from streammon_simulators.chamber import simulate_chamber
from streammon_simulators.fleet import Fleet

_CYCLES = 84


def _traces(fleet: Fleet) -> list[PanelTrace]:
    method = Method(Settings())
    return [
        trace
        for platform, series in fleet.platforms.items()
        for trace in trace_panels(platform, series, method).values()
    ]


def _tau_errors(fleet: Fleet, trace: PanelTrace) -> list[float]:
    starts, taus = np.array(fleet.true_tau[trace.platform, trace.panel]).T
    errors = []
    for cycle in trace.cycles():
        if cycle.tau_hours:
            nearest = int(np.abs(starts - cycle.time).argmin())
            is_that_tail = abs(starts[nearest] - cycle.time) < 4 * HOUR
            errors.append(abs(cycle.tau_hours / taus[nearest] - 1) if is_that_tail else np.inf)
    return errors


def measure(seed: int, platforms: int, cadence_minutes: int = 5) -> dict[str, float]:
    size = {"platforms": platforms, "cadence_minutes": cadence_minutes}
    sound = simulate_chamber(seed, days=_CYCLES + 1, sound=True, **size)
    sound_traces = _traces(sound)
    errors = [error for trace in sound_traces for error in _tau_errors(sound, trace)]
    failing = simulate_chamber(seed + 1, days=_CYCLES, **size)
    cycles, days = [], []
    for trace in _traces(failing):
        onset, seen = failing.true_failure[trace.platform, trace.panel], trace.detected_at or np.inf
        if onset < trace.end.time - 14 * DAY:
            tails = [start for start, _ in failing.true_tau[trace.platform, trace.panel]]
            cycles.append(sum(onset < start <= seen for start in tails))
            days.append((seen - onset) / DAY)
    return {
        "sound panels": len(sound_traces),
        "share of cycles with a tau": len(errors) / sum(len(t.cycles()) for t in sound_traces),
        "median error of tau": float(np.median(errors)),
        "share of sound panels that alarm": float(
            np.mean([bool(t.detected_at) for t in sound_traces])
        ),
        "failing panels": len(days),
        "median delay in cycles": float(np.median(cycles)),
        "median delay in days": float(np.median(days)),
        "share caught within 7 cycles": float(
            np.mean((np.array(cycles) <= 7) & (np.array(days) > 0))
        ),
        "share never caught": float(np.mean(np.isinf(days))),
    }


if __name__ == "__main__":
    for minutes in (5, 30):
        print(f"Simulated, every {minutes} minutes")
        for name, value in measure(5000, 200, minutes).items():
            print(f"  {name}: {value:.4g}")
