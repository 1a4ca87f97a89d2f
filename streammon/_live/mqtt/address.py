"""Where a broker is, and how to be let in."""

import ipaddress
import ssl
from dataclasses import dataclass, field
from urllib.parse import urlsplit

from streammon._core.errors import InputError
from streammon._core.service_settings import MqttSettings, ServiceSettings


def host_and_port(setting: str, text: str) -> tuple[str, int]:
    try:
        parts = urlsplit(f"//{text}")
        if parts.hostname and parts.port is not None:
            return parts.hostname, parts.port
    except ValueError:
        pass
    raise InputError(f"{setting}: {text!r} is not HOST:PORT, such as 127.0.0.1:1883")


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def reachable(listening_on: str) -> str:
    return {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(listening_on, listening_on)


@dataclass(frozen=True)
class BrokerAddress:
    """A broker's host and port, and our credentials for it."""

    host: str
    port: int
    tls: ssl.SSLContext | None = None
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    keepalive: int = 30
    try_mqtt_5: bool = True

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{'mqtts' if self.tls else 'mqtt'}://{host}:{self.port}"


def broker_address(service: ServiceSettings) -> BrokerAddress:
    """The broker that was named, or else the embedded one."""
    mqtt = service.mqtt
    if service.broker is None:
        host, port = host_and_port("listen", service.listen)
        host, secure = reachable(host), False
    else:
        host, port, secure = _parse_url(service.broker)
    if not secure and (mqtt.ca_file or mqtt.cert_file):
        raise InputError("certificates are set, but the broker's URL does not begin with mqtts://")
    password = _password(mqtt)
    if password and not mqtt.username:
        raise InputError("a password is set without mqtt.username")
    tls = _tls_context(mqtt) if secure else None
    is_named = service.broker is not None
    return BrokerAddress(host, port, tls, mqtt.username, password, mqtt.keepalive_seconds, is_named)


def _parse_url(url: str) -> tuple[str, int, bool]:
    if "@" in url:
        raise InputError(
            "a broker URL must not hold credentials, which others can see: set "
            "STREAMMON_MQTT__USERNAME, and STREAMMON_MQTT__PASSWORD or mqtt.password_file"
        )
    try:
        parts = urlsplit(url)
        secure = parts.scheme == "mqtts"
        if parts.scheme in ("mqtt", "mqtts") and parts.hostname and parts.path in ("", "/"):
            parts.hostname.encode("idna")
            return parts.hostname, parts.port or (8883 if secure else 1883), secure
    except ValueError:
        pass
    raise InputError(f"broker: {url!r} is not mqtt://host:port or mqtts://host:port")


def _password(mqtt: MqttSettings) -> str | None:
    if mqtt.password_file is None:
        return mqtt.password.get_secret_value() if mqtt.password else None
    try:
        return mqtt.password_file.read_text(encoding="utf-8-sig").rstrip("\r\n")
    except (OSError, UnicodeError) as error:
        cause = getattr(error, "strerror", "it is not UTF-8 text")
        raise InputError(f"mqtt.password_file {mqtt.password_file}: {cause}") from None


def _tls_context(mqtt: MqttSettings) -> ssl.SSLContext:
    setting, path = "ca_file", mqtt.ca_file
    try:
        context = ssl.create_default_context(cafile=mqtt.ca_file)
        if mqtt.ca_file:
            # Python 3.13 demands extensions that a CA made by Mosquitto's own recipe lacks.
            context.verify_flags &= ~ssl.VERIFY_X509_STRICT
        if mqtt.cert_file:
            setting, path = "cert_file or key_file", mqtt.cert_file
            context.load_cert_chain(mqtt.cert_file, mqtt.key_file, password="")
    except OSError as error:
        raise InputError(f"mqtt.{setting} ({path}) cannot be used: {error.strerror}") from None
    return context
