"""The air and salt at one place in a chamber, in steps of five minutes."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from streammon._core.series import Floats
from streammon_simulators._draws import Draws
from streammon_simulators._film import relax
from streammon_simulators._stages import IDLE, PROGRAMMES, STEPS_PER_HOUR

STEP_HOURS = 1 / STEPS_PER_HOUR
STEPS_PER_DAY = 24 * STEPS_PER_HOUR

_SEVERITY_SPREAD = 0.22


@dataclass(frozen=True)
class Climate:
    """One value for each step, but for `drying_starts`, which lists steps, and their days."""

    rh: Floats
    air_temp_c: Floats
    surface_temp_c: Floats
    salt: Floats
    droplets: Floats
    foggy: NDArray[np.bool_]
    # Whether it is in a fog that lasts a day or more.
    steady: NDArray[np.bool_]
    # Days are counted while the chamber runs.
    day: NDArray[np.int64]
    drying_starts: NDArray[np.int64]
    drying_days: NDArray[np.int64]


def run_programme(name: str, draws: Draws, steps: int, pause_chance: float) -> Climate:
    stages = [*PROGRAMMES[name], IDLE]
    lengths = [round(stage.hours * STEPS_PER_HOUR) for stage in stages[:-1]]
    period = sum(lengths)
    starts = _cycle_starts(draws, steps // period + 1, period, pause_chance)
    step = np.arange(steps)
    cycle = np.maximum(np.searchsorted(starts, step, side="right") - 1, 0)
    since = step - starts[cycle]
    of_step = np.append(np.repeat(np.arange(len(lengths)), lengths), len(lengths))
    stage = of_step[np.where((since < 0) | (since > period), period, since)]
    hours, rh, temp_c, water = (np.array(column)[stage] for column in zip(*stages, strict=True))
    days = period // STEPS_PER_DAY
    day = cycle * days + np.clip(since // STEPS_PER_DAY, 0, days - 1)
    spraying, salting = water == "spray", water == "fog"
    foggy = np.isin(water, ("fog", "humid", "clearing"))
    drying_starts = np.flatnonzero(foggy[:-1] & ~foggy[1:]) + 1

    def daily(name: str) -> Floats:
        return np.asarray(draws.normal(name, len(starts) * days)[day])

    set_rh = (
        rh + (water == "dry") * 1.5 * daily("dry rh") + (water == "room") * 2 * daily("room rh")
    )
    air = relax(temp_c.astype(float), STEP_HOURS / 0.15)

    # A spray replaces most of the old salt, fog does so more slowly, and condensate rinses it off.
    dose = draws.factor("severity", _SEVERITY_SPREAD) * np.exp(0.15 * daily("dose"))
    exchange = np.select([spraying, salting, water == "humid"], [0.7, 0.5, STEP_HOURS / 50], 0.0)
    return Climate(
        rh=relax(set_rh, STEP_HOURS / 0.15),
        air_temp_c=air,
        surface_temp_c=relax(air, STEP_HOURS / 0.1),
        salt=relax(dose * (spraying | salting), exchange, first=0),
        droplets=relax(spraying.astype(float), np.where(spraying, 3, STEP_HOURS / 0.35)),
        foggy=foggy,
        steady=salting & (hours >= 24),
        day=day,
        drying_starts=drying_starts,
        drying_days=day[drying_starts - 1],
    )


def _cycle_starts(draws: Draws, cycles: int, period: int, pause_chance: float) -> NDArray[np.int64]:
    """The chamber idles at room conditions until its first cycle, and in pauses between cycles."""
    paused, kind, length = draws.uniform("pauses", 3 * cycles).reshape(cycles, 3).T
    weekend = np.where(length < 0.5, 24, 48)
    service = 1 + 5 * length
    idle_hours = np.where(paused < pause_chance, np.where(kind < 0.5, weekend, service), 0)
    idle_hours[0] = 24 * length[0]
    idle_steps = (idle_hours * STEPS_PER_HOUR).astype(np.int64)
    return np.cumsum(idle_steps) + period * np.arange(cycles)
