"""Counters of exposure: time of wetness, contaminant time, wet hours and charge."""

from dataclasses import dataclass

from streammon._core.state import NEVER
from streammon._core.times import DAY, HOUR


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


@dataclass(slots=True)
class Integral:
    """The trapezoid integral of a value over seconds, and how many seconds were observed.

    Values at or below `floor` count as zero. A gap longer than `max_gap` adds to neither, except
    in a record of one value a day.

    >>> charge = Integral(max_gap=100, floor=0.01)
    >>> for time, current in [(0, 0.01), (10, 2), (20, 2), (500, 9)]:
    ...     charge.update(time, current)
    >>> charge.total, charge.observed
    (30.0, 20.0)
    >>> daily = Integral(max_gap=7200)
    >>> for day in range(3):
    ...     daily.update(day * DAY, 1)
    >>> daily.total / DAY
    2.0
    """

    max_gap: float
    floor: float = 0.0
    total: float = 0.0
    observed: float = 0.0
    last_time: float = NEVER
    last_value: float = 0.0
    # The last step of about a day: its end, and its seconds and area that are not yet counted.
    daily_step: tuple[float, float, float] = (NEVER, 0.0, 0.0)

    def update(self, time: float, value: float) -> None:
        if value <= self.floor:
            value = 0.0
        step = time - self.last_time
        if step <= self.max_gap:
            self.total += (value + self.last_value) * step * 0.5
            self.observed += step
        elif abs(step - DAY) <= HOUR:
            self._bridge_if_daily(time, step, (value + self.last_value) * step * 0.5)
        self.last_time = time
        self.last_value = value

    def _bridge_if_daily(self, time: float, step: float, area: float) -> None:
        """One such step may be an outage, so it is counted only once a second follows."""
        end, seconds, earlier_area = self.daily_step
        if end == self.last_time:
            self.total += earlier_area + area
            self.observed += seconds + step
            step = area = 0.0
        self.daily_step = time, step, area
