"""Draining a backlog, beside a subscriber that only parses it. Both are timed from their start."""

import time
from pathlib import Path
from statistics import median

from benchmarks.bed import (
    PEERS,
    Timing,
    processor_seconds,
    publish,
    single,
    statistic,
    timed,
    wait_until_processed,
)
from streammon._live.mqtt.client import visit
from streammon_simulators.chamber import simulate_chamber
from tests.support.brokers import Mosquitto, free_port
from tests.support.monitor import Monitor

_ROUNDS = 3
_DEFAULT = "max_queued_messages 0"
_WIDE = f"{_DEFAULT}\nmax_inflight_messages 2000\nset_tcp_nodelay true"


def _drain(
    site: Path, config: str, messages: list[tuple[str, str]], counts: dict[str, int]
) -> tuple[list[Timing], list[Timing], list[float]]:
    """The peer's timings, the monitor's, and its peak memory. Each has a queue of its own."""
    peers, ours, peaks = [], [], []
    with Mosquitto(site / "broker", config) as broker:
        monitors = []
        for name in map(str, range(_ROUNDS)):
            timed([*PEERS, "subscriber", broker.port, name, 0])
            options = (
                "--broker",
                broker.url,
                "--http",
                f"127.0.0.1:{free_port()}",
                "--monitor",
                name,
            )
            monitors.append(Monitor(site / name, *options, env={"STREAMMON_LEARN": "true"}))
            monitors[-1].start().stop()
        with visit(broker.address) as device:
            publish(device, messages)
        for name, monitor in enumerate(monitors):
            peers.append(timed([*PEERS, "subscriber", broker.port, name, len(messages)]))
            with visit(broker.address) as connection:
                connection.subscribe(["streammon/platforms/+"])
                started = time.perf_counter()
                pid = monitor.start(wait=False).process.pid
                try:
                    wait_until_processed(connection, counts)
                    ours.append(Timing(time.perf_counter() - started, processor_seconds(pid)))
                    peaks.append(statistic(pid, "status", "VmHWM") / 1000)
                finally:
                    monitor.stop()
    return peers, ours, peaks


def backlog(folder: Path) -> dict[str, float]:
    """Eight platforms' 42 days wait in a Mosquitto that does not save."""
    platforms = simulate_chamber(7, platforms=8, days=42).platforms
    counts = {name: len(series) for name, series in platforms.items()}
    payloads = {name: list(map(single, series)) for name, series in platforms.items()}

    def in_turn(size: int) -> list[tuple[str, str]]:
        return [
            (name, own[at] if size == 1 else f"[{','.join(own[at : at + size])}]")
            for at in range(0, max(counts.values()), size)
            for name, own in payloads.items()
            if at < len(own)
        ]

    runs = {
        "single": _drain(folder / "single", _WIDE, in_turn(1), counts),
        "single, default window": _drain(folder / "narrow", _DEFAULT, in_turn(1), counts),
        "arrays of 100": _drain(folder / "arrays", _WIDE, in_turn(100), counts),
    }
    figures = {"readings": float(sum(counts.values()))}
    for label, (peers, ours, peaks) in runs.items():
        for who, timings in ("peer", peers), ("monitor", ours):
            figures[f"{label}: {who}, s"] = median(timing.wall for timing in timings)
            figures[f"{label}: {who}, processor s"] = median(t.processor for t in timings)
        figures[f"{label}: peak memory, MB"] = max(peaks)
        # Arrays are held against the peer on single readings.
        peer = "single" if label.startswith("arrays") else label
        for ratio, unit in ("ratio", "s"), ("ratio by processor time", "processor s"):
            theirs = figures[f"{peer}: peer, {unit}"]
            figures[f"{label}: {ratio}"] = theirs / figures[f"{label}: monitor, {unit}"]
    return figures
