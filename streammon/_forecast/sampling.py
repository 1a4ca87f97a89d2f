"""Samples futures of a marked Hawkes process by thinning."""

import math
import random
from collections.abc import Callable, Iterator, Sequence
from statistics import NormalDist
from typing import NamedTuple

from streammon._core.times import HOUR
from streammon._forecast.model import Hawkes


class TruncatedGaussian(NamedTuple):
    """The paper's mark law, less its negative part. The mean must be positive."""

    centre: float
    spread: float

    def draw(self, rng: random.Random) -> float:
        while (mark := rng.gauss(self.centre, self.spread)) <= 0:
            pass
        return mark

    @property
    def mean(self) -> float:
        if not self.spread:
            return self.centre
        score, normal = self.centre / self.spread, NormalDist()
        return self.centre + self.spread * normal.pdf(score) / normal.cdf(score)


def sample_events(
    hawkes: Hawkes,
    background: Sequence[float],
    draw_mark: Callable[[random.Random], float],
    rng: random.Random,
    span: tuple[float, float],
    excitation: float = 0.0,
) -> Iterator[tuple[float, float]]:
    """Yield the time and mark of each event in `span`, given the excitation at its start.

    Lazy and constant in memory: an exploding process costs only as many events as are taken.
    """
    alpha, omega, beta = hawkes.alpha, hawkes.omega, hawkes.beta
    ceiling, bins = alpha * max(background), len(background)
    hour, last_hour = span[0] / HOUR, span[1] / HOUR
    uniform, log, exp = rng.random, math.log, math.exp
    while (bound := ceiling + omega * excitation) > 0:
        wait = -log(1 - uniform()) / bound
        hour += wait
        if hour > last_hour:
            return
        excitation *= exp(-beta * wait)
        if uniform() * bound <= alpha * background[int(hour % 24 / 24 * bins)] + omega * excitation:
            mark = draw_mark(rng)
            excitation += mark * beta
            yield hour * HOUR, mark
