"""`streammon sessions`."""

from typing import Annotated

import typer

from streammon._cli.config import Config
from streammon._cli.flags import STATE, configured
from streammon._core.errors import InputError
from streammon._live.mqtt.connection import Session, connect
from streammon._live.mqtt.embedded_queries import lasting_sessions, mqtt_address, store_bytes


@configured(STATE)
def sessions(
    config: Config,
    drop: Annotated[
        str | None,
        typer.Option(metavar="CLIENT_ID", help="Discard this absent client's session and queue."),
    ] = None,
) -> None:
    """List the clients for which the embedded broker queues messages, or drop one."""
    folder = config.state / "broker"
    found = {session.client_id: session for session in lasting_sessions(folder)}
    if drop is None:
        print(f"The embedded broker stores {store_bytes(folder) / 1e6:,.1f} MB.")
        for name, is_connected, waiting in found.values():
            print(f"{name!r}: {'connected' if is_connected else 'absent'}, {waiting:,} waiting")
        return
    if drop not in found:
        raise InputError(f"there is no session {drop!r}; `streammon sessions` lists them")
    if found[drop].is_connected:
        raise InputError(f"{drop!r} is connected, so its session is not abandoned")
    # A clean session takes the place of a lasting one, and ends with its connection.
    connect(mqtt_address(folder), Session(drop)).close()
    print(f"Dropped the session of {drop!r}, with {found[drop].waiting:,} waiting.")
