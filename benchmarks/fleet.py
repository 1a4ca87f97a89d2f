"""A fleet through a real broker, with learning, notifications and the dashboard on."""

import json
import os
import shutil
import sqlite3
import threading
import time
import urllib.request
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import numpy as np

from benchmarks.bed import processor_seconds, publish, single, statistic, wait_until_processed
from benchmarks.fleet_history import CADENCE, PER_DAY, Run, make_history
from streammon._live.mqtt.address import BrokerAddress
from streammon._live.mqtt.client import visit
from streammon._live.mqtt.connection import Connection
from streammon._store.database import DATABASE_NAME
from tests.support.brokers import DEPLOY, free_port, shipped_mosquitto
from tests.support.monitor import Monitor

_PLATFORMS = int(os.environ.get("PLATFORMS", "1000"))
_PACE = 10
_LIVE_READINGS = 3
_LOOK_EVERY = 5


def embedded(folder: Path) -> dict[str, float]:
    address = BrokerAddress("127.0.0.1", free_port(), try_mqtt_5=False)
    return _carry(folder / "embedded", address, "--listen", f"127.0.0.1:{address.port}")


def mosquitto(folder: Path) -> dict[str, float]:
    """The shipped configuration, access lists and settings."""
    site = folder / "mosquitto"
    with shipped_mosquitto(site / "broker", ["monitor", "operator"]) as broker:
        shutil.copy(DEPLOY / "streammon.toml", site)
        (site / "mqtt-password").write_text("monitor-secret")
        address = BrokerAddress("127.0.0.1", broker.port, None, "operator", "operator-secret")
        return _carry(site, address, "--config", site / "streammon.toml", "--broker", broker.url)


def _carry(site: Path, address: BrokerAddress, *options: object) -> dict[str, float]:
    runs, http = (
        make_history(site / "state", _PLATFORMS, _LIVE_READINGS),
        f"127.0.0.1:{free_port()}",
    )
    totals = {name: run.stored + len(run.coming) for name, run in runs.items()}
    with _webhook() as (url, posts), ExitStack() as stack:
        env = {"STREAMMON_LEARN": "true", "STREAMMON_NOTIFY__URLS": url}
        monitor = stack.enter_context(Monitor(site, *options, "--http", http, env=env))
        with visit(address) as connection, _looking_at(http) as looks:
            _wait_for_start(connection, runs)
            before, started = processor_seconds(monitor.process.pid), time.perf_counter()
            delays = _send_live(connection, runs)
            busy = processor_seconds(monitor.process.pid) - before
            figures = {
                "platforms": len(runs),
                "alarms timed": len(delays),
                "reading to alarm, median s": np.median(delays),
                "reading to alarm, 99th percentile s": np.quantile(delays, 0.99),
                "share of a core": busy / (time.perf_counter() - started),
                "fleet page's data, median s": np.median(looks),
            }
        monitor.stop()
        figures |= _drain_outage(monitor, address, runs, totals)
        figures["notifications received"] = len(posts)
        monitor.stop()
    with closing(sqlite3.connect(monitor.state / DATABASE_NAME)) as db:
        figures["models learnt"] = db.execute("SELECT count(*) FROM models").fetchone()[0]
    figures["readings lost"] = sum(totals.values()) - monitor.stored_readings()
    shutil.rmtree(monitor.state)
    return figures


def _wait_for_start(connection: Connection, runs: dict[str, Run]) -> None:
    """The last platform's status ends the restating of all retained topics."""
    connection.subscribe([f"streammon/platforms/{max(runs)}"])
    connection.wait_until(lambda: connection.inbox, 300)
    connection.subscribe(["streammon/alarms/+/coating_failure/+"])


def _send_live(connection: Connection, runs: dict[str, Run]) -> list[float]:
    """The platforms send in turn. Returns the seconds from each revealing reading to its alarm."""
    awaited, delays = dict[str, float](), []

    def listen(seconds: float) -> None:
        connection.poll(max(0.0, seconds))
        for message in connection.take_messages():
            if message.topic in awaited and json.loads(message.payload)["state"] == "active":
                delays.append(time.perf_counter() - awaited.pop(message.topic))

    due = time.perf_counter()
    for index in range(_LIVE_READINGS):
        for name, run in runs.items():
            due += CADENCE / _PACE / len(runs)
            while (left := due - time.perf_counter()) > 0:
                listen(left)
            for panel in (panel for panel, at in run.failures.items() if at == index):
                awaited[f"streammon/alarms/{name}/coating_failure/{panel}"] = due
            connection.publish(f"streammon/readings/{name}", single(run.coming[index]))
    while awaited or len(connection.answered) < _LIVE_READINGS * len(runs):
        assert time.perf_counter() < due + 120, f"{len(awaited)} alarms did not come"
        listen(1)
    return delays


def _drain_outage(
    monitor: Monitor, address: BrokerAddress, runs: dict[str, Run], totals: dict[str, int]
) -> dict[str, float]:
    """Mosquitto queues the day a reading at a time. The embedded broker is down with the monitor,
    so there the devices send the day afterwards, an hour to a message.
    """
    days = {id(run): list(map(single, run.coming[_LIVE_READINGS:])) for run in runs.values()}
    size = 12 if (is_embedded := "--listen" in monitor.command) else 1
    messages = (
        (name, f"[{','.join(days[id(run)][at : at + size])}]" if size > 1 else days[id(run)][at])
        for at in range(0, PER_DAY, size)
        for name, run in runs.items()
    )
    if not is_embedded:
        with visit(address) as devices:
            publish(devices, messages)
    started = time.perf_counter()
    pid = monitor.start().process.pid
    if is_embedded:
        with visit(address) as devices:
            publish(devices, messages)
    with visit(address) as connection:
        connection.subscribe(["streammon/platforms/+"], qos=0)
        wait_until_processed(connection, totals, retained_too=True)
    return {
        "a day's outage, s": time.perf_counter() - started,
        "a day's outage, processor s": processor_seconds(pid),
        "peak memory, MB": statistic(pid, "status", "VmHWM") / 1000,
    }


@contextmanager
def _webhook() -> Iterator[tuple[str, list[bytes]]]:
    posts = []

    class Receiver(BaseHTTPRequestHandler):
        """Keeps each post."""

        def do_POST(self) -> None:
            posts.append(self.rfile.read(int(self.headers["Content-Length"])))
            self.send_response_only(200)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Receiver) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"json://127.0.0.1:{server.server_port}", posts
        finally:
            server.shutdown()


@contextmanager
def _looking_at(http: str) -> Iterator[list[float]]:
    """Fetch the fleet page's data as an open browser does, and yield the seconds of each fetch."""
    seconds, done = [], threading.Event()

    def look() -> None:
        while not done.wait(_LOOK_EVERY):
            started = time.perf_counter()
            for path in ("status", "panels"):
                urllib.request.urlopen(f"http://{http}/api/v1/{path}", timeout=60).read()
            seconds.append(time.perf_counter() - started)

    thread = threading.Thread(target=look)
    thread.start()
    try:
        yield seconds
    finally:
        done.set()
        thread.join()
