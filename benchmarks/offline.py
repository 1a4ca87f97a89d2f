"""`analyze` beside a pandas script, and the peak detector beside river's rolling quantile."""

import json
import subprocess
import time
from pathlib import Path
from statistics import median

import numpy as np
from river import stats

from benchmarks.bed import PEERS, REPEATS, chamber, timed
from streammon._core.times import DAY, HOUR, parse_time
from streammon._files.writing import write_readings
from streammon._operators.peaks import PeakDetector
from tests.support.command import COMMAND


def _output(command: list[str]) -> str:
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def analysis(folder: Path) -> dict[str, float]:
    with open(path := folder / "p.csv", "w", newline="") as file:
        write_readings(file, [("p", chamber(365))], ["1", "2", "3"], platform_column=False)
    script, ours = [*PEERS, "analysis", str(path)], [*COMMAND, "analyze", str(path)]
    commands = {"peer": script, "analyze": ours, "with --jsonl": [*ours, "--jsonl"]}
    difference = _tau_difference(json.loads(_output(script)), _output([*ours, "--jsonl"]))
    rounds = np.array([list(map(timed, commands.values())) for _ in range(REPEATS)])
    figures = {"median difference in tau": difference}
    for index, label in enumerate(commands):
        figures[f"{label}, s"], figures[f"{label}, processor s"] = np.median(rounds[:, index], 0)
        if index:
            figures[f"{label}, times faster"] = median(rounds[:, 0, 0] / rounds[:, index, 0])
    return figures


def _tau_difference(peer: dict[str, dict], lines: str) -> float:
    """Also holds the two sets of events equal."""
    events: dict[str, list[float]] = {}
    differences = []
    for message in map(json.loads, lines.splitlines()):
        payload, time = message["payload"], parse_time(message["payload"]["time"])
        if "/events/" in message["topic"]:
            events.setdefault(message["topic"].partition("/events/p/")[2], []).append(time)
        elif payload.get("tau_hours"):
            keys = (f"{payload['panel']}/{int(time) - 300 * back}" for back in range(24))
            taus = [peer["taus"][key] for key in keys if key in peer["taus"]]
            differences += [abs(tau / payload["tau_hours"] - 1) for tau in taus]
    assert events == peer["events"], "the peer finds other events"
    return median(differences)


def peaks(_folder: Path) -> dict[str, float]:
    series = chamber(365)
    pairs = list(zip(series.time.tolist(), series.current_ua["1"].tolist(), strict=True))
    rounds = []
    for _ in range(REPEATS):
        rolling, detector = stats.RollingQuantile(0.55, 288), PeakDetector(DAY, 0.55, 3 * HOUR)
        started = time.process_time()
        for _, value in pairs:
            rolling.update(value)
            rolling.get()
        halfway = time.process_time()
        for moment, value in pairs:
            detector.update(moment, value)
        rounds.append(
            (len(pairs) / (halfway - started), len(pairs) / (time.process_time() - halfway))
        )
    return {
        "peer, values/s": median(peer for peer, _ in rounds),
        "detector, values/s": median(ours for _, ours in rounds),
        "ratio": median(ours / peer for peer, ours in rounds),
    }
