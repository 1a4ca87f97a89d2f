"""The life of one coating by age alone: log-normal, with an effect for each platform."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from streammon._calibration.life.posterior import SPREAD_PRIOR, SPREADS, log_chance
from streammon._core.series import Floats

# How far platforms' log lives lie apart, and the prior chance of each.
PLATFORM_SPREADS = np.array([0.0, 0.1, 0.22, 0.45])
LOG_PRIOR = SPREAD_PRIOR[:, None] + np.log([0.25, 0.3, 0.3, 0.15])
_FARTHEST_PLATFORM = 1.2
_EFFECT_STEP = 0.06
_EARLIEST_DAYS = 0.01
# How far past the ages seen a median is looked for, in log life.
_REACH = 2.0

Interval = tuple[float | None, float | None, float | None]


class Bounds(NamedTuple):
    """A life lay between two ages, in days. `high` is infinite if the panel has not failed."""

    platform: str
    low: float
    high: float


class Lattice(NamedTuple):
    """`size` log medians from `first * step` on. Platform effects move in whole steps too."""

    step: float
    first: int
    size: int

    @classmethod
    def over(cls, low: float, high: float, step: float) -> "Lattice":
        first = math.floor(low / step)
        return cls(step, first, math.ceil(high / step) - first + 1)

    @property
    def medians(self) -> Floats:
        return (self.first + np.arange(self.size, dtype=np.float64)) * self.step

    @property
    def shifts(self) -> Floats:
        """The effects that a platform may have, in steps."""
        stride = max(round(_EFFECT_STEP / self.step), 1)
        most = math.ceil(_FARTHEST_PLATFORM / self.step / stride)
        return np.arange(-most, most + 1, dtype=np.float64) * stride

    def effect_chances(self) -> Floats:
        """By spread of platforms, and shift."""
        scores = self.shifts * self.step / np.maximum(PLATFORM_SPREADS, 1e-3)[:, None]
        chances: Floats = np.exp(-0.5 * scores**2)
        chances /= chances.sum(axis=1, keepdims=True)
        return chances

    def likelihood(self, lives: Sequence[Bounds]) -> Floats:
        """Of one platform's lives: by spread of panels, median and shift."""
        reach = int(self.shifts[-1])
        centres = (self.first + np.arange(-reach, self.size + reach)) * self.step
        low, high = log_ages(lives)
        total = log_chance(low, high, np.tile(centres, (len(lives), 1))).sum(axis=0)
        places = np.arange(self.size)[:, None] + (reach + self.shifts).astype(int)
        return np.asarray(np.exp(np.maximum(total - total.max(), -150))[:, places])


def log_ages(lives: Sequence[Bounds]) -> tuple[Floats, Floats]:
    low = np.maximum([life.low for life in lives], _EARLIEST_DAYS / 2)
    return np.log(low), np.log(np.maximum([life.high for life in lives], low * 1.001))


def by_platform(lives: Sequence[Bounds]) -> dict[str, list[Bounds]]:
    grouped: dict[str, list[Bounds]] = {}
    for life in lives:
        grouped.setdefault(life.platform, []).append(life)
    return grouped


def normalised(log_chances: Floats) -> Floats:
    chances: Floats = np.exp(log_chances - log_chances.max())
    chances /= chances.sum()
    return chances


def interval_of(
    logs: Floats, chances: Floats, has_floor: bool, has_ceiling: bool, level: float = 0.05
) -> Interval:
    """The quantiles at `level`, a half and 1 - `level`, of what has these logs.

    Where the data leaves one side open, the other is where the likelihood has fallen to `level`.
    """
    if has_floor and has_ceiling:
        below = np.cumsum(chances) - chances / 2
        low, middle, high = np.exp(np.interp((level, 0.5, 1 - level), below, logs)).tolist()
        return low, middle, high
    if has_floor or has_ceiling:
        order = slice(None, None, 1 if has_floor else -1)
        rising = np.maximum.accumulate(chances[order])
        edge = math.exp(np.interp(level * rising[-1], rising, logs[order]))
        return (edge, None, None) if has_floor else (None, None, edge)
    return None, None, None


class MedianFit:
    """The posterior of a coating's median life, from its own panels. Its prior is flat."""

    def __init__(self, lives: Sequence[Bounds]) -> None:
        self.lives = lives
        self.failures = sum(life.high < math.inf for life in lives)
        # Without a failure the median may be any larger, and without a sound age any smaller.
        self.has_floor = any(life.low > _EARLIEST_DAYS for life in lives)
        self.has_ceiling = self.failures > 0
        low, high = log_ages(lives)
        known = np.where(np.isfinite(high), high, low)
        self.span = (float(known.min()) - _REACH, float(known.max()) + _REACH)
        for _ in range(2):
            # The second pass looks closely at where the first found the median.
            self.lattice = Lattice.over(*self.span, (self.span[1] - self.span[0]) / 96)
            self.chances = self._posterior()
            marginal = self.chances.sum(axis=(0, 1))
            likely = self.lattice.medians[marginal > 1e-5 * marginal.max()]
            self.span = (likely[0] - self.lattice.step, likely[-1] + self.lattice.step)
            if len(likely) > 24:
                break

    def median_days(self, level: float = 0.05) -> Interval:
        marginal = self.chances.sum(axis=(0, 1))
        return interval_of(self.lattice.medians, marginal, self.has_floor, self.has_ceiling, level)

    def sound_share(self, days: Floats) -> Floats:
        """The 5, 50 and 95 % quantiles of the share of panels that is sound at each age."""
        spreads = np.hypot(SPREADS[:, None], PLATFORM_SPREADS)[..., None, None]
        scores = (self.lattice.medians[:, None] - np.log(np.maximum(days, 1e-9))) / spreads
        shares, chances = ndtr(scores).reshape(-1, len(days)), self.chances.ravel()
        levels = (0.05, 0.5, 0.95)
        return np.asarray(
            np.quantile(shares, levels, axis=0, weights=chances, method="inverted_cdf")
        )

    def _posterior(self) -> Floats:
        """By spread of panels, spread of platforms and median."""
        effects = self.lattice.effect_chances()
        total = np.zeros((1, 1, self.lattice.size)) + LOG_PRIOR[..., None]
        for own in by_platform(self.lives).values():
            total += np.log(effects @ self.lattice.likelihood(own).transpose(0, 2, 1) + 1e-300)
        return normalised(total)


def turnbull(lives: Sequence[Bounds]) -> tuple[Floats, Floats]:
    """Ages, and the share still sound at each, with no law assumed. Straight lines join them."""
    low, high = np.array([(life.low, max(life.high, life.low + 1e-6)) for life in lives]).T
    ages = np.unique([0, *low, *high, math.inf])
    # Failures can be placed only from the start of some life's interval to the end of some.
    steps = np.flatnonzero(np.isin(ages[:-1], low) & np.isin(ages[1:], high))
    holds = (low[:, None] <= ages[steps]) & (ages[steps + 1] <= high[:, None])
    mass = np.full(len(steps), 1 / len(steps))
    for _ in range(500):
        mass *= (1 / (holds @ mass)) @ holds / len(lives)
    fallen = np.zeros(len(ages))
    fallen[steps + 1] = mass
    return ages[:-1], 1 - np.cumsum(fallen)[:-1]
