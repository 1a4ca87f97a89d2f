"""May the test stop? Draws the failures that are still to come, and sees when they would decide."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from streammon._calibration.life.survival import Bounds
from streammon._comparison.ratio import RatioFit

_FUTURES = 24
# The further days that are tried, as shares of the test so far.
_SHARES = (0.1, 0.25, 0.5, 1.0, 2.0)
_HOPELESS = 0.2
# A future failure is taken to be dated to within this many days.
_DATED_TO = 4.0


class Prospect(NamedTuple):
    """The chance that a pair gets decided, and the further days that it would likely take."""

    chance: float
    days: float | None


def prospect_of(fit: RatioFit, needed: float) -> Prospect:
    lives = [*fit.a.lives, *fit.b.lives]
    if all(life.high < math.inf for life in lives):
        return Prospect(0.0, None)
    waits = [math.ceil(share * max(life.low for life in lives)) for share in _SHARES]
    rng, decided = np.random.default_rng(0), []
    for _ in range(_FUTURES):
        future = fit.draw_lives(rng)
        for wait in waits:
            later = [_after(wait, own) for own in future]
            if RatioFit(fit.a, fit.b, later).evidence >= needed:
                decided.append(wait)
                break
            if all(life.high < math.inf for own in later for life in own):
                break
    chance = len(decided) / _FUTURES
    return Prospect(chance, sorted(decided)[len(decided) * 2 // 3] if chance >= _HOPELESS else None)


def _after(days: float, future: Sequence[tuple[Bounds, float]]) -> list[Bounds]:
    def later(life: Bounds, age: float) -> Bounds:
        if life.high < math.inf:
            return life
        if age > life.low + days:
            return life._replace(low=life.low + days)
        return life._replace(low=max(life.low, age - _DATED_TO / 2), high=age + _DATED_TO / 2)

    return [later(*drawn) for drawn in future]
