"""One connection to a broker, driven from the caller's thread.

Each connection has a paho client of its own and is never reopened. So an acknowledgement cannot
reach a later connection, and paho never resends, which it does out of order.
"""

import select
import socket
import ssl
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from paho.mqtt import client as paho
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from streammon._core.errors import StreammonError
from streammon._live.mqtt.address import BrokerAddress

_HANDSHAKE_SECONDS = 5.0
_NEVER_EXPIRES = 0xFFFFFFFF
# Messages the broker may send ahead of our acknowledgements: the size of a commit group.
_RECEIVE_MAXIMUM = 2000
_SEND_WINDOW = 100
_POLL_BYTES = 400_000
_UNSUPPORTED_VERSION = 132
_NOT_LET_IN = (134, 135)


class BrokerError(StreammonError):
    """The broker cannot be reached, or the connection has ended."""


class RefusedError(BrokerError):
    """The broker and we do not accept each other: trying again will not help."""


class _VersionError(BrokerError):
    pass


class Session(NamedTuple):
    """Who we are to the broker. A `lasting` session has messages queued while we are away."""

    client_id: str
    lasting: bool = False
    will: tuple[str, str] | None = None


def connect(address: BrokerAddress, session: Session) -> "Connection":
    """Connect with MQTT 5 where the broker has it, and else with 3.1.1."""
    try:
        return Connection(address, session, paho.MQTTv5)
    except _VersionError:
        return Connection(address, session, paho.MQTTv311)


class _ReadsToTheEnd(paho.Client):
    """paho closes the socket when a write fails, and so discards the messages still unread."""

    def _sock_send(self, buf: bytes | bytearray) -> int:
        try:
            return super()._sock_send(buf)
        except (ConnectionError, ssl.SSLEOFError):
            return len(buf)


class Connection:
    def __init__(self, address: BrokerAddress, session: Session, protocol: Any) -> None:
        self.address = address
        self.inbox: list[paho.MQTTMessage] = []
        # Ids of our messages that the broker has answered, and why any was turned down.
        self.answered: list[int] = []
        self.turned_down: dict[int, str] = {}
        self.send_window = _SEND_WINDOW
        self._packets = self._bytes = 0
        self._verdict: ReasonCode | None = None
        self._grants: list[ReasonCode] | None = None
        self._ending: str | None = None
        self._client = self._make_client(session, protocol)
        try:
            self._open(session, protocol)
        except BaseException:
            self.abandon()
            raise

    def subscribe(self, topics: Sequence[str]) -> None:
        self._grants = None
        self._client.subscribe([(topic, 1) for topic in topics])
        self.wait_until(lambda: self._grants is not None, 30)
        if self._grants is None:
            raise BrokerError(f"{self.address} did not confirm the subscription")
        for topic, grant in zip(topics, self._grants, strict=False):
            if grant.is_failure:
                raise RefusedError(f"{self.address} refused the subscription to {topic}: {grant}")

    def unsubscribe(self, topic: str) -> None:
        self._client.unsubscribe(topic)

    def publish(self, topic: str, payload: str | bytes, retain: bool = False) -> int:
        return self._client.publish(topic, payload, qos=1, retain=retain).mid

    def acknowledge(self, messages: Sequence[paho.MQTTMessage]) -> None:
        for message in messages:
            self._client.ack(message.mid, message.qos)

    def take_messages(self) -> list[paho.MQTTMessage]:
        """Driver over the inbox, acknowledged: for callers that store nothing."""
        messages, self.inbox = self.inbox, []
        self.acknowledge(messages)
        return messages

    def poll(self, timeout: float, wake: socket.socket | None = None) -> None:
        """Wait for traffic, then read what is there, up to a bound. Raises if the link is gone."""
        client, sock = self._client, self._client.socket()
        if sock is not None:
            if isinstance(sock, ssl.SSLSocket) and sock.pending():
                timeout = 0
            readers: list[Any] = [sock, wake] if wake else [sock]
            ready = select.select(readers, [sock] if client.want_write() else [], [], timeout)[0]
            if wake and wake in ready:
                wake.recv(4096)
            seen, self._bytes = -1, 0
            while seen != self._packets and self._bytes < _POLL_BYTES:
                seen = self._packets
                client.loop_read()
            client.loop_write()
            client.loop_misc()
        if client.socket() is None:
            raise BrokerError(f"the connection to {self.address} ended: {self._ending}")

    def wait_until(self, condition: Callable[[], object], seconds: float) -> None:
        deadline = time.monotonic() + seconds
        while not condition() and (left := deadline - time.monotonic()) > 0:
            self.poll(min(left, 0.5))

    def close(self) -> None:
        """Say goodbye, so that the broker drops the will."""
        self._client.disconnect()
        self.abandon()

    def abandon(self) -> None:
        if sock := self._client.socket():
            with suppress(OSError):
                sock.close()

    def _make_client(self, session: Session, protocol: Any) -> paho.Client:
        client = _ReadsToTheEnd(
            CallbackAPIVersion.VERSION2,
            session.client_id,
            clean_session=None if protocol == paho.MQTTv5 else not session.lasting,
            protocol=protocol,
            reconnect_on_failure=False,
            manual_ack=True,
        )
        client.connect_timeout = _HANDSHAKE_SECONDS
        # Callers keep to `send_window`; paho's own queue would only hide the order.
        client.max_inflight_messages = 0
        if self.address.tls:
            client.tls_set_context(self.address.tls)
        if self.address.username:
            client.username_pw_set(self.address.username, self.address.password)
        if session.will:
            client.will_set(*session.will, qos=1, retain=True)
        client.on_connect, client.on_disconnect = self._on_connect, self._on_disconnect
        client.on_message, client.on_publish = self._on_message, self._on_publish
        client.on_subscribe = self._on_subscribe
        return client

    def _open(self, session: Session, protocol: Any) -> None:
        address, options = self.address, dict[str, Any]()
        if protocol == paho.MQTTv5:
            properties = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
            properties.ReceiveMaximum = _RECEIVE_MAXIMUM
            properties.SessionExpiryInterval = _NEVER_EXPIRES if session.lasting else 0
            options = {"clean_start": not session.lasting, "properties": properties}
        try:
            self._client.connect(address.host, address.port, address.keepalive, **options)
            if isinstance(sock := self._client.socket(), socket.socket):
                sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        except ssl.SSLCertVerificationError as error:
            cause = f"{error.verify_message}; check mqtt.ca_file and the host name"
            raise RefusedError(f"the certificate of {address} is not trusted: {cause}") from None
        except OSError as error:
            raise BrokerError(
                f"cannot reach a broker at {address}: {error.strerror or error}"
            ) from None
        hung_up = False
        try:
            self.wait_until(lambda: self._verdict is not None, _HANDSHAKE_SECONDS)
        except BrokerError:
            hung_up = True
        self._judge_handshake(hung_up, protocol)

    def _judge_handshake(self, hung_up: bool, protocol: Any) -> None:
        verdict, address = self._verdict, self.address
        too_new = hung_up if verdict is None else verdict.value == _UNSUPPORTED_VERSION
        if too_new and protocol == paho.MQTTv5:
            raise _VersionError
        if verdict is None:
            hint = "a client certificate it trusts" if address.tls else "mqtts://"
            cause = f"hung up; it may need {hint}" if hung_up else "does not answer"
            raise BrokerError(f"the broker at {address} {cause}")
        if verdict.value in _NOT_LET_IN:
            raise RefusedError(
                f"{address} refused us ({verdict}): check the user name and password"
            )
        if verdict.is_failure or hung_up:
            raise BrokerError(f"{address} did not take the connection: {verdict}")

    # The callbacks only take note: an exception in one would break off paho's reading.

    def _on_connect(self, _c: Any, _u: Any, _f: Any, verdict: ReasonCode, properties: Any) -> None:
        self._verdict = verdict
        self.send_window = min(getattr(properties, "ReceiveMaximum", _SEND_WINDOW), _SEND_WINDOW)

    def _on_disconnect(self, _c: Any, _u: Any, _f: Any, reason: ReasonCode, _p: Any) -> None:
        self._ending = str(reason).lower().replace("unspecified error", "closed by the other side")

    def _on_subscribe(self, _c: Any, _u: Any, _id: int, grants: list[ReasonCode], _p: Any) -> None:
        self._grants = grants

    def _on_message(self, _c: Any, _u: Any, message: paho.MQTTMessage) -> None:
        self.inbox.append(message)
        self._packets += 1
        self._bytes += len(message.payload) + 50

    def _on_publish(self, _c: Any, _u: Any, message_id: int, reason: ReasonCode, _p: Any) -> None:
        self.answered.append(message_id)
        self._packets += 1
        if reason.is_failure:
            self.turned_down[message_id] = str(reason)
