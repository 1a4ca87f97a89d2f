"""Scores of failure windows. Results are in the unit of the times given."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from streammon._core.series import Floats

_RESAMPLES = 2000
# Fewer groups than this give a bootstrap too few different samples.
FEWEST_GROUPS = 4


class Outcome(NamedTuple):
    """A window, and when the panel failed or, if it did not, was last known to be sound.

    A sound panel gets the benefit of the doubt: only outliving the window counts against it.
    A failure that was found at `time` came after `earliest`, if an inspection says so.
    """

    start: float
    end: float
    time: float
    failed: bool = True
    earliest: float | None = None

    @property
    def width(self) -> float:
        return self.end - self.start

    @property
    def miss(self) -> float:
        """The distance from the window to the failure, averaged over when that may have been."""
        low, high = self._span
        if high - low < 1e-9:
            return max(high - self.end, self.start - high if self.failed else 0.0, 0.0)
        late = max(high - self.end, 0.0) ** 2 - max(low - self.end, 0.0) ** 2
        early = max(self.start - low, 0.0) ** 2 - max(self.start - high, 0.0) ** 2
        return (late + early) / (2 * (high - low))

    @property
    def inside(self) -> float:
        """The share of the time in which it may have failed that the window holds."""
        low, high = self._span
        if high - low < 1e-9:
            return float(self.failed and not self.miss)
        return max(min(high, self.end) - max(low, self.start), 0.0) / (high - low)

    @property
    def is_decided(self) -> bool:
        return self.failed or self.time > self.end

    @property
    def _span(self) -> tuple[float, float]:
        return self.time if self.earliest is None else self.earliest, self.time

    def interval_score(self, level: float = 0.5) -> float:
        """Of a central window meant to hold the share `level` of failures. Lower is better.

        >>> Outcome(start=2, end=5, time=6).interval_score()
        7.0
        """
        return self.width + 2 / (1 - level) * self.miss


class Score(NamedTuple):
    """A figure with its 95 % bootstrap interval. None stands where nothing can be said."""

    value: float | None
    low: float | None = None
    high: float | None = None


class Scores(NamedTuple):
    """A forecaster's figures."""

    mean_width: Score
    # The paper's error: the mean distance to the nearer edge, over the misses alone.
    mean_error: Score
    coverage: Score
    interval_score: Score


def score(outcomes: Sequence[Outcome], groups: Sequence[Hashable], level: float = 0.5) -> Scores:
    """`groups` names what each outcome shares with others, such as its platform."""
    misses = np.array([outcome.miss for outcome in outcomes], dtype=np.float64)
    decided = np.array([outcome.is_decided for outcome in outcomes], dtype=np.float64)
    inside = np.array([outcome.inside for outcome in outcomes], dtype=np.float64)
    ones = np.ones(len(outcomes))
    return Scores(
        bootstrap_ratio(np.array([outcome.width for outcome in outcomes]), ones, groups),
        bootstrap_ratio(misses, decided - inside, groups),
        bootstrap_ratio(inside, decided, groups),
        bootstrap_ratio(np.array([o.interval_score(level) for o in outcomes]), ones, groups),
    )


def bootstrap_ratio(above: Floats, below: Floats, groups: Sequence[Hashable]) -> Score:
    """`sum(above) / sum(below)`. Whole groups are resampled, where there are enough of them."""
    if not below.sum():
        return Score(None)
    value = float(above.sum() / below.sum())
    numbers = {group: number for number, group in enumerate(dict.fromkeys(groups))}
    if len(numbers) >= FEWEST_GROUPS:
        members = [numbers[group] for group in groups]
        above, below = (np.bincount(members, part).astype(np.float64) for part in (above, below))
    if np.count_nonzero(below) < 2:
        return Score(value)
    draws = np.random.default_rng(0).integers(len(below), size=(_RESAMPLES, len(below)))
    tops, bottoms = above[draws].sum(axis=1), below[draws].sum(axis=1)
    low, high = np.quantile(tops[bottoms > 0] / bottoms[bottoms > 0], [0.025, 0.975]).tolist()
    return Score(value, low, high)
