"""Scanning blocks gives exactly what one `update` after another does."""

import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from streammon._core.series import Series
from streammon._core.settings import Settings
from streammon._pipeline import blocks
from streammon._pipeline.batch import process
from streammon._pipeline.method import Method, Reset
from streammon._pipeline.platform import PlatformPipeline
from streammon_simulators.chamber import simulate_chamber
from tests.operators.test_against_batch import stream
from tests.support.synthetic import failing_days

(CHAMBER,) = simulate_chamber(2, platforms=1, days=24, cadence_minutes=15).platforms.values()


def roughened(rng):
    """A chamber with jitter, holes and gaps, and perhaps faults, a stray and a late panel."""
    size = len(CHAMBER)
    columns = [CHAMBER.rh, CHAMBER.conductance_us, *CHAMBER.current_ua.values()]
    columns = [np.where(rng.random(size) < rng.choice([0, 0.1]), np.nan, c) for c in columns]
    for column in columns:
        start, length = rng.choice([0, *rng.integers(size, size=3)]), rng.choice([1, 30, 120, 999])
        if rng.random() < 0.4:
            column[start : start + length] = rng.choice([np.nan, np.nan, 5, 80, 1e9])
    time = CHAMBER.time + rng.integers(0, 99_000, size) / 1000
    time = np.round(
        time + np.cumsum(rng.choice([0, 9000, 3e5], size, p=[0.998, 0.0015, 0.0005])), 3
    )
    return Series(
        time,
        *columns[:2],
        CHAMBER.air_temp_c,
        CHAMBER.air_temp_c,
        dict(zip("123", columns[2:], strict=True)),
    )


def erratic(rng):
    times, rh, conductance, current = (
        np.array(c, dtype=float) for c in stream(rng.integers(2**32))
    )
    return Series(times, rh, conductance, rh, rh, {"1": current})


@pytest.mark.parametrize("make", [roughened, erratic])
@given(seed=st.integers(0, 2**32))
@settings(max_examples=40)
def test_blocks_of_any_size(make, seed):
    rng = np.random.default_rng(seed)
    series = make(rng)
    method = Method(Settings(forecaster="calendar", events={"use_conductance": bool(seed % 4)}))
    single, scanning = (PlatformPipeline.begin("p", method) for _ in range(2))
    for pipeline in (single, scanning) if seed % 3 == 0 else ():
        pipeline.coming_resets = [Reset(float(series.time[len(series) // 2]), "1")]
    expected = [(outputs, single.time) for reading in series if (outputs := single.update(reading))]
    found, start = [], 0
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(blocks, "SMALLEST", 4)
        while start < len(series):
            block = series.rows(slice(start, start := start + rng.choice([1, 4, 9, 60, 700])))
            given_as = block if rng.random() < 0.5 else list(block)
            found += [(outputs, scanning.time) for outputs in blocks.feed(scanning, given_as)]
    assert found == expected
    assert (scanning.checks, scanning.cycles, scanning.around) == (
        single.checks,
        single.cycles,
        single.around,
    )
    for panel, track in single.panels.items():
        other = scanning.panels[panel]
        assert (other.history, other.charge, other.tail_currents) == (
            track.history,
            track.charge,
            track.tail_currents,
        )


def test_a_profiler_that_keeps_frames_alive_changes_nothing():
    """Dask's does, and a view that lives on in a frame forbids resizing the buffer under it."""
    readings, frames = failing_days(10, onset=8), []
    expected = list(process("p", readings, Method(Settings())))
    sys.setprofile(lambda frame, *_: frames.append(frame))
    try:
        found = list(process("p", readings, Method(Settings())))
    finally:
        sys.setprofile(None)
    assert found == expected
