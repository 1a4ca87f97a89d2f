"""`streammon watch`."""

import json
import math
import time
from collections.abc import Iterator
from contextlib import suppress
from typing import Annotated

import typer
from paho.mqtt.client import MQTTMessage

from streammon._cli.config import Config
from streammon._cli.console import notice
from streammon._cli.flags import CONNECTION, configured
from streammon._cli.wording import line
from streammon._core.messages import Alarm, Forecast
from streammon._live.mqtt.address import BrokerAddress, broker_address
from streammon._live.mqtt.client import visit
from streammon._live.mqtt.connection import BrokerError, RefusedError


@configured(*CONNECTION)
def watch(
    config: Config,
    jsonl: Annotated[
        bool, typer.Option("--jsonl", help="Print topic and payload as JSON.")
    ] = False,
) -> None:
    """Print alarms and forecasts as they are published, until Ctrl-C."""
    shown: dict[str, int] = {}
    with suppress(KeyboardInterrupt):
        for message in _messages(broker_address(config), config.prefix):
            output = parse_message(config.prefix, message)
            if output is None or (output.sequence or math.inf) <= shown.get(message.topic, 0):
                continue
            shown[message.topic] = output.sequence or 0
            if jsonl:
                payload = json.loads(message.payload)
                print(json.dumps({"topic": message.topic, "payload": payload}), flush=True)
            else:
                print(line(output), flush=True)


def parse_message(prefix: str, message: MQTTMessage) -> Alarm | Forecast | None:
    kind = Alarm if message.topic.startswith(f"{prefix}/alarms/") else Forecast
    try:
        return kind.model_validate_json(message.payload)
    except ValueError:
        if message.payload:
            notice(f"Passed over a message on {message.topic!r} that is not a monitor's.")
        return None


def _messages(address: BrokerAddress, prefix: str) -> Iterator[MQTTMessage]:
    has_connected = is_lost = False
    while True:
        try:
            with visit(address) as connection:
                connection.subscribe([f"{prefix}/alarms/#", f"{prefix}/forecasts/#"])
                has_connected, is_lost = True, False
                notice(f"Watching alarms and forecasts on {address}")
                while True:
                    yield from connection.take_messages()
                    connection.poll(1)
        except BrokerError as error:
            if not has_connected or isinstance(error, RefusedError):
                raise
            if not is_lost:
                notice(f"{error}; will keep trying")
            is_lost = True
            time.sleep(1)
