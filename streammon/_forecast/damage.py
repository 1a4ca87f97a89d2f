"""Runs a damage model forward: the chance that a panel is still sound at each age."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from streammon._core.series import Floats
from streammon._forecast.activity import OUTLOOK_DAYS, Prospect
from streammon._forecast.history import PanelHistory
from streammon._forecast.life import DamageModel, Endurance
from streammon._forecast.measures import CURRENT_MEASURES, MARKED_MEASURES, measures_of

# Days from now: close together around today and 8 % apart far off, from two years ago to a century.
_STEPS_BACK = 84
OFFSETS: Floats = 2 * np.sinh(0.08 * np.arange(-_STEPS_BACK, 133))
_AHEAD = np.maximum(OFFSETS, 0)
_WITHIN_OUTLOOK = np.minimum(_AHEAD / OUTLOOK_DAYS, 1)
# Normal scores of futures, and their weights. Three do (Gauss-Hermite) unless the future's doubt
# is the larger part: the middle one would then hold the whole window.
_FEW_FUTURES = np.array([-math.sqrt(3), 0, math.sqrt(3)]), np.array([1.0, 4, 1])
_MANY_FUTURES = np.linspace(-3, 3, 13), np.exp(-0.5 * np.linspace(-3, 3, 13) ** 2)
# With no corrosion events to learn it from: weather is new about every other day.
_WEATHER_SPELL_DAYS = 2.0
_MAX_RELATIVE_VARIANCE = 2.0
_INSTANT = 1e-6


class Wear(NamedTuple):
    """A panel's prospects. `sound` has a chance for each of `OFFSETS`; a typical `pace` is 1."""

    sound: Floats
    pace: float
    # The largest factor by which a rate differs from its class's typical one.
    strangeness: float

    @property
    def sound_now(self) -> float:
        return float(self.sound[_STEPS_BACK])


def wear_of(
    history: PanelHistory, damage: DamageModel, endurance: Endurance, prospect: Prospect | None
) -> Wear:
    age = max(history.age_days(), _INSTANT)
    measured = measures_of(history)
    rows, marked, unseen, brevity = [], 0.0, 0.0, 0.0
    for driver, typical in zip(damage.drivers, endurance.rates, strict=True):
        total, days = measured.get(driver.measure, (0.0, 0.0))
        earlier = history.lagged_measures.get(driver.measure, (total, days))
        recent_total, recent_days = total - earlier[0], days - earlier[1]
        days = min(days, age)
        seen = (total + driver.floor * days) / typical
        rate = (seen + driver.trust_days) / (days + driver.trust_days)
        # Time without data did its damage too, at the rate that is expected.
        so_far = (seen + rate * (age - days)) / age
        excited = rate if driver.measure in CURRENT_MEASURES else 0.0
        if driver.recency and recent_days > 0:
            recent = (max(recent_total, 0.0) / recent_days + driver.floor) / typical
            rate += driver.recency * (recent - rate)
        rows.append((driver.weight, so_far, rate * driver.growth, excited))
        marked += driver.weight * (driver.measure in MARKED_MEASURES)
        unseen += driver.weight * (age - days)
        brevity += driver.weight / (days + driver.trust_days)
    table = np.array(rows).reshape(-1, 4)
    weights, sensed = table[:, 0], sum(row[0] for row in rows) or 1.0

    spell, surplus = _WEATHER_SPELL_DAYS, 0.0
    if prospect:
        spell = OUTLOOK_DAYS * prospect.variance / prospect.usual**2
        spell += OUTLOOK_DAYS / prospect.usual * history.marks.relative_variance * marked / sensed
        # In days' worth. A burst of peaks says only so much about the other measures.
        surplus = OUTLOOK_DAYS * min(max(prospect.mean / prospect.usual - 1, -0.5), 1.0)

    # The days of the future and of the gaps are unknown alike, so one factor scales both.
    unseen /= sensed
    unknown = _AHEAD + (unseen + _INSTANT)
    lasting = min(damage.drift**2 + damage.noise_days * brevity / sensed, _MAX_RELATIVE_VARIANCE)
    variance = np.log1p(np.minimum(spell / unknown, _MAX_RELATIVE_VARIANCE)) + lasting
    is_doubtful = math.sqrt(lasting) * sensed > endurance.spread / 2
    futures, chances = _MANY_FUTURES if is_doubtful else _FEW_FUTURES
    luck = np.exp(futures[:, None] * np.sqrt(variance) - variance / 2)
    # Each driver's lifetime rate is linear in these three: axes are part, future, offset.
    parts = np.empty((3, *luck.shape))
    parts[0] = age - unseen + unseen * luck
    parts[1] = _AHEAD * luck
    parts[2] = surplus * _WITHIN_OUTLOOK * luck
    rates = table[:, 1:] @ (parts / (age + _AHEAD)).reshape(3, -1)
    log_rates = np.log(np.maximum(rates, _INSTANT))
    covariance = np.array(damage.weight_covariance).reshape(len(rows), len(rows))
    doubt = np.maximum((covariance @ log_rates * log_rates).sum(axis=0), 0)
    log_age = np.log(np.maximum(age + OFFSETS, _INSTANT) / endurance.median_days)
    log_pace = (weights @ log_rates).reshape(luck.shape)
    score = (log_age + log_pace) / np.sqrt(endurance.spread**2 + doubt).reshape(luck.shape)
    sound = np.exp(np.interp(score, *_student_tail(damage.degrees_of_freedom)))
    return Wear(
        np.minimum.accumulate(chances @ sound / chances.sum()),
        math.exp(log_pace[len(futures) // 2, _STEPS_BACK]),
        max((max(row[1], 1 / row[1]) for row in rows), default=1.0),
    )


@lru_cache(maxsize=8)
def _student_tail(freedom: float) -> tuple[Floats, Floats]:
    """Scores, and the log chance that Student's t exceeds each: scipy is too heavy to import."""
    freedom = min(freedom, 30.0)
    edges = np.sinh(np.linspace(-9, 12, 2101))
    middles = (edges[1:] + edges[:-1]) / 2
    mass = (1 + middles**2 / freedom) ** (-(freedom + 1) / 2) * np.diff(edges)
    above = np.cumsum(mass[::-1])[::-1]
    return edges[:-1], np.log(above / above[0])
