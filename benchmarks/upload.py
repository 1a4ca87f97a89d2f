"""How long an upload takes, and how long another platform's alarm takes meanwhile.

    python -m benchmarks.upload ACUITY.csv [--repeats 3]

The file is uploaded to an empty monitor as it is, and then repeated end to end to ten times its
length. Its first column must be Unix seconds. Memory is from /proc, so this runs on Linux.
"""

import argparse
import itertools
import json
import statistics
import tempfile
import threading
import time
from pathlib import Path

from benchmarks.bed import statistic
from tests.support.dashboard import Dashboard
from tests.support.monitor import Subscriber

RAW = {"Content-Type": "application/octet-stream"}
# A day of an impossible humidity, which raises `sensor_fault` at once.
FAULTY = [{"time": 1_772_323_200 + 3600 * hour, "rh": 500} for hour in range(24)]


def lengthened(path: Path, times: int) -> bytes:
    header, *lines = path.read_bytes().splitlines()
    rows = [(int(line.partition(b",")[0]), line.partition(b",")[2]) for line in lines]
    span = rows[-1][0] - rows[0][0] + 300
    body = (b"%d,%s" % (time + n * span, rest) for n in range(times) for time, rest in rows)
    return b"\n".join([header, *body, b""])


class Prober(threading.Thread):
    """Makes one new platform after another raise an alarm, and times each."""

    def __init__(self, port: int) -> None:
        super().__init__(daemon=True)
        self.delays: list[float] = []
        self.done, self._port = threading.Event(), port

    def run(self) -> None:
        heard = threading.Event()
        with Subscriber(self._port, "streammon/alarms/+/sensor_fault/#") as device:
            for number in itertools.count():
                topic = f"streammon/alarms/probe-{number}/#"
                device.client.message_callback_add(topic, lambda *_: heard.set())
                began = time.perf_counter()
                device.client.publish(f"streammon/readings/probe-{number}", json.dumps(FAULTY), 1)
                assert heard.wait(60)
                self.delays.append(time.perf_counter() - began)
                device.client.message_callback_remove(topic)
                if self.done.wait(0.1):
                    return
                heard.clear()


def measure(content: bytes) -> dict[str, float]:
    with (
        tempfile.TemporaryDirectory() as folder,
        Dashboard(
            Path(folder), "--profile", "outdoor", env={"STREAMMON_LEARN": "false"}
        ) as monitor,
    ):

        def seconds_until(state: str, *, results: bool) -> float:
            while monitor.get("/api/v1/uploads")["uploads"][0]["state"] != state or (
                results and monitor.get("/api/v1/status")["platforms_behind"]
            ):
                time.sleep(0.1)
            return time.perf_counter() - began

        (prober := Prober(monitor.mqtt_port)).start()
        time.sleep(3)
        idle, began = len(prober.delays), time.perf_counter()
        seen = monitor.ask("/api/v1/uploads?name=a.csv", content, RAW).json
        figures = {"readings": seen["rows"], "preview, s": time.perf_counter() - began}
        began = time.perf_counter()
        id_ = monitor.ask("/api/v1/uploads/store", {"draft": seen["draft"]}).json["id"]
        figures["stored, s"] = seconds_until("stored", results=False)
        figures["all results, s"] = seconds_until("stored", results=True)
        began = time.perf_counter()
        monitor.ask("/api/v1/uploads/withdraw", {"id": id_})
        figures["withdrawn, s"] = seconds_until("withdrawn", results=True)
        prober.done.set()
        prober.join()
        return figures | {
            "alarm before, median ms": 1000 * statistics.median(prober.delays[1:idle]),
            "alarm meanwhile, median ms": 1000 * statistics.median(prober.delays[idle:]),
            "alarm meanwhile, longest ms": 1000 * max(prober.delays[idle:]),
            "monitor's peak memory, MB": statistic(monitor.process.pid, "status", "VmHWM") / 1000,
        }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path)
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    for times in (1, 10):
        content = lengthened(arguments.file, times)
        runs = [measure(content) for _ in range(arguments.repeats)]
        print(f"{len(content) / 1e6:.1f} MB, median of {len(runs)}", flush=True)
        for name in runs[0]:
            print(f"  {name:30} {statistics.median(run[name] for run in runs):10,.1f}", flush=True)


if __name__ == "__main__":
    main()
