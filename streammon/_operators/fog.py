"""In steady fog nothing dries, so failure is looked for in the level of the current."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

_USUAL_DAYS = 7


@dataclass(slots=True)
class LevelRise:
    """How far the log of a daily level lies above its mean on the first days.

    >>> rise = LevelRise()
    >>> [round(rise.update(level), 2) for level in [1] * 7 + [2]][-2:]
    [0.0, 0.69]
    """

    days: int = 0
    usual: float = 0.0

    def update(self, level: float) -> float:
        if self.days < _USUAL_DAYS:
            self.days += 1
            self.usual += (math.log(level) - self.usual) / self.days
        return math.log(level) - self.usual


def shared_rise(conductance: float | None, neighbours: Iterable[float]) -> float:
    """What the conductance and all other panels have risen by alike: more salt, or more heat.

    Neighbours alone explain nothing, since they may have failed too.
    """
    return max(0.0, min([conductance or 0.0, *neighbours]))
