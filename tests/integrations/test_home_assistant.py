"""Reads the discovery messages as Home Assistant does: its topic rule, then Jinja templates."""

import json
import re
from datetime import datetime

import jinja2

from streammon._core.service_settings import ServiceSettings
from streammon._live.mqtt.home_assistant import Discovery, discovery
from tests.support.brokers import eventually
from tests.support.dashboard import PLATFORM
from tests.support.monitor import Subscriber


def render(template, payload):
    return jinja2.Template(template, undefined=jinja2.StrictUndefined).render(value_json=payload)


def devices(messages):
    return {
        topic: payload for topic, payload, _ in list(messages) if topic.startswith("homeassistant/")
    }


def test_a_late_subscriber_finds_a_device_for_the_platform_and_each_panel(served):
    def ours():
        return {topic: d for topic, d in devices(late.messages).items() if PLATFORM in topic}

    with Subscriber(served[0].port, "homeassistant/#") as late:
        eventually(lambda: len(ours()) == 4)
    assert all(
        re.fullmatch(r"homeassistant/device/[\w-]+/[\w-]+/config", topic) for topic in ours()
    )
    assert all(d["origin"]["name"] and d["device"]["identifiers"] for d in ours().values())
    ids = [entity["unique_id"] for d in ours().values() for entity in d["components"].values()]
    assert len(ids) == len(set(ids))


def test_every_template_gives_a_valid_state_for_every_message(served):
    messages, seen = list(served[1].messages), {}
    for device in devices(messages).values():
        status = next(p for topic, p, _ in messages if topic == device["availability_topic"])
        assert render(device["availability_template"], status) == "online"
        assert render(device["availability_template"], status | {"online": False}) == "offline"
        for key, entity in device["components"].items():
            payloads = [p for topic, p, _ in messages if topic == entity["state_topic"]]
            states = {render(entity["value_template"], payload) for payload in payloads}
            seen.setdefault(key, set()).update(states)
            for state in states - {"None"}:
                if entity["platform"] == "binary_sensor":
                    assert state in ("ON", "OFF")
                elif entity.get("device_class") == "timestamp":
                    assert datetime.fromisoformat(state).tzinfo
                else:
                    assert (
                        state in entity["options"]
                        if "options" in entity
                        else 0 <= float(state) <= 100
                    )
    assert {"learning", "ok", "failed"} <= seen["status"]
    assert seen["failure_expected"] == {"ON", "OFF"}
    assert seen["coating_failure"] == {"ON"}
    assert {"None"} < seen["window_start"]
    assert {"None"} < seen["risk"]


def test_a_device_is_described_once_and_removed_with_its_forecast():
    told = Discovery(ServiceSettings(), "site/a")
    told.notice("forecasts/mast", '{"retracted":false}')
    topic, payload = told.next_message()
    assert topic == "homeassistant/device/site-a-mast/weather/config"
    assert json.loads(payload)["components"]["status"]["state_topic"] == "site/a/forecasts/mast"
    told.notice("forecasts/mast", '{"retracted":false}')
    assert told.next_message() is None
    told.notice("forecasts/mast", '{"retracted":true}')
    assert told.next_message() == (topic, "")


def test_it_is_off_unless_asked_for():
    assert discovery(ServiceSettings(), "streammon") is None
