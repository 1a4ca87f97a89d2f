"""Counters of exposure: time of wetness, contaminant time, wet hours and charge."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from streammon._core.series import Floats
from streammon._core.state import NEVER
from streammon._operators.vectorised import Flags, Indices, time_above


@dataclass(slots=True)
class TimeAbove:
    """Seconds since the first value of the unbroken run strictly above `level`.

    A value at or below the level ends the run, and so does more than `max_gap` without one.

    >>> wetness = TimeAbove(level=70, max_gap=7200)
    >>> [wetness.update(time, rh) for time, rh in [(0, 80), (60, None), (120, 90), (180, 70)]]
    [0, 60, 120, 0.0]

    Reference: Repasky et al., "Environment events".
    """

    level: float
    max_gap: float
    run_start: float = NEVER
    last_above: float = NEVER

    def update(self, time: float, value: float | None) -> float:
        if value is None:
            return time - self.run_start if time - self.last_above <= self.max_gap else 0.0
        if value <= self.level:
            self.last_above = NEVER
            return 0.0
        if time - self.last_above > self.max_gap:
            self.run_start = time
        self.last_above = time
        return time - self.run_start

    def scan(self, times: Floats, values: Floats) -> Floats:
        """`update` for many values, where NaN is a missing one."""
        # The run so far is stood in for by its last value, and then given its true start.
        all_times = np.append(self.last_above, times)
        seconds = time_above(
            all_times, np.append(self.level + 1, values), self.level, self.max_gap
        )[1:]
        carried_on = (seconds > 0) & (seconds == times - self.last_above)
        seconds[carried_on] = times[carried_on] - self.run_start
        if len(read := np.flatnonzero(np.isfinite(values))):
            time = float(times[read[-1]])
            self.last_above = time if values[read[-1]] > self.level else NEVER
            self.run_start = time - float(seconds[read[-1]])
        return seconds


@dataclass(slots=True)
class WetAndSalty:
    """Whether time of wetness and contaminant time are both past their limits, in seconds.

    With no `contaminant` counter, wetness alone decides.
    """

    wetness: TimeAbove
    min_wet: float
    contaminant: TimeAbove | None
    min_contaminated: float

    def update(self, time: float, rh: float | None, conductance: float | None) -> bool:
        wet = self.wetness.update(time, rh) > self.min_wet
        if self.contaminant is None:
            return wet
        return self.contaminant.update(time, conductance) > self.min_contaminated and wet

    def scan(self, times: Floats, rh: Floats, conductance: Floats) -> Flags:
        wet = self.wetness.scan(times, rh) > self.min_wet
        if self.contaminant is None:
            return wet
        return (self.contaminant.scan(times, conductance) > self.min_contaminated) & wet


@dataclass(slots=True)
class Integral:
    """The trapezoid integral of a value over seconds, and how many seconds were observed.

    Values at or below `floor` count as zero. A gap longer than `max_gap` adds to neither.

    >>> charge = Integral(max_gap=100, floor=0.01)
    >>> for time, current in [(0, 0.01), (10, 2), (20, 2), (500, 9)]:
    ...     charge.update(time, current)
    >>> charge.total, charge.observed
    (30.0, 20.0)
    """

    max_gap: float
    floor: float = 0.0
    total: float = 0.0
    observed: float = 0.0
    last_time: float = NEVER
    last_value: float = 0.0

    def update(self, time: float, value: float) -> None:
        if value <= self.floor:
            value = 0.0
        step = time - self.last_time
        if step <= self.max_gap:
            self.total += (value + self.last_value) * step * 0.5
            self.observed += step
        self.last_time = time
        self.last_value = value

    def course(self, times: Floats, values: Floats) -> "Course":
        """What `update` would make of many values, where NaN is a missing one."""
        read = np.isfinite(values)
        states = np.empty((4, np.count_nonzero(read) + 1))
        states[:, 0] = self.total, self.observed, self.last_time, self.last_value
        areas, steps, read_at, heights = states
        read_at[1:], heights[1:] = times[read], values[read]
        heights[heights <= self.floor] = 0.0
        steps[1:] = np.diff(read_at)
        steps[1:][steps[1:] > self.max_gap] = 0.0
        areas[1:] = (heights[1:] + heights[:-1]) * steps[1:] * 0.5
        # Summed in order, so that the totals are those of `update` to the last bit.
        np.cumsum(states[:2], axis=1, out=states[:2])
        return Course(self, states.T, np.append(0, np.cumsum(read)))


class Course(NamedTuple):
    """The states an integral passes through, and which it is in after each number of values."""

    integral: Integral
    states: Floats
    state_after: Indices

    def move_to(self, count: int) -> None:
        to = self.integral
        to.total, to.observed, to.last_time, to.last_value = self.states[
            self.state_after[count]
        ].tolist()
