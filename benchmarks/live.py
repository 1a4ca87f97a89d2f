"""A monitor process behind a broker: latency, memory and writes."""

import json
import shutil
import subprocess
import time
import urllib.request
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import median

import numpy as np

from benchmarks.bed import PEERS, chamber, model, publish, single, statistic
from streammon._core.payload import encode_readings
from streammon._live.mqtt.client import visit
from streammon._live.mqtt.connection import Connection
from tests.support.brokers import Mosquitto, free_port
from tests.support.monitor import Monitor
from tests.support.synthetic import changed, failing_days

_ROOMY = "max_queued_messages 0\nmax_inflight_messages 2000\nset_tcp_nodelay true"
_DASHBOARD_PATHS = (
    "/",
    "/api/v1/panels",
    "/ui/life?platform=p&panel=1",
    "/ui/readings?platform=p&panel=1",
    "/metrics",
)


@contextmanager
def _site(folder: Path) -> Iterator[tuple[Mosquitto, Monitor, Connection]]:
    """A fresh broker, a monitor not yet started, and a connection to watch with."""
    shutil.rmtree(site := folder / "site", ignore_errors=True)
    with Mosquitto(site / "broker", _ROOMY) as broker, visit(broker.address) as connection:
        options = ["--http", f"127.0.0.1:{free_port()}", "--model", model(folder)]
        yield broker, Monitor(site, "--broker", broker.url, *options), connection


def _wait_for(connection: Connection, topic: str, **fields: object) -> None:
    """Messages that arrive after the one awaited stay in the inbox."""
    while True:
        connection.wait_until(lambda: connection.inbox, 120)
        message = connection.inbox.pop(0)
        connection.acknowledge([message])
        if topic in message.topic and fields.items() <= json.loads(message.payload).items():
            return


def _p99_ms(connection: Connection, kind: str, payloads: dict[str, str]) -> float:
    delays = []
    for platform, payload in payloads.items():
        connection.wait_until(lambda: False, 0.02)
        connection.take_messages()
        started = time.perf_counter()
        connection.publish(f"streammon/readings/{platform}", payload)
        _wait_for(connection, f"alarms/{platform}/{kind}")
        delays.append(time.perf_counter() - started)
    return float(np.quantile(delays, 0.99) * 1000)


def latency(folder: Path) -> dict[str, float]:
    """The failure alarm comes with a cycle's end, so with three tail fits and three forecasts."""
    history = [
        reading._replace(current_ua=dict.fromkeys("123", reading.current_ua["1"]))
        for reading in failing_days(10, onset=8)
    ]
    *before, trigger, after = history
    rounds = []
    for _ in range(3):
        names = [f"p{number}" for number in range(300)]
        with _site(folder) as (broker, monitor, connection):
            connection.subscribe(["streammon/alarms/#", f"streammon/platforms/{names[-1]}"])
            triggers = dict.fromkeys(names, single(trigger))
            with monitor:
                for name in names:
                    publish(connection, [(name, encode_readings(before))])
                _wait_for(connection, "platforms", caught_up=True)
                connection.wait_until(lambda: False, 3)
                failure = _p99_ms(connection, "coating_failure", triggers)
                impossible = dict.fromkeys(names, single(changed(after, rh=999.0)))
                fault = _p99_ms(connection, "sensor_fault", impossible)
            command = [*PEERS, "echo", str(broker.port), str(monitor.state / "echo.db")]
            with subprocess.Popen(command, stdout=subprocess.PIPE) as echo:
                try:
                    echo.stdout.readline()
                    rounds.append((_p99_ms(connection, "echo", triggers), failure, fault))
                finally:
                    echo.kill()
    peer, failure, fault = np.array(rounds).T
    return {
        "peer, ms": median(peer),
        "coating_failure, ms": median(failure),
        "coating_failure, ratio": median(failure / peer),
        "sensor_fault, ms": median(fault),
        "sensor_fault, ratio": median(fault / peer),
    }


def footprint(folder: Path) -> dict[str, float]:
    """A month of one platform and a look at the dashboard; then two days, a reading at a time."""
    readings = list(chamber(32))
    month, live = readings[:-576], readings[-576:]
    with _site(folder) as (_, monitor, connection), monitor:
        connection.subscribe(["streammon/platforms/+"])
        for start in range(0, len(month), 288):
            publish(connection, [("p", encode_readings(month[start : start + 288]))])
            _wait_for(connection, "platforms", readings=start + 288)
        http = monitor.command[monitor.command.index("--http") + 1]
        for path in _DASHBOARD_PATHS:
            urllib.request.urlopen(f"http://{http}{path}", timeout=60).read()
        written = statistic(monitor.process.pid, "io", "write_bytes")
        for count, reading in enumerate(live, len(month) + 1):
            publish(connection, [("p", single(reading))])
            _wait_for(connection, "platforms", readings=count)
        written = statistic(monitor.process.pid, "io", "write_bytes") - written
        return {
            "peak memory, MB": statistic(monitor.process.pid, "status", "VmHWM") / 1000,
            "bytes written per live reading": written / len(live),
        }
