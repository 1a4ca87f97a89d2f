"""Keeps a reading with a wild date from distorting the rest, without asking any clock."""

from dataclasses import dataclass

import numpy as np

from streammon._core.reading import Reading
from streammon._core.series import Floats
from streammon._core.settings import ReadingSettings
from streammon._core.state import NEVER
from streammon._core.times import HOUR


@dataclass(slots=True)
class StrayFilter:
    """Passes a reading if it is within bounds and has a neighbour at most `reach` seconds away.

    The first reading, and the first after a long gap, is held until its neighbour arrives.

    >>> strays = StrayFilter(reach=10, earliest=0, latest=1000)
    >>> [[r.time for r in strays.update(Reading(time))] for time in (1, 500, 505, 506, 900)]
    [[], [], [500, 505], [506], []]
    """

    reach: float
    earliest: float
    latest: float
    passed_until: float = NEVER
    held: Reading | None = None

    def update(self, reading: Reading) -> tuple[Reading, ...]:
        time = reading.time
        if not self.earliest <= time <= self.latest:
            return ()
        if time - self.passed_until <= self.reach:
            self.passed_until = time
            return (reading,)
        held, self.held = self.held, reading
        if held is None or time - held.time > self.reach:
            return ()
        self.passed_until, self.held = time, None
        return held, reading


def counted_times(times: Floats, limits: ReadingSettings) -> Floats:
    """Those of a whole record that a `StrayFilter` passes."""
    times = times[(times >= limits.earliest_time) & (times <= limits.latest_time)]
    near = np.diff(times, prepend=-np.inf, append=np.inf) <= limits.stray_hours * HOUR
    return times[near[:-1] | near[1:]]
