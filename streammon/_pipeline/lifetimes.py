"""What is known of when each life ended: by verdicts, or in a chamber by the detector."""

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple

from streammon._core.panels import UNCOATED
from streammon._core.times import DAY
from streammon._forecast.uncalibrated import USUAL_DETECTOR_DELAY
from streammon._pipeline.trace import PanelTrace

# A failure that is dated without an inspection before it is good to a day.
_HALF_DAY = DAY / 2
_DELAY = USUAL_DETECTOR_DELAY.days * DAY
_DELAY_REACH = math.sqrt(3) * USUAL_DETECTOR_DELAY.spread * DAY


class Lifetime(NamedTuple):
    """A coating failed between two times, or was sound until the first."""

    trace: PanelTrace
    sound_until: float
    failed_by: float | None = None
    found_by: Literal["inspection", "detector"] | None = None

    @property
    def days(self) -> tuple[float, float]:
        """The same as ages. The second is infinite if it has not failed."""
        age = self.trace.age_days
        return age(self.sound_until), math.inf if self.failed_by is None else age(self.failed_by)


def lifetimes(
    traces: Sequence[PanelTrace], *, use_detector: bool, until: float = math.inf
) -> list[Lifetime]:
    """Of the coated panels. No detector's silence after `until` counts.

    Where people record failures but never `sound`, they are taken to be watching all the time.
    """
    coated = [trace for trace in traces if trace.coating != UNCOATED]
    sound, failed = (any(trace.verdicts()[n] for trace in coated) for n in (0, 1))
    return [_lifetime(trace, failed and not sound, use_detector, until) for trace in coated]


def _lifetime(trace: PanelTrace, is_watched: bool, use_detector: bool, until: float) -> Lifetime:
    sound, failed = trace.verdicts()
    seen = sound.time if sound else trace.start
    alarms = [time for time in (trace.suspected_at, trace.detected_at) if time and use_detector]
    alarm = min((time for time in alarms if time > seen), default=math.inf)
    if failed and is_watched:
        return Lifetime(
            trace, max(failed.time - _HALF_DAY, seen), failed.time + _HALF_DAY, "inspection"
        )
    if failed and (sound or alarm > failed.time):
        return Lifetime(trace, seen, failed.time, "inspection")
    if alarm < math.inf:
        earliest = max(seen, alarm - _DELAY - _DELAY_REACH)
        latest = alarm - _DELAY + _DELAY_REACH
        return Lifetime(trace, earliest, latest if latest > earliest + DAY else alarm, "detector")
    if is_watched:
        return Lifetime(trace, max(seen, min(trace.end.time, until)))
    return Lifetime(
        trace, max(seen, _last_test(trace, until) - _DELAY) if use_detector and not alarms else seen
    )


def _last_test(trace: PanelTrace, until: float) -> float:
    tested, statistic = -math.inf, None
    for cycle in trace.cycles():
        if (
            cycle.detector_armed
            and cycle.end <= until
            and (cycle.tau_hours or cycle.cusum != statistic)
        ):
            tested, statistic = cycle.end, cycle.cusum
    return tested
