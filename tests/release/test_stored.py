"""What the release stored opens whole with today's code."""

import csv
import json
from datetime import UTC, datetime

import streammon
from tests.release.readings import START
from tests.release.running import PLATFORM, running
from tests.release.stored import READINGS, RESET_TIME
from tests.release.trees import TODAY
from tests.support.brokers import eventually


def table(tree, command, folder):
    return list(csv.DictReader(tree.streammon(command, "--state", folder / "state").splitlines()))


def assert_same_table(today, released):
    """Today's may have more columns."""
    assert [{name: row.get(name) for name in released[0]} for row in today] == released


def test_the_readings_and_history_of_a_folder_never_run_since(release, released_folder):
    readings = table(release.tree, "export", released_folder)
    history = table(release.tree, "history", released_folder)
    assert len(readings) == len(READINGS)
    assert all(comment in str(history) for comment in ("blisters", "loose plug", "recoated"))
    assert_same_table(table(TODAY, "export", released_folder), readings)
    assert_same_table(table(TODAY, "history", released_folder), history)


def test_a_monitor_carries_on_from_the_folder(release, released_folder):
    readings = table(release.tree, "export", released_folder)
    with running(TODAY, released_folder) as monitor:
        monitor.wait_for_readings(len(READINGS))
        assert_unsent_are_published(monitor, release.unsent)
        assert_acknowledgement_holds(monitor, "before")
        assert_reset_holds(monitor)
        assert_same_table(table(TODAY, "export", released_folder), readings)

        # A late reading has every result made anew, from the stored readings and commands alone.
        late = READINGS[0] | {"time": START - 1800}
        impossible = {"time": READINGS[-1]["time"] + 1800, "rh": 150}
        monitor.mqtt.publish(f"readings/{PLATFORM}", [late, impossible])
        monitor.wait_for_readings(len(READINGS) + 2)
        assert_acknowledgement_holds(monitor, "after")
        assert_reset_holds(monitor)
        fault = monitor.mqtt.wait_for(f"alarms/{PLATFORM}/sensor_fault", panel=None, state="active")
        assert (fault["phase"], fault["comment"]) == ("shelved", "loose plug")


def assert_unsent_are_published(monitor, unsent):
    assert {"events", "cycles", "forecasts"} <= {topic.partition("/")[0] for topic, _ in unsent}

    def missing():
        # By sequence, since a recomputation would give the same ids even if the outbox were lost.
        heard = {(topic, p.get("sequence")): p for topic, p, _ in list(monitor.mqtt.messages)}
        return [
            (topic, payload)
            for topic, payload in unsent
            if not payload.items()
            <= heard.get((f"streammon/{topic}", payload["sequence"]), {}).items()
        ]

    def every_unsent_result():
        return not missing()

    assert eventually(every_unsent_result, 30)


def assert_acknowledgement_holds(monitor, command_id):
    reply = monitor.command("status", id=command_id)
    failures = {a["panel"]: a for a in reply["alarms"] if a["kind"] == "coating_failure"}
    assert (failures["1"]["acknowledged"], failures["1"]["comment"]) == (True, "blisters")
    assert not failures["2"]["acknowledged"]
    assert reply["monitor"] == "shed"


def assert_reset_holds(monitor):
    reset = datetime.fromtimestamp(RESET_TIME, UTC)
    events = [event for event in monitor.results("events", "3") if event["kind"] == "corrosion"]
    counts = [event["count"] for event in events if datetime.fromisoformat(event["time"]) > reset]
    assert counts[:3] == [1, 2, 3]
    assert len(counts) < len(events)
    assert monitor.results("forecasts", "3")[-1]["coating"] == "epoxy"


def test_the_settings_and_panels_files_take_effect(released_folder):
    readings = released_folder / "lab" / "chamber-1.csv"
    settings = ["--config", released_folder / "settings.toml", "--platform", PLATFORM]
    lines = TODAY.streammon("analyze", readings, *settings, "--jsonl").splitlines()
    last = {message["topic"]: message["payload"] for message in map(json.loads, lines)}
    forecasts = [last[f"streammon/forecasts/{PLATFORM}/{panel}"] for panel in "123"]
    assert [f["coating"] for f in forecasts] == ["chromate", "non-chromate", "chromate"]
    assert last[f"streammon/cycles/{PLATFORM}/1"]["cusum_threshold"] == 6.5


def test_the_model_forecasts(release):
    model = release.folder / "model.json"
    windows = {}
    for forecaster in ("auto", "calendar", "paper-corrosion"):
        for name, path in (("with", model), ("without", None)):
            pipeline = streammon.Pipeline(model=path, forecaster=forecaster)
            for reading in READINGS[: 12 * 48]:
                pipeline.feed(PLATFORM, reading)
            forecast = pipeline.forecasts()[0].payload
            assert forecast["calibrated"] == bool(path)
            windows[name] = forecast["window"]
        assert windows["with"], forecaster
        assert windows["with"] != windows["without"], forecaster
