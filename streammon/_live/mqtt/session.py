"""The monitor's lasting session with its broker, through any number of connections."""

import hashlib
import logging
import random
import time
from contextlib import suppress

from pydantic import ValidationError

from streammon._core.commands import StatusCommand, new_command_id
from streammon._core.errors import StreammonError
from streammon._core.service_messages import MonitorStatus
from streammon._core.service_settings import ServiceSettings
from streammon._live.mqtt.address import BrokerAddress
from streammon._live.mqtt.client import ask, visit
from streammon._live.mqtt.connection import BrokerError, Connection, RefusedError, Session, connect
from streammon._live.mqtt.subscriptions import Subscriptions

logger = logging.getLogger(__name__)

_FIRST_WAIT = 0.1
_LONGEST_WAIT = 10.0
# A connection that lasts this long was a good one.
_STEADY_SECONDS = 5.0
_SUSPICIOUS_DROPS = 3


class BrokerSession:
    def __init__(self, address: BrokerAddress, service: ServiceSettings, prefix: str) -> None:
        self._address, self._service, self._prefix = address, service, prefix
        self._client_id = service.mqtt.client_id or f"{prefix.replace('/', '-')}-{service.monitor}"
        self._status_topic = f"{prefix}/status/{service.monitor}"
        self._digest = hashlib.sha256(self._client_id.encode()).hexdigest()[:12]
        self._remedy = "its own --monitor name" + " and mqtt.client_id" * bool(
            service.mqtt.client_id
        )
        self._wait = _FIRST_WAIT
        self._connected_at: float | None = None
        self._quick_drops = 0
        self._complaint = ""
        self.retry_at = 0.0
        self.subscriptions = Subscriptions(service, prefix)

    def open(self) -> Connection | None:
        """Connect and subscribe, or note when to try again.

        A refusal of the very first connection is a mistake in the set-up, and is raised.
        """
        connection = None
        try:
            if self._connected_at is None:
                self._check_for_namesake()
            session = Session(self._client_id, True, (self._status_topic, self._status(False)))
            connection = connect(self._address, session)
            self._subscribe(connection)
        except BrokerError as error:
            if connection:
                connection.abandon()
            if isinstance(error, RefusedError) and self._connected_at is None:
                raise
            self._back_off(str(error))
            return None
        connection.publish(self._status_topic, self._status(True), retain=True)
        logger.info("connected to %s, taking readings on %s/readings/", self._address, self._prefix)
        self._connected_at, self._complaint = time.monotonic(), ""
        return connection

    def lost(self, error: BrokerError) -> None:
        if time.monotonic() - (self._connected_at or 0) >= _STEADY_SECONDS:
            self._wait, self._quick_drops = _FIRST_WAIT, 0
        else:
            self._quick_drops += 1
        if self._quick_drops >= _SUSPICIOUS_DROPS:
            logger.error(
                "the broker keeps dropping us: see its log. If another monitor is using our client "
                "id, give each %s",
                self._remedy,
            )
        self._back_off(str(error))

    def sign_off(self, connection: Connection, reason: str) -> None:
        message_id = connection.publish(self._status_topic, self._status(False, reason), True)
        with suppress(BrokerError):
            connection.wait_until(lambda: message_id in connection.answered, 2)
        connection.close()

    def _subscribe(self, connection: Connection) -> None:
        everything = f"{self._prefix}/readings/#"
        connection.subscribe(self.subscriptions.filters)
        if self._service.platforms:
            connection.unsubscribe(everything)

    def _check_for_namesake(self) -> None:
        """Two monitors of one name would throw each other off, and split the readings."""
        with visit(self._address) as probe:
            probe.subscribe([f"{self._prefix}/status/+"])
            probe.wait_until(lambda: False, 0.1)
            rivals = set()
            for message in probe.take_messages():
                with suppress(ValidationError):
                    other = MonitorStatus.model_validate_json(message.payload)
                    same_name = other.monitor == self._service.monitor
                    if other.online and (same_name or other.client == self._digest):
                        rivals.add(other.monitor)
            # A status can outlive its monitor, so only an answer counts.
            question = StatusCommand(id=new_command_id(), brief=True)
            for reply in ask(probe, self._prefix, question, 2) if rivals else ():
                if reply.monitor in rivals:
                    raise StreammonError(
                        f"another monitor, {reply.monitor!r}, is running on {self._address} with "
                        f"this one's name or client id: stop it, or give this one {self._remedy}"
                    )

    def _back_off(self, complaint: str) -> None:
        if complaint != self._complaint:
            self._complaint = complaint
            logger.warning("%s; will keep trying", complaint)
        self.retry_at = time.monotonic() + self._wait * random.uniform(0.5, 1)
        self._wait = min(self._wait * 2, _LONGEST_WAIT)

    def _status(self, online: bool, reason: str | None = None) -> str:
        status = MonitorStatus(
            monitor=self._service.monitor, online=online, client=self._digest, reason=reason
        )
        return status.model_dump_json()
