"""Whether cost and memory stay flat with the length of the log and the size of the fleet."""

import multiprocessing
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import median
from typing import Any

from benchmarks.bed import REPEATS, chamber, model, statistic
from streammon._core.payload import encode_readings
from streammon._core.service_settings import ServiceSettings
from streammon._core.settings import Settings
from streammon._core.times import DAY
from streammon._files.model_file import load_model
from streammon._live.intake.messages import Incoming
from streammon._live.processing.engine import Engine
from streammon._pipeline.method import Method
from streammon._store.database import DATABASE_NAME, open_for_writing
from tests.support.brokers import Mosquitto
from tests.support.monitor import Monitor, Subscriber


class _Bench:
    """The engine on a synced database, its outbox emptied as a broker would. Processor time."""

    def __init__(self, state: Path, model_file: Path) -> None:
        state.mkdir(parents=True)
        self.db = open_for_writing(state / DATABASE_NAME)
        self.engine = Engine(self.db, Method(Settings(), load_model(model_file)), ServiceSettings())
        self.seconds = self.longest_step = 0.0

    def step(self, messages: list[Incoming]) -> None:
        started = time.process_time()
        self.engine.take_statuses(10**6)
        self.engine.step(messages, [m.sequence for m in self.engine.outbox.waiting(0, -1)])
        self.seconds += (took := time.process_time() - started)
        self.longest_step = max(self.longest_step, took)

    def catch_up(self) -> None:
        while self.engine.vitals.platforms_behind:
            self.step([])


def _in_new_process(work: Callable[..., Any], *arguments: Any) -> Any:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()


def _fill_log(state: Path, model_file: Path, days: int) -> list[tuple[float, int]]:
    """For each year: microseconds a reading, and memory in kB."""
    bench, year, figures = _Bench(state, model_file), chamber(365), []
    for day in range(days):
        readings = year.rows(slice(day % 365 * 288, (day % 365 + 1) * 288))
        moved = [r._replace(time=r.time + day // 365 * 365 * DAY) for r in readings]
        bench.step([Incoming("readings/p", encode_readings(moved))])
        if day % 365 == 364:
            figures.append((bench.seconds / len(year) * 1e6, statistic("self", "status", "VmRSS")))
            bench.seconds = 0.0
    bench.step([])
    bench.db.close()
    return figures


def _restart_seconds(folder: Path, site: Path, days: int) -> float:
    """From starting the process to a new reading's being processed."""
    first, rounds = float(chamber(1).time[0]), []
    with (
        Mosquitto(site / "broker") as broker,
        Subscriber(broker.port, "streammon/platforms/+") as client,
    ):
        for number in range(REPEATS):
            started = time.perf_counter()
            with Monitor(site, "--broker", broker.url, "--model", model(folder)):
                client.publish("readings/p", {"time": first + days * DAY + number * 300, "rh": 40})
                client.wait_for("platforms", readings=days * 288 + number + 1, caught_up=True)
                rounds.append(time.perf_counter() - started)
    return median(rounds)


def history(folder: Path) -> dict[str, float]:
    _in_new_process(_fill_log, folder / "month" / "state", model(folder), 30)
    years = _in_new_process(_fill_log, folder / "decade" / "state", model(folder), 3650)
    size = (folder / "decade" / "state" / DATABASE_NAME).stat().st_size
    month, decade = (
        _restart_seconds(folder, folder / n, d) for n, d in (("month", 30), ("decade", 3650))
    )
    return {
        "year 1, µs a reading": years[0][0],
        "year 10, µs a reading": years[-1][0],
        "year 1, memory MB": years[0][1] / 1000,
        "year 10, memory MB": years[-1][1] / 1000,
        "disk, MB a year": size / 10 / 1e6,
        "restart with a month, s": month,
        "restart with ten years, s": decade,
        "restart, ratio": decade / month,
    }


def _carry(state: Path, model_file: Path, platforms: int) -> tuple[float, float, int, float]:
    """Thirty-two hours of every platform, all in step, so that their forecasts fall due together.

    The last of those hours comes a reading at a time, as it does live.
    """
    bench, readings = _Bench(state, model_file), list(chamber(2))[:384]
    costs = []
    for part, size in ((readings[:-12], 31), (readings[-12:], 1)):
        bench.seconds = 0.0
        for start in range(0, len(part), size):
            payload, group = encode_readings(part[start : start + size]), 2000 // size
            for first in range(0, platforms, group):
                names = range(first, min(first + group, platforms))
                bench.step([Incoming(f"readings/p{name}", payload) for name in names])
            bench.catch_up()
        costs.append(bench.seconds / platforms / len(part) * 1e6)
    return costs[0], costs[1], statistic("self", "status", "VmRSS"), bench.longest_step


def fleet(folder: Path) -> dict[str, float]:
    small, large = (
        _in_new_process(_carry, folder / f"fleet{n}", model(folder), n) for n in (200, 2000)
    )
    names = ("µs a reading in arrays", "µs a single reading", "memory kB", "longest step, s")
    figures = {
        f"{size} platforms, {name}": value
        for size, values in (("200", small), ("2,000", large))
        for name, value in zip(names, values, strict=True)
    }
    return figures | {"each further platform, kB": (large[2] - small[2]) / 1800}
