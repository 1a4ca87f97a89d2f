"""Coated panels on an outdoor rack. `docs/simulators.md` explains the physics."""

import math

import numpy as np

from streammon._core.series import Floats, Series
from streammon._core.times import DAY, HOUR
from streammon_simulators._coating import USUAL_COATINGS, Endurance, Panel
from streammon_simulators._draws import Draws
from streammon_simulators._film import corrosivity, equilibrium_water, relax
from streammon_simulators._instrument import measure
from streammon_simulators._limits import MOST_DAYS, check_fleet
from streammon_simulators._weather import (
    STEP_HOURS,
    STEPS_PER_DAY,
    Weather,
    coastal_weather,
    recorded_weather,
    rh_at,
)
from streammon_simulators.fleet import START, Fleet

_ENDURANCE = Endurance(dose=290.0, hours=185 * 24.0)
_UNIT_CURRENT_UA = 1.5
_UNIT_CONDUCTANCE_US = 500.0
_NOISE = 0.03
_SEVERITY_SPREAD = 0.3
_CONTACT_SPREAD = 0.9
_SALT_PER_DAY = 0.03
_DRYING_HOURS = 0.25


def simulate_outdoor(
    seed: int,
    *,
    platforms: int = 2,
    days: float = 365,
    cause: str = "exposure",
    weather: Series | None = None,
) -> Fleet:
    """Simulate platforms of one chromate and two other panels, all under the same sky.

    `weather` needs RH and air temperature. The readings then start with it, end with it at the
    latest, and have its gaps.
    """
    check_fleet(seed, platforms, days, cause, STEP_HOURS * 60)
    site = Draws(seed, "site")
    record = None if weather is None else recorded_weather(weather)
    horizon = days
    while True:
        sky = record or coastal_weather(site, START, math.ceil(horizon * STEPS_PER_DAY))
        aerosol = _aerosol(site, len(sky.time))
        fleet = Fleet.joined(
            [
                _platform(Draws(seed, f"outdoor-{n + 1}"), sky, aerosol, days, cause)
                for n in range(platforms)
            ]
        )
        if record or horizon >= MOST_DAYS or max(fleet.true_failure.values()) < math.inf:
            return fleet
        horizon = min(max(2 * horizon, 365), MOST_DAYS)


def _aerosol(site: Draws, steps: int) -> Floats:
    """Sea salt in the air, with median 1. Most of it comes in a few days of onshore wind."""
    return np.exp(1.5 * site.wander("onshore wind", 3 * STEPS_PER_DAY, steps))


def _platform(draws: Draws, sky: Weather, aerosol: Floats, days: float, cause: str) -> Fleet:
    # The sun heats a panel above the air, and a clear night cools it below: hence dew.
    usual_temp = relax(sky.air_temp_c, 1 / STEPS_PER_DAY)
    surface = sky.air_temp_c + 0.4 * draws.factor("sky view", 0.2) * (sky.air_temp_c - usual_temp)
    surface_rh = np.minimum(rh_at(sky.rh, sky.air_temp_c, surface), 100)
    settled = np.where(sky.raining, 1, equilibrium_water(surface_rh))
    salt = _salt(draws.factor("severity", _SEVERITY_SPREAD) * aerosol, sky)

    coatings = {str(n): coating for n, coating in enumerate(USUAL_COATINGS, 1)}
    currents, failures = {}, {}
    for name, coating in coatings.items():
        panel = Panel.drawn(draws.under(name), coating, cause, _ENDURANCE)
        currents[name], hour = _history(draws.under(name), panel, settled, salt, surface)
        failures[name] = sky.time[0].item() + hour * HOUR

    brine = _joined_up(relax(settled, STEP_HOURS / _DRYING_HOURS)) * salt
    conductance = _UNIT_CONDUCTANCE_US * draws.factor("cell", 0.1) * brine
    channels = {"rh": sky.rh, "conductance_us": conductance}
    channels |= {"air_temp_c": sky.air_temp_c, "surface_temp_c": surface}
    truth = Series(sky.time, channels, currents)
    logged = sky.recorded & (sky.time < sky.time[0] + days * DAY)
    series = measure(truth, draws, _NOISE).rows(logged)
    return Fleet.of_platform(draws.path, series, coatings, failures)


def _salt(aerosol: Floats, sky: Weather) -> Floats:
    """Salt settles from the air. Rain takes it off in an hour or two, and wind and dew in weeks."""
    loss_per_hour = np.where(sky.raining, 1.0, 1 / (14 * 24))
    return relax(aerosol * _SALT_PER_DAY / 24 / loss_per_hour, loss_per_hour * STEP_HOURS, first=0)


def _joined_up(water: Floats) -> Floats:
    """Sparse salt makes separate drops, which conduct only once they touch."""
    return np.maximum(water - 0.75, 0) / 0.25


def _history(
    draws: Draws, panel: Panel, settled: Floats, salt: Floats, surface_temp_c: Floats
) -> tuple[Floats, float]:
    """A panel's true current, and its hour of failure."""
    # Where the drops lie on the scribe changes from one night to the next, and pits come and go.
    luck = draws.wander("contact", STEPS_PER_DAY / 2, len(salt))
    contact = np.exp(_CONTACT_SPREAD * luck - _CONTACT_SPREAD**2 / 2)

    def water(holding: Floats | float) -> Floats:
        return _joined_up(relax(settled, STEP_HOURS / (_DRYING_HOURS * holding)))

    # Inhibitor leaves by diffusion, so a crust of salt draws it out little faster than a coat does.
    sound = water(1.0)
    exposure = corrosivity(sound, 2 * salt / (1 + salt), surface_temp_c)
    used = panel.inhibitor_used(
        exposure, contact * corrosivity(sound, salt, surface_temp_c), STEP_HOURS
    )
    failure = panel.failure_hour(used, STEP_HOURS)
    holding = panel.holding(np.arange(len(salt), dtype=np.float64) * STEP_HOURS, failure)
    unit_current = contact * corrosivity(water(holding), salt, surface_temp_c)
    return _UNIT_CURRENT_UA * panel.gain(used, holding) * unit_current, failure
