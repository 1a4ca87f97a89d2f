"""How quickly the dashboard answers, and what it costs the monitor. Linux; simulated readings.

python -m benchmarks.dashboard
"""

import os
import re
import statistics
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from streammon._core.series import Series
from streammon._live.mqtt.address import BrokerAddress
from streammon_simulators.chamber import simulate_chamber
from streammon_simulators.replay import Replay
from tests.support.brokers import eventually
from tests.support.dashboard import Dashboard

PANEL = "platform=long&panel=1"
LONG_ROUTES = {
    "charts of the whole life": f"/ui/life?{PANEL}",
    "charts of 7 days' readings": f"/ui/readings?{PANEL}",
    "charts of all readings": f"/ui/readings?{PANEL}&days=1000",
}
FLEET_ROUTES = {
    "a page of the fleet": "/api/v1/panels?limit=50",
    "a page of alarms": "/api/v1/alarms?limit=50",
    "metrics": "/metrics",
}


def chamber(days: float, minutes: float) -> Series:
    fleet = simulate_chamber(0, platforms=1, days=days, cadence_minutes=minutes)
    return next(iter(fleet.platforms.values()))


@contextmanager
def monitor() -> Iterator[Dashboard]:
    with tempfile.TemporaryDirectory() as folder, Dashboard(Path(folder)) as dashboard:
        yield dashboard
        dashboard.stop()


def feed(dashboard: Dashboard, platforms: dict[str, Series]) -> float:
    """Returns the seconds until all is stored and processed."""
    began = time.perf_counter()
    Replay(platforms, "streammon", None).run(BrokerAddress("127.0.0.1", dashboard.mqtt_port))
    eventually(lambda: not dashboard.get("/api/v1/status")["platforms_behind"], 600)
    return time.perf_counter() - began


def report(dashboard: Dashboard, routes: dict[str, str]) -> None:
    for name, route in routes.items():
        seconds, spent = [], processor_seconds(dashboard)
        for _ in range(5):
            began = time.perf_counter()
            answer = dashboard.ask(route)
            seconds.append(time.perf_counter() - began)
            assert answer.status == 200, answer.text
        wall, spent = statistics.median(seconds), (processor_seconds(dashboard) - spent) / 5
        size = len(answer.text) // 1000
        print(f"  {name}: {wall * 1000:.0f} ms ({spent * 1000:.0f} ms of processor), {size} kB")
    print(f"  peak memory of the monitor: {peak_memory(dashboard)} MB", flush=True)


def processor_seconds(dashboard: Dashboard) -> float:
    fields = Path(f"/proc/{dashboard.process.pid}/stat").read_text().split()
    return (int(fields[13]) + int(fields[14])) / os.sysconf("SC_CLK_TCK")


def peak_memory(dashboard: Dashboard) -> int:
    status = Path(f"/proc/{dashboard.process.pid}/status").read_text()
    return int(re.findall(r"VmHWM:\s+(\d+)", status)[0]) * 1024 // 10**6


def feed_while_browsing(dashboard: Dashboard, platforms: dict[str, Series]) -> float:
    done = threading.Event()

    def browse(route: str) -> None:
        while not done.is_set():
            dashboard.ask(route)

    readers = [threading.Thread(target=browse, args=[route]) for route in LONG_ROUTES.values()]
    for reader in readers:
        reader.start()
    try:
        return feed(dashboard, platforms)
    finally:
        done.set()
        for reader in readers:
            reader.join()


def main() -> None:
    long, month = chamber(426, 5), chamber(60, 5)
    with monitor() as dashboard:
        feed(dashboard, {"long": long})
        print(f"14 months, {len(long):,} readings ({peak_memory(dashboard)} MB before any chart)")
        report(dashboard, LONG_ROUTES)
        ratios = [
            feed_while_browsing(dashboard, {f"a{n}": month}) / feed(dashboard, {f"b{n}": month})
            for n in range(5)
        ]
        print(f"  a backlog, with 3 clients asking without pause: {statistics.median(ratios):.2f}x")
    with monitor() as dashboard:
        feed(dashboard, dict.fromkeys((f"rack-{n}" for n in range(1000)), chamber(3.5, 30)))
        print(f"1,000 platforms: {dashboard.get('/api/v1/panels')['statuses']}")
        report(dashboard, FLEET_ROUTES)


if __name__ == "__main__":
    main()
