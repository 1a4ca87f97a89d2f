"""Outdoor weather in steps of 30 minutes: made up for a warm coast, or taken from a record."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from streammon._core.errors import InputError
from streammon._core.series import Floats, Series
from streammon._core.times import DAY, HOUR, spoken
from streammon_simulators._draws import Draws
from streammon_simulators._film import relax
from streammon_simulators._limits import MOST_DAYS

STEP_HOURS = 0.5
STEPS_PER_DAY = 48

_STEP_SECONDS = STEP_HOURS * HOUR
_LONGEST_BRIDGED_GAP = 2 * HOUR


@dataclass(frozen=True)
class Weather:
    """`recorded` is false inside the gaps of a record, where the values are interpolated."""

    time: Floats
    rh: Floats
    air_temp_c: Floats
    raining: NDArray[np.bool_]
    recorded: NDArray[np.bool_]


def rh_at(rh: Floats, temp_c: Floats, other_temp_c: Floats) -> Floats:
    """The RH of the same air at another temperature (Magnus). Above 100, water condenses."""
    exponent = temp_c / (243.12 + temp_c) - other_temp_c / (243.12 + other_temp_c)
    return rh * np.exp(17.62 * exponent)


def coastal_weather(draws: Draws, start: float, steps: int) -> Weather:
    """Seasons, days and passing air masses. Humid air brings cloud, which flattens the day."""
    time = start + _STEP_SECONDS * np.arange(steps)
    summer = -np.cos(2 * np.pi * (time / DAY - 20) / 365.25)
    afternoon = np.cos(2 * np.pi * (time / HOUR - 14.5) / 24)
    moist = draws.wander("air mass", 2 * STEPS_PER_DAY, steps)
    mean_temp = 21 + 7 * summer + 2.5 * draws.wander("fronts", 3 * STEPS_PER_DAY, steps)
    air = mean_temp + 4 * np.exp(-0.25 * moist) * afternoon
    dew_point = mean_temp - 4.5 * np.exp(-0.5 * moist) + 0.7 * draws.wander("gusts", 6, steps)

    raining = 0.6 * moist + 0.8 * draws.wander("showers", 8, steps) > 1.8
    rain_cooling = relax(raining.astype(float), STEP_HOURS / 0.7)
    air -= rain_cooling * np.maximum(air - dew_point - 0.5, 0)
    rh = np.minimum(rh_at(np.full(steps, 100.0), dew_point, air), 100)
    return Weather(time, rh, air, raining, np.ones(steps, bool))


def recorded_weather(record: Series) -> Weather:
    """Resample a record of RH and air temperature, and infer its rain."""
    record = record.rows(np.isfinite(record.rh) & np.isfinite(record.channel("air_temp_c")))
    if len(record) < 2 or record.time[-1] - record.time[0] < DAY:
        raise InputError("the weather needs at least a day of both RH and air temperature")
    record = record.until(record.time[0] + MOST_DAYS * DAY)
    air = record.channel("air_temp_c")
    if (odd := np.flatnonzero((air < -90) | (air > 70))).size:
        raise InputError(
            f"the weather's air temperature at {spoken(record.time[odd[0]])} is "
            f"{air[odd[0]]:g}, which no weather reaches in °C"
        )

    steps = int((record.time[-1] - record.time[0]) // _STEP_SECONDS) + 1
    time = (record.time[0] + _STEP_SECONDS * np.arange(steps)).round(3)
    before = np.maximum(np.searchsorted(record.time, time, side="right") - 1, 0)
    after = np.minimum(np.searchsorted(record.time, time), len(record) - 1)
    recorded = record.time[after] - record.time[before] <= _LONGEST_BRIDGED_GAP
    rh = np.interp(time, record.time, record.rh).clip(0, 100)
    air = np.interp(time, record.time, air)
    return Weather(time, rh, air, _inferred_rain(rh, air), recorded)


def _inferred_rain(rh: Floats, air_temp_c: Floats) -> NDArray[np.bool_]:
    """A shower leaves humid air that has cooled faster than an evening does."""
    hour_ago = np.maximum(np.arange(len(rh)) - round(1 / STEP_HOURS), 0)
    return (rh >= 85) & (air_temp_c[hour_ago] - air_temp_c >= 2)
