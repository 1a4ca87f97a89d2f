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
# A `failed` that comes later than this after an alarm confirms the failure, but does not date it.
_PROMPT_LOOK = 14 * DAY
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

    Where most panels never get a `sound`, people are taken to record each failure on its day.
    """
    coated = [trace for trace in traces if trace.coating != UNCOATED]
    sound, failed = (sum(bool(trace.verdicts()[n]) for trace in coated) for n in (0, 1))
    only_failures = failed > 0 and 2 * sound < len(coated)
    return [_lifetime(trace, only_failures, use_detector, until) for trace in coated]


def _lifetime(trace: PanelTrace, only_failures: bool, use_detector: bool, until: float) -> Lifetime:
    sound, failed = trace.verdicts()
    seen, is_dated = sound.time if sound else trace.start, only_failures and not sound
    has_detector = use_detector and trace.end.current_hours > 0
    alarms = [time for time in (trace.suspected_at, trace.detected_at) if time and has_detector]
    alarm = min((time for time in alarms if time > seen), default=math.inf)
    # The failure may lie in a gap, or in a time of doubt, before the alarm.
    earliest = max(seen, min(alarm - _DELAY - _DELAY_REACH, _last_quiet(trace, alarm) - DAY))
    if failed and alarm <= failed.time <= alarm + _PROMPT_LOOK:
        return Lifetime(trace, earliest, failed.time, "inspection")
    if failed and failed.time < alarm:
        if is_dated:
            earliest, latest = max(failed.time - _HALF_DAY, seen), failed.time + _HALF_DAY
            return Lifetime(trace, earliest, latest, "inspection")
        return Lifetime(trace, seen, failed.time, "inspection")
    if alarm < math.inf:
        latest = alarm - _DELAY + _DELAY_REACH
        return Lifetime(trace, earliest, latest if latest > earliest + DAY else alarm, "detector")
    if has_detector:
        return Lifetime(trace, seen if alarms else max(seen, _last_quiet(trace, until) - _DELAY))
    return Lifetime(trace, max(seen, min(trace.end.time, until)) if is_dated else seen)


def _last_quiet(trace: PanelTrace, until: float) -> float:
    """When the detector last tested it, and saw no sign of a rise."""
    quiet, statistic = -math.inf, None
    for cycle in trace.cycles():
        was_tested = cycle.detector_armed and (cycle.tau_hours or cycle.cusum != statistic)
        if (
            was_tested
            and cycle.cusum <= 0
            and cycle.end <= min(until, trace.doubted_from - DAY / 2)
        ):
            quiet = cycle.end
        statistic = cycle.cusum
    return quiet
