"""Short-lived connections, for commands that talk to a monitor."""

import secrets
from collections.abc import Iterator
from contextlib import closing, contextmanager

from pydantic import ValidationError

from streammon._core.commands import Command, PlatformCommand, Reply
from streammon._live.mqtt.address import BrokerAddress
from streammon._live.mqtt.connection import Connection, Session, connect


def visitor() -> Session:
    return Session(f"streammon-{secrets.token_hex(6)}")


@contextmanager
def visit(address: BrokerAddress) -> Iterator[Connection]:
    with closing(connect(address, visitor())) as connection:
        yield connection


def ask(connection: Connection, prefix: str, command: Command, seconds: float) -> Iterator[Reply]:
    """Send a command and yield the replies: the first within `seconds`, others soon after."""
    replies = f"{prefix}/replies/{command.id}"
    connection.subscribe([replies])
    platform = f"{command.platform}/" if isinstance(command, PlatformCommand) else ""
    connection.publish(f"{prefix}/commands/{platform}{command.action}", command.model_dump_json())
    while True:
        connection.wait_until(lambda: any(m.topic == replies for m in connection.inbox), seconds)
        payloads = [m.payload for m in connection.take_messages() if m.topic == replies]
        if not payloads:
            return
        seconds = min(seconds, 0.5)
        for payload in payloads:
            try:
                yield Reply.model_validate_json(payload)
            except ValidationError:
                continue
