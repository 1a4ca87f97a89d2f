"""How quickly the dashboard answers, and what it costs the monitor. Linux; simulated readings.

python -m benchmarks.dashboard [pages] [logbook]
"""

import os
import re
import statistics
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import Locator, Page

from streammon._core.series import Series
from streammon._core.times import DAY, HOUR
from streammon._live.mqtt.address import BrokerAddress
from streammon_simulators.chamber import simulate_chamber
from streammon_simulators.replay import Replay
from tests.support.brokers import eventually
from tests.support.browser import chromium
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


def seconds_to_change(button: Locator, row: Locator) -> float:
    """From a tap until the state in a round's `row` has changed, timed in the page."""
    script = """([button, panel]) => new Promise((resolve) => {
        const text = () => document.querySelector(`[data-panel="${panel}"] .state`).textContent;
        const [before, began] = [text(), performance.now()];
        new MutationObserver(() => text() !== before && resolve(performance.now() - began))
            .observe(document.body, { childList: true, subtree: true });
        button.click();
    })"""
    arguments = [button.element_handle(), row.get_attribute("data-panel")]
    return button.page.evaluate(script, arguments) / 1000


def inspections(page: Page) -> list[float]:
    seconds = []
    # A panel that the detector has failed would show no change.
    for row in [r for r in page.locator(".inspected").all() if "✕" not in r.inner_text()] * 3:
        seconds.append(seconds_to_change(row.get_by_role("button", name="Failed"), row))
        row.get_by_role("button", name="Undo").click()
        seconds_to_change(page.locator("dialog .primary"), row)
    return seconds


def old_entry(dashboard: Dashboard, page: Page, time_: float) -> str:
    entry = {"platform": "long", "entry": "exclude", "time": time_, "until": time_ + HOUR}
    began, shares, bar = time.perf_counter(), {}, page.locator("#pulse progress")
    assert dashboard.ask("/api/v1/logbook", entry).status == 200
    while dashboard.get("/api/v1/status")["platforms_behind"]:
        for share in bar.evaluate_all("bars => bars.map((bar) => bar.value)"):
            shares.setdefault(share, time.perf_counter() - began)
        time.sleep(0.1)
    shown = f"from {min(shares.values()):.1f} s, in {len(shares)} steps" if shares else "never"
    return f"{time.perf_counter() - began:.1f} s; progress shown {shown}"


def logbook() -> None:
    for years in 1, 10:
        days = 365 * years
        start = time.time() // DAY * DAY - days * DAY
        # Sound, so that an inspection changes the panels' state.
        fleet = simulate_chamber(0, platforms=1, days=days, sound=True, start=start)
        (series,) = fleet.platforms.values()
        with monitor() as dashboard, chromium() as browser:
            feed(dashboard, {"long": series})
            page = browser.new_page(viewport={"width": 360, "height": 800})
            page.goto(f"{dashboard.url}#/round/long")
            page.locator(".inspected").first.wait_for()
            print(f"{years} year(s), {len(series):,} readings")
            seconds = inspections(page)
            typical, worst = statistics.median(seconds), max(seconds)
            print(
                f"  a tap on Failed, until the state shows: {typical:.2f} s, at worst {worst:.2f} s"
            )
            print(f"  an entry {years} year(s) back: {old_entry(dashboard, page, start + DAY)}")


def pages() -> None:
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
    parts = {"pages": pages, "logbook": logbook}
    for name in sys.argv[1:] or parts:
        parts[name]()
