"""`streammon demo`."""

import socket
import tempfile
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from streammon._cli.config import Config
from streammon._cli.console import notice
from streammon._cli.flags import FORECASTER, HTTP, LISTEN, MODEL, configured
from streammon._cli.replay import parse_speed
from streammon._cli.serve import monitor
from streammon._cli.watch import parse_message
from streammon._cli.wording import line
from streammon._core.errors import StreammonError
from streammon._core.messages import Alarm
from streammon._core.times import DAY, iso
from streammon._files.writing import write_panels
from streammon._live.mqtt.address import broker_address, host_and_port
from streammon._live.mqtt.client import visit
from streammon._live.mqtt.connection import Connection
from streammon._live.runner import Runner
from streammon_simulators.chamber import simulate_chamber
from streammon_simulators.fleet import Fleet
from streammon_simulators.replay import Replay

# About the mean life, so that some panels have failed and others still have a window.
_DAYS = 35
_SPEED = 1.5 * DAY
# A line for every forecast would scroll the alarms away.
_DAYS_BETWEEN_LINES = 5


@configured(LISTEN, HTTP, MODEL, FORECASTER)
def demo(
    config: Config,
    wait: Annotated[bool, typer.Option(help="Keep serving after the simulation ends.")] = True,
    seed: Annotated[int, typer.Option(min=0, help="Seed of the simulated chamber.")] = 0,
    speed: Annotated[
        str, typer.Option(metavar="N|max", help="Seconds of data for each second.")
    ] = f"{_SPEED:.0f}",
) -> None:
    """Run the embedded broker, the monitor and a simulated chamber in one go."""
    pace, start = parse_speed(speed), (time.time() // DAY - _DAYS - 1) * DAY
    fleet = simulate_chamber(seed, platforms=2, days=_DAYS, start=start)
    with tempfile.TemporaryDirectory(prefix="streammon-demo-") as folder:
        panels = Path(folder) / "panels.csv"
        with open(panels, "w", newline="", encoding="utf-8") as file:
            write_panels(file, [replace(panel, failure_time=None) for panel in fleet.panels])
        changes: dict[str, object] = {
            "state": Path(folder),
            "panels": panels,
            "broker": None,
            "platforms": frozenset(),
        }
        spare = {name: _usable(config, name) for name in ("listen", "http")}
        config = config.model_copy(update=changes | spare)
        with monitor(config) as runner:
            notice(f"Simulating {_DAYS} days of {len(fleet.panels)} coated panels in a chamber.")
            show = _in_background(lambda: _present(fleet, config, pace, runner, wait))
            show.add_done_callback(
                lambda _: runner.stop() if show.exception() or not wait else None
            )
            runner.run()
            if show.done():
                show.result()


def _usable(config: Config, setting: str) -> str:
    """The address as set, or a free port where the default one is taken."""
    address = str(getattr(config, setting))
    if setting in config.model_fields_set:
        return address
    host, port = host_and_port(setting, address)
    with suppress(OSError), socket.create_server((host, port)):
        return address
    with socket.create_server((host, 0)) as spare:
        return f"{host}:{spare.getsockname()[1]}"


def _in_background(work: Callable[[], None]) -> Future[None]:
    """Unlike an executor's thread, this one does not hold up Ctrl-C."""
    future: Future[None] = Future()

    def run() -> None:
        try:
            work()
            future.set_result(None)
        except Exception as error:
            future.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return future


def _present(fleet: Fleet, config: Config, speed: float | None, runner: Runner, wait: bool) -> None:
    while not runner.vitals.connected:
        time.sleep(0.05)
    address, replay = broker_address(config), Replay(fleet.platforms, config.prefix, speed)

    def play() -> None:
        outcome = replay.run(address)
        if outcome.confirmed < outcome.total:
            raise StreammonError(
                f"only {outcome.confirmed} of {outcome.total} readings were stored"
            )

    with visit(address) as connection:
        connection.subscribe([f"{config.prefix}/alarms/#", f"{config.prefix}/forecasts/#"])
        playing = _in_background(play)
        _narrate(connection, config.prefix, playing)
    playing.result()
    print(f"The simulation has ended: {replay.outcome.confirmed:,} readings stored. In truth:")
    for record in fleet.panels:
        truth = (
            f"began to fail on {iso(record.failure_time)[:10]}"
            if record.failure_time
            else "is sound"
        )
        print(f"  {record.platform}/{record.panel} ({record.coating}) {truth}", flush=True)
    if wait:
        notice("The monitor is still running. Ctrl-C ends it.")


def _narrate(connection: Connection, prefix: str, playing: Future[None]) -> None:
    shown: dict[str, tuple[float, str]] = {}
    while True:
        was_over = playing.done()
        connection.wait_until(lambda: connection.inbox, 0.5)
        if was_over and not connection.inbox:
            return
        for message in connection.take_messages():
            output = parse_message(prefix, message)
            if isinstance(output, Alarm):
                print(line(output), flush=True)
            elif output:
                at, status = shown.get(message.topic, (0.0, ""))
                is_due = output.window and output.time - at >= _DAYS_BETWEEN_LINES * DAY
                if is_due or output.status != status:
                    shown[message.topic] = output.time, output.status
                    print(line(output), flush=True)
