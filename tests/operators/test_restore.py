"""Every operator is in the checkpoint, and a restored pipeline carries on as if never stopped."""

import dataclasses
import importlib
import pkgutil

import pytest

from streammon import _operators
from streammon._core.settings import Settings
from streammon._pipeline import checkpoint
from streammon._pipeline.method import Method
from streammon._pipeline.platform import PlatformPipeline
from streammon_simulators.chamber import simulate_chamber


def types_within(value):
    if dataclasses.is_dataclass(value):
        yield type(value)
        value = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    for part in value.values() if isinstance(value, dict) else ():
        yield from types_within(part)


@pytest.mark.parametrize("forecaster", ["auto", "paper-corrosion"])
def test_restoring_mid_stream_changes_nothing(forecaster):
    method = Method(Settings(forecaster=forecaster))
    (series,) = simulate_chamber(3, platforms=1, days=50, cadence_minutes=15).platforms.values()
    steady, restored = PlatformPipeline.begin("p", method), PlatformPipeline.begin("p", method)
    for index, reading in enumerate(series):
        assert restored.update(reading) == steady.update(reading)
        if index % 37 == 0:
            restored = checkpoint.restore(checkpoint.save(restored), method, steady.timeline)
    assert restored == steady

    operators = {
        member
        for found in pkgutil.iter_modules(_operators.__path__, "streammon._operators.")
        for member in vars(importlib.import_module(found.name)).values()
        if dataclasses.is_dataclass(member) and hasattr(member, "update")
    }
    assert len(operators) >= 10
    assert operators <= set(types_within(restored))
