"""The `coating_failure` alarm, from drying times or from the current in steady fog."""

import math
from dataclasses import dataclass, field
from typing import Self

from streammon._core.messages import Alarm, Severity
from streammon._core.settings import OnsetSettings
from streammon._core.times import DAY, iso
from streammon._operators.fog import LevelRise
from streammon._operators.onset import Wlcusum, threshold_of
from streammon._operators.tail import NoFit, TailFit
from streammon._pipeline.alarms import AlarmBoard

_SAME_TIME = 3 * DAY
_ALL_TOGETHER = (
    " The other panels changed at the same time, so the chamber or its programme may be the "
    "cause: if it is, record a `baseline` entry."
)


@dataclass(slots=True)
class OnsetRule:
    """Latched in a chamber; outdoors a warning that clears as `tau` falls."""

    tails: Wlcusum
    fog: Wlcusum
    fog_rise: LevelRise = field(default_factory=LevelRise)
    in_fog: bool = False
    # The latest value given to a detector, and when its statistic last left zero.
    value: float = 0.0
    rise_start: float | None = None
    # Whether the platform's other panels rose with it, about the time of its alarm.
    rose_together: bool = False

    @classmethod
    def begin(cls, settings: OnsetSettings) -> Self:
        return cls(Wlcusum(settings), Wlcusum(settings))

    @property
    def detector(self) -> Wlcusum:
        """The one that had the latest value, unless only the other is armed."""
        latest, other = (self.fog, self.tails) if self.in_fog else (self.tails, self.fog)
        return other if other.recent and not latest.recent else latest

    @property
    def statistic(self) -> float | None:
        return self.detector.statistic if self.detector.recent else None

    def tau_to_test(self, fit: TailFit | NoFit) -> float | None:
        """A lower bound tells only where it is above the panel's usual `tau`."""
        if isinstance(fit, TailFit):
            return fit.tau_hours
        tails = self.tails
        is_telling = tails.is_armed and (fit.at_least_hours or 0) > (tails.usual_tau or 0)
        return fit.at_least_hours if is_telling else None

    def update(self, value: float, time: float, least_spread: float, *, in_fog: bool) -> Wlcusum:
        """Take a `tau`, or a current in fog less the chamber's part. Returns its detector."""
        detector, self.in_fog, self.value = self.fog if in_fog else self.tails, in_fog, value
        detector.least_spread = least_spread
        detector.update(value)
        if detector.rising_for == 1:
            self.rise_start = time
        return detector

    def is_rising(self, board: AlarmBoard, now: float) -> bool | None:
        """None where it cannot tell: it has no baseline, or failed some time ago."""
        failed_at = (
            board.latest["coating_failure"].time if board.is_active("coating_failure") else now
        )
        if self.statistic is None or now - failed_at > _SAME_TIME:
            return None
        return self.statistic > threshold_of(self.tails.settings) / 2

    def report(self, board: AlarmBoard, time: float, outdoors: bool, together: bool) -> list[Alarm]:
        """After `update`. With `together`, the platform's other panels are rising too."""
        detector = self.fog if self.in_fog else self.tails
        if outdoors:
            # Without a ceiling, a wet month would keep the warning up for a year.
            detector.statistic = min(detector.statistic, 2 * threshold_of(detector.settings))
            if detector.statistic <= 0:
                return board.clear("coating_failure", time, "Drying times are back to normal.")
        if not detector.drift_detected:
            return []
        self.rose_together |= together and self.is_rising(board, time) is not None
        severity: Severity = "warning" if outdoors or self.in_fog else "critical"
        alarms = []
        if severity == "critical" and board.severity("coating_failure") == "warning":
            alarms += board.clear("coating_failure", time, "Its drying now shows the failure too.")
        message = self._message(board, time, outdoors) + _ALL_TOGETHER * (together and not outdoors)
        return alarms + board.raise_("coating_failure", time, severity, message, self.rise_start)

    def _message(self, board: AlarmBoard, time: float, outdoors: bool) -> str:
        since = f"since about {iso(self.rise_start or time)[:10]}"
        if self.in_fog:
            return (
                f"In steady fog, the current of {board.subject} has risen {since}, to "
                f"{self.value / math.exp(self.fog.mean):.1f} times its usual level. The coating "
                "may have failed: inspect it for blisters, and record what you find."
            )
        usual = f", against a usual {tau:.2f} h" if (tau := self.tails.usual_tau) else ""
        advice = "The coating has probably failed: inspect it for blisters now."
        if outdoors:
            advice = "Weather can do this too: look for blisters at the next visit."
        return (
            f"The current of {board.subject} has been dying away more slowly {since} "
            f"(tau about {self.value:.2f} h{usual}). {advice}"
        )
