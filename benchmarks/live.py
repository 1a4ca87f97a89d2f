"""A monitor process behind a broker: throughput, latency, memory and writes."""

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

from benchmarks.bed import PEERS, REPEATS, chamber, model, statistic
from streammon._core.payload import encode_readings, reading_fields
from streammon._core.reading import Reading
from streammon._core.times import iso
from streammon._live.mqtt.address import BrokerAddress
from streammon._live.mqtt.client import visit
from streammon._live.mqtt.connection import Connection
from tests.support.brokers import DURABLE, Mosquitto, free_port
from tests.support.monitor import Monitor
from tests.support.synthetic import changed, failing_days

_ROOMY = "max_queued_messages 0\nset_tcp_nodelay true"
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


def _single(reading: Reading) -> str:
    return json.dumps(reading_fields(reading) | {"time": iso(reading.time)})


def _publish(connection: Connection, platform: str, payloads: list[str]) -> None:
    for start in range(0, len(payloads), 20):
        connection.answered.clear()
        for payload in (some := payloads[start : start + 20]):
            connection.publish(f"streammon/readings/{platform}", payload)
        connection.wait_until(lambda some=some: len(connection.answered) == len(some), 30)


def _wait_for(connection: Connection, topic: str, **fields: object) -> None:
    """Messages that arrive after the one awaited stay in the inbox."""
    while True:
        connection.wait_until(lambda: connection.inbox, 120)
        message = connection.inbox.pop(0)
        connection.acknowledge([message])
        if topic in message.topic and fields.items() <= json.loads(message.payload).items():
            return


def _drain_by_peer(folder: Path, payloads: list[str]) -> float:
    with _site(folder) as (broker, _, connection):
        command = [*PEERS, "subscriber", str(broker.port), str(len(payloads))]
        with subprocess.Popen(command, stdout=subprocess.PIPE) as first:
            first.stdout.readline()
            first.kill()
        _publish(connection, "p", payloads)
        said = subprocess.run(command, capture_output=True, text=True, check=True, timeout=300)
        return len(payloads) / float(said.stdout.replace("ready", ""))


def _drain_by_monitor(folder: Path, payloads: list[str], readings: int) -> tuple[float, float]:
    """Readings per second until all are stored and their results sent; bytes written for each."""
    with _site(folder) as (_, monitor, connection):
        monitor.start().stop()
        _publish(connection, "p", payloads)
        connection.subscribe(["streammon/status/+", "streammon/platforms/+"])
        try:
            monitor.start(wait=False)
            _wait_for(connection, "status", online=True)
            started = time.perf_counter()
            _wait_for(connection, "platforms", readings=readings, caught_up=True)
            rate = readings / (time.perf_counter() - started)
            return rate, statistic(monitor.process.pid, "io", "write_bytes") / readings
        finally:
            monitor.kill()


def throughput(folder: Path) -> dict[str, float]:
    singles = list(map(_single, chamber(140)))
    arrays = [f"[{','.join(singles[at : at + 100])}]" for at in range(0, len(singles), 100)]
    rounds = [
        (
            _drain_by_peer(folder, singles),
            *_drain_by_monitor(folder, singles, len(singles)),
            *_drain_by_monitor(folder, arrays, len(singles)),
        )
        for _ in range(REPEATS)
    ]
    peer, single, single_bytes, array, _ = np.array(rounds).T
    return {
        "peer, readings/s": median(peer),
        "one a message, readings/s": median(single),
        "one a message, ratio": median(single / peer),
        "arrays of 100, readings/s": median(array),
        "arrays of 100, ratio": median(array / peer),
        "bytes written per reading of a backlog": median(single_bytes),
    }


def _live_rate(port: int, folder: Path, *options: str) -> float:
    """A hundred platforms with forecasts each send an hour's readings, a round at a time."""
    readings, names = list(chamber(4))[:876], [f"p{number}" for number in range(100)]
    with (
        Monitor(folder, *options),
        visit(BrokerAddress("127.0.0.1", port)) as connection,
    ):
        connection.subscribe([f"streammon/platforms/{names[-1]}"])
        for name in names:
            _publish(connection, name, [encode_readings(readings[:-12]).decode()])
        _wait_for(connection, "platforms", caught_up=True)
        started = time.perf_counter()
        for count, reading in enumerate(readings[-12:], len(readings) - 11):
            for name in names:
                _publish(connection, name, [_single(reading)])
            _wait_for(connection, "platforms", readings=count, caught_up=True)
        return 12 * len(names) / (time.perf_counter() - started)


def brokers(folder: Path) -> dict[str, float]:
    """The whole way, from the first publish to the last status, through brokers that save."""
    rounds, calibrated = [], ("--model", str(model(folder)))
    for number in range(3):
        site, port = folder / f"brokers{number}", free_port()
        embedded = _live_rate(port, site / "a", "--listen", f"127.0.0.1:{port}", *calibrated)
        with Mosquitto(site / "broker", DURABLE) as broker:
            saving = _live_rate(broker.port, site / "b", "--broker", broker.url, *calibrated)
        rounds.append((embedded, saving))
    embedded, saving = np.median(rounds, axis=0)
    return {"embedded, readings/s": embedded, "Mosquitto saving each change, readings/s": saving}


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
            triggers = dict.fromkeys(names, _single(trigger))
            with monitor:
                for name in names:
                    _publish(connection, name, [encode_readings(before).decode()])
                _wait_for(connection, "platforms", caught_up=True)
                connection.wait_until(lambda: False, 3)
                failure = _p99_ms(connection, "coating_failure", triggers)
                impossible = dict.fromkeys(names, _single(changed(after, rh=999.0)))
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
            _publish(connection, "p", [encode_readings(month[start : start + 288]).decode()])
            _wait_for(connection, "platforms", readings=start + 288)
        http = monitor.command[monitor.command.index("--http") + 1]
        for path in _DASHBOARD_PATHS:
            urllib.request.urlopen(f"http://{http}{path}", timeout=60).read()
        written = statistic(monitor.process.pid, "io", "write_bytes")
        for count, reading in enumerate(live, len(month) + 1):
            _publish(connection, "p", [_single(reading)])
            _wait_for(connection, "platforms", readings=count)
        written = statistic(monitor.process.pid, "io", "write_bytes") - written
        return {
            "peak memory, MB": statistic(monitor.process.pid, "status", "VmHWM") / 1000,
            "bytes written per live reading": written / len(live),
        }
