"""Asks the embedded broker what it holds, over NATS's own protocol."""

import base64
import json
import os
import socket
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple, cast

from streammon._core.errors import StreammonError
from streammon._live.mqtt.address import BrokerAddress, reachable

_SESSIONS, _MESSAGES = "$MQTT_sess", "$MQTT_msgs"


class StoredSession(NamedTuple):
    """A client for which the broker queues messages."""

    client_id: str
    is_connected: bool
    waiting: int


def store_bytes(folder: Path) -> int:
    total = 0
    for parent, _, names in os.walk(folder / "jetstream"):
        for name in names:
            with suppress(OSError):
                total += os.stat(os.path.join(parent, name)).st_size
    return total


def mqtt_address(folder: Path) -> BrokerAddress:
    mqtt = json.loads((folder / "broker.conf").read_bytes())["mqtt"]
    login = mqtt.get("authorization", {})
    user, password = login.get("user"), login.get("password")
    host = reachable(mqtt["host"])
    return BrokerAddress(host, mqtt["port"], None, user, password, try_mqtt_5=False)


def lasting_sessions(folder: Path) -> list[StoredSession]:
    sessions, sequence = list[StoredSession](), 0
    with _opened(folder) as server:
        while True:
            after = {"seq": sequence + 1, "next_by_subj": ">"}
            stored = _request(server, f"$JS.API.STREAM.MSG.GET.{_SESSIONS}", after).get("message")
            if not stored:
                return sorted(sessions)
            sequence, session = stored["seq"], json.loads(base64.b64decode(stored["data"]))
            if session.get("clean"):
                continue
            waiting = 0
            for consumer in session.get("cons", {}).values():
                subject = f"$JS.API.CONSUMER.INFO.{_MESSAGES}.{consumer['durable_name']}"
                counts = _request(server, subject, None)
                waiting += counts.get("num_pending", 0) + counts.get("num_ack_pending", 0)
            found = _request(server, "$SYS.REQ.ACCOUNT.PING.CONNZ", {"mqtt_client": session["id"]})
            sessions.append(
                StoredSession(session["id"], bool(found["data"]["connections"]), waiting)
            )


@contextmanager
def _opened(folder: Path) -> Iterator[BinaryIO]:
    try:
        login = json.loads((folder / "broker.conf").read_bytes())["authorization"]
        (url,) = json.loads(next(folder.glob("*.ports")).read_bytes())["nats"]
        address = "127.0.0.1", int(url.rpartition(":")[2])
        with socket.create_connection(address, 5) as sock, sock.makefile("rwb") as server:
            hello = json.dumps({"verbose": False, "auth_token": login.get("token", "")})
            server.write(f"CONNECT {hello}\r\nSUB answer 1\r\n".encode())
            yield cast(BinaryIO, server)
    except (OSError, ValueError, StopIteration):
        raise StreammonError(f"no embedded broker is running in {folder.parent}") from None


def _request(server: BinaryIO, subject: str, fields: object) -> Any:
    body = b"" if fields is None else json.dumps(fields).encode()
    server.write(b"PUB %s answer %d\r\n%s\r\n" % (subject.encode(), len(body), body))
    server.flush()
    while line := server.readline():
        if line.startswith(b"MSG "):
            return json.loads(server.read(int(line.split()[-1]) + 2))
    raise ConnectionError
