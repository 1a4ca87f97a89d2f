"""Home Assistant's MQTT device discovery: a device for each platform, and one for each panel.

The entities read the monitor's own topics, so only their descriptions are sent.
"""

import json
from importlib.metadata import version
from typing import Any, get_args

from streammon._core.messages import AlarmKind, Status
from streammon._core.service_settings import ServiceSettings

Json = dict[str, Any]

_PANEL_ALARMS: tuple[AlarmKind, ...] = (
    "coating_failure",
    "failure_expected",
    "high_activity",
    "sensor_fault",
)
_PLATFORM_ALARMS: tuple[AlarmKind, ...] = ("no_data", "sensor_fault")
_TIMESTAMP = {"device_class": "timestamp"}


class Discovery:
    """Lasts for one connection: the next one describes everything afresh, as it is restated."""

    def __init__(self, service: ServiceSettings, prefix: str) -> None:
        self._service, self._prefix, self._version = service, prefix, version("streammon")
        # Whether each topic's device exists, and which of them the broker has yet to be told of.
        self._exists: dict[str, bool] = {}
        self._untold: dict[str, None] = {}

    def notice(self, topic: str, payload: str) -> None:
        """Take note of a retained message; `topic` has no prefix."""
        if topic.startswith(("forecasts/", "platforms/")):
            exists = bool(payload) and '"retracted":true' not in payload
            if self._exists.get(topic) != exists:
                self._exists[topic], self._untold[topic] = exists, None

    def next_message(self) -> tuple[str, str] | None:
        """A whole topic and the payload to retain on it. An empty payload removes the device."""
        if not self._untold:
            return None
        topic, _ = self._untold.popitem()
        family, platform, panel = [*topic.split("/"), ""][:3]
        name = "platform" if family == "platforms" else f"panel-{panel}" if panel else "weather"
        node = f"{self._prefix.replace('/', '-')}-{platform}"
        where = f"{self._service.home_assistant.discovery_prefix}/device/{node}/{name}/config"
        if not self._exists[topic]:
            return where, ""
        device = {"identifiers": [f"{self._prefix}:{platform}:{name}"], "name": platform}
        if family == "platforms":
            entities = self._platform_entities(platform)
        else:
            entities = self._panel_entities(platform, panel)
            device["name"] = f"{platform} {name.replace('-', ' ', 1)}"
        for key, entity in entities.items():
            entity["unique_id"] = f"{self._prefix}:{platform}:{name}:{key}"
        return where, json.dumps(self._description(device, entities))

    def _description(self, device: Json, entities: dict[str, Json]) -> Json:
        return {
            "device": device,
            "origin": {"name": "streammon", "sw_version": self._version},
            "availability_topic": f"{self._prefix}/status/{self._service.monitor}",
            "availability_template": "{{ 'online' if value_json.online else 'offline' }}",
            "qos": 1,
            "components": entities,
        }

    def _platform_entities(self, platform: str) -> dict[str, Json]:
        topic = f"{self._prefix}/platforms/{platform}"
        return {
            "last_reading": _sensor("Last reading", topic, "value_json.time") | _TIMESTAMP,
            **{kind: self._alarm(platform, kind, "") for kind in _PLATFORM_ALARMS},
        }

    def _panel_entities(self, platform: str, panel: str) -> dict[str, Json]:
        topic = f"{self._prefix}/forecasts/{platform}/{panel}".removesuffix("/")
        edge = "value_json.window.{} if value_json.window else None"
        risk = "value_json.failure_probability"
        risk = f"({risk}['30'] * 100) | round(1) if {risk} else None"
        states = {"device_class": "enum", "options": list(get_args(Status))}
        kinds = _PANEL_ALARMS if panel else ("failure_expected",)
        return {
            "status": _sensor("Status", topic, "value_json.status") | states,
            "window_start": _sensor("Failure window start", topic, edge.format("start"))
            | _TIMESTAMP,
            "window_end": _sensor("Failure window end", topic, edge.format("end")) | _TIMESTAMP,
            "risk": _sensor("Chance of failure in 30 days", topic, risk)
            | {"unit_of_measurement": "%"},
            "calibrated": _flag("Calibrated", topic, "value_json.calibrated"),
            **{kind: self._alarm(platform, kind, panel) for kind in kinds},
        }

    def _alarm(self, platform: str, kind: AlarmKind, panel: str) -> Json:
        topic = f"{self._prefix}/alarms/{platform}/{kind}/{panel}".removesuffix("/")
        name = kind.replace("_", " ").capitalize()
        is_on = "value_json.state == 'active' and not value_json.shelved_until"
        return _flag(name, topic, is_on) | {
            "device_class": "problem",
            "json_attributes_topic": topic,
        }


def discovery(service: ServiceSettings, prefix: str) -> Discovery | None:
    return Discovery(service, prefix) if service.home_assistant.enabled else None


def _sensor(name: str, topic: str, value: str) -> Json:
    template = "{{ " + value + " }}"
    return {"platform": "sensor", "name": name, "state_topic": topic, "value_template": template}


def _flag(name: str, topic: str, condition: str) -> Json:
    return _sensor(name, topic, f"'ON' if {condition} else 'OFF'") | {"platform": "binary_sensor"}
