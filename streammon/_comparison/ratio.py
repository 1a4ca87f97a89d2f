"""The ratio of two coatings' median lives, blocked by platform."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import ndtr, ndtri

from streammon._calibration.life.posterior import SPREADS
from streammon._calibration.life.survival import (
    LOG_PRIOR,
    Bounds,
    Interval,
    Lattice,
    MedianFit,
    by_platform,
    interval_of,
    normalised,
)
from streammon._core.series import Floats

# Coatings that differ are taken to do so by about this much in log life.
_USUAL_DIFFERENCE = 0.7
_POINTS = 48


class RatioFit:
    """The joint posterior of the medians of `a` and `b`, which share their spreads."""

    def __init__(self, a: MedianFit, b: MedianFit, lives: Sequence[Sequence[Bounds]] = ()) -> None:
        """With `lives`, those are fitted in place of their own, over the same range."""
        self.a, self.b = a, b
        # Whether the data bounds the ratio from below, and from above.
        self._bounded = (a.has_floor and b.has_ceiling, a.has_ceiling and b.has_floor)
        spans = _span(a, b), _span(b, a)
        step = max(high - low for low, high in spans) / _POINTS
        self._lattices = first, second = [Lattice.over(*span, step) for span in spans]
        self._platforms = ours, theirs = [by_platform(own) for own in lives or (a.lives, b.lives)]
        self._effects = effects = first.effect_chances()
        total = np.zeros((1, 1, first.size, second.size)) + LOG_PRIOR[..., None, None]
        for name in ours | theirs:
            left, right = self._likelihoods(name)
            both = (left[:, None] * effects[:, None]) @ right.transpose(0, 2, 1)[:, None]
            total += np.log(both + 1e-300)
        self._chances = normalised(total)
        steps = np.subtract.outer(np.arange(first.size), np.arange(second.size)) + second.size - 1
        joint = self._chances.sum(axis=(0, 1))
        self._ratios: Floats = np.bincount(steps.ravel(), joint.ravel()).astype(np.float64)
        self._steps = np.arange(len(self._ratios)) + first.first - second.first - second.size + 1
        self._logs: Floats = self._steps.astype(np.float64) * step

    @property
    def is_informed(self) -> bool:
        return any(self._bounded)

    def life_ratio(self) -> Interval:
        return interval_of(self._logs, self._ratios, *self._bounded)

    @property
    def chance_a_better(self) -> float:
        if not self.is_informed:
            return 0.5
        chances = self._if_different()
        return float(chances @ (np.sign(self._steps) + 1) / 2 / chances.sum())

    @property
    def evidence(self) -> float:
        """The Bayes factor for a difference against none. Looking often barely inflates it."""
        if not self.is_informed:
            return 1.0
        step = self._lattices[0].step
        different = self._if_different().sum() * step / (_USUAL_DIFFERENCE * math.sqrt(2 * math.pi))
        return float(different / max(self._ratios[self._steps == 0].sum(), 1e-300))

    def draw_lives(self, rng: np.random.Generator) -> list[list[tuple[Bounds, float]]]:
        """For each coating: its lives, each with an age of failure that fits what is known."""
        drawn = rng.choice(self._chances.size, p=self._chances.ravel())
        spread, kind, *places = np.unravel_index(drawn, self._chances.shape)
        lattices, futures = self._lattices, [list[tuple[Bounds, float]]() for _ in places]
        for name in self._platforms[0] | self._platforms[1]:
            chances = self._effects[kind].copy()
            for likelihood, place in zip(self._likelihoods(name), places, strict=True):
                chances *= likelihood[spread, place % likelihood.shape[1]] + 1e-100
            effect = rng.choice(lattices[0].shifts, p=chances / chances.sum()) * lattices[0].step
            for n, place in enumerate(places):
                centre = lattices[n].medians[place] + effect
                for life in self._platforms[n].get(name, ()):
                    futures[n].append((life, _failure_age(life, centre, SPREADS[spread], rng)))
        return futures

    def _likelihoods(self, platform: str) -> list[Floats]:
        absent = np.ones((len(SPREADS), 1, len(self._lattices[0].shifts)))
        return [
            lattice.likelihood(own[platform]) if platform in own else absent
            for lattice, own in zip(self._lattices, self._platforms, strict=True)
        ]

    def _if_different(self) -> Floats:
        return np.asarray(
            self._ratios * np.exp(-0.5 * (self._logs / _USUAL_DIFFERENCE) ** 2) + 1e-300
        )


def _span(own: MedianFit, other: MedianFit) -> tuple[float, float]:
    """A median that is open on one side may lie anywhere that the other may, and beyond."""
    low, high = own.span
    return (
        low if own.has_floor else min(low, other.span[0] - 1),
        high if own.has_ceiling else max(high, other.span[1] + 1),
    )


def _failure_age(life: Bounds, centre: float, spread: float, rng: np.random.Generator) -> float:
    sound = ndtr((centre - math.log(max(life.low, 1e-3))) / spread)
    return max(math.exp(centre - spread * ndtri(max(sound * rng.random(), 1e-12))), life.low)
