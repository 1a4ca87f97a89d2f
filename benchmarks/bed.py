"""What the benchmarks share: simulated input, a model, a device, and process statistics."""

import functools
import json
import os
import subprocess
import sys
import time
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from streammon._core.payload import reading_fields
from streammon._core.reading import Reading
from streammon._core.series import Series
from streammon._core.times import iso
from streammon._live.mqtt.connection import Connection
from streammon_simulators.chamber import simulate_chamber
from tests.support.command import streammon

PEERS = [sys.executable, str(Path(__file__).with_name("peers.py"))]
REPEATS = 5


def chamber(days: int) -> Series:
    """One platform of three panels that stay sound, so that forecasting never stops."""
    (series,) = simulate_chamber(7, platforms=1, days=days, sound=True).platforms.values()
    return series


@functools.cache
def model(folder: Path) -> Path:
    streammon("simulate", "paper", "--out", folder / "lab")
    files, panels = sorted((folder / "lab").glob("*.csv")), folder / "lab" / "panels.csv"
    files.remove(panels)
    streammon("calibrate", *files, "--panels", panels, "--out", folder / "model.json")
    return folder / "model.json"


def statistic(pid: int | str, file: str, name: str) -> int:
    """A number from /proc: `status` has `VmRSS` and `VmHWM` in kB, and `io` has `write_bytes`."""
    lines = Path(f"/proc/{pid}/{file}").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(f"{name}:"))


def processor_seconds(pid: int) -> float:
    """Of a running process, without its children."""
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return sum(map(int, fields[11:13])) / os.sysconf("SC_CLK_TCK")


class Timing(NamedTuple):
    """Seconds from a process's start."""

    wall: float
    processor: float


def timed(command: list[object]) -> Timing:
    started, before = time.perf_counter(), sum(os.times()[2:4])
    subprocess.run(list(map(str, command)), stdout=subprocess.DEVNULL, check=True, timeout=900)
    return Timing(time.perf_counter() - started, sum(os.times()[2:4]) - before)


def single(reading: Reading) -> str:
    return json.dumps(reading_fields(reading) | {"time": iso(reading.time)})


def publish(connection: Connection, messages: Iterable[tuple[str, str | bytes]]) -> None:
    """Send each platform its payload, and return once the broker has taken them all."""
    connection.answered.clear()
    sent = 0
    for platform, payload in messages:
        while sent - len(connection.answered) >= connection.send_window:
            connection.poll(1)
        connection.publish(f"streammon/readings/{platform}", payload)
        sent += 1
    connection.wait_until(lambda: len(connection.answered) == sent, 120)


def wait_until_processed(
    connection: Connection, readings: dict[str, int], retained_too: bool = False
) -> None:
    """A platform's status follows its results, so those have been published too."""
    left, deadline = dict(readings), time.monotonic() + 900
    while left:
        assert time.monotonic() < deadline, f"{len(left)} platforms have not caught up"
        connection.poll(1)
        for message in connection.take_messages():
            if "/platforms/" in message.topic and (retained_too or not message.retain):
                status = json.loads(message.payload)
                if status["caught_up"] and left.get(status["platform"]) == status["readings"]:
                    del left[status["platform"]]
