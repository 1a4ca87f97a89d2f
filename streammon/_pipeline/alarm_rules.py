"""When each panel alarm is raised and cleared, and what it tells the technician."""

import math
from dataclasses import dataclass

from streammon._core.messages import Alarm, Forecast, Severity
from streammon._core.settings import Settings
from streammon._core.times import DAY, iso
from streammon._forecast.model import Hawkes
from streammon._operators.cycles import Span
from streammon._operators.intensity import Excitation
from streammon._operators.onset import Wlcusum, threshold_of
from streammon._pipeline.alarms import AlarmBoard

_MOST_MISSED_TAILS = 5
_MIN_USUAL_CYCLES = 7
_USUAL_MEMORY_CYCLES = 30


def _subject(board: AlarmBoard) -> str:
    return f"panel {board.panel} on {board.platform}" if board.panel else board.platform


@dataclass(slots=True)
class OnsetRule:
    """`coating_failure`: latched in a chamber; outdoors a warning that clears as `tau` falls."""

    detector: Wlcusum
    rise_start: float | None = None

    @property
    def statistic(self) -> float | None:
        return self.detector.statistic if self.detector.recent else None

    def update(
        self, board: AlarmBoard, tau: float, tail_start: float, time: float, outdoors: bool
    ) -> list[Alarm]:
        detector = self.detector
        detector.update(tau)
        if detector.rising_for == 1:
            self.rise_start = tail_start
        if outdoors:
            # Without a ceiling, a wet month would keep the warning up for a year.
            detector.statistic = min(detector.statistic, 2 * threshold_of(detector.settings))
            if detector.statistic <= 0:
                return board.clear("coating_failure", time, "Drying times are back to normal.")
        if not detector.drift_detected:
            return []
        usual = f", against a usual {detector.usual_tau:.2f} h" if detector.usual_tau else ""
        message = (
            f"The current of {_subject(board)} has been dying away more slowly since about "
            f"{iso(self.rise_start or time)[:10]} (tau about {tau:.2f} h{usual}). "
        )
        if outdoors:
            message += "Weather can do this too: look for blisters at the next visit."
        else:
            message += "The coating has probably failed: inspect it for blisters now."
        severity: Severity = "warning" if outdoors else "critical"
        return board.raise_("coating_failure", time, severity, message, self.rise_start)


@dataclass(slots=True)
class ActivityRule:
    """`high_activity`: the corrosion intensity against its own recent geometric mean.

    It always uses the published kernel, since a calibration may find no excitation at all and
    so would switch the alarm off.
    """

    excitation: Excitation
    cycles: int = 0
    usual_log: float = 0.0

    def after_event(
        self, board: AlarmBoard, hawkes: Hawkes, limit: float, peak: tuple[float, float], now: float
    ) -> list[Alarm]:
        self.excitation.update(*peak)
        ratio = math.exp(self._log_intensity(hawkes, peak[0]) - self.usual_log)
        if self.cycles < _MIN_USUAL_CYCLES or ratio <= limit:
            return []
        message = (
            f"Corrosion activity of {_subject(board)} is {ratio:.1f} times its usual level "
            f"(latest peak {peak[1]:.3g} µA). Check for coating damage, standing water or salt."
        )
        return board.raise_("high_activity", now, "warning", message)

    def after_cycle(
        self, board: AlarmBoard, hawkes: Hawkes, limit: float, now: float
    ) -> list[Alarm]:
        excess = self._log_intensity(hawkes, now) - self.usual_log
        self.cycles += 1
        self.usual_log += excess / min(self.cycles, _USUAL_MEMORY_CYCLES)
        if excess >= math.log(limit) / 2:
            return []
        return board.clear("high_activity", now, "Corrosion activity is near its usual level.")

    def _log_intensity(self, hawkes: Hawkes, time: float) -> float:
        return math.log(hawkes.alpha / 24 + hawkes.omega * self.excitation.at(time))


@dataclass(slots=True)
class PanelFaultRule:
    """A panel's `sensor_fault`: something keeps its failure from being seen."""

    # Wet cycles in a row that gave an armed detector nothing to test.
    missed_tails: int = 0
    is_reversed: bool = False

    def count(self, span: Span, missed: bool) -> None:
        self.missed_tails = self.missed_tails + (span.dried_at is not None) if missed else 0

    def report(self, board: AlarmBoard, time: float, lack: str | None) -> list[Alarm]:
        if not lack and self.is_reversed:
            lack = "reads a negative current, as with reversed leads"
        if not lack and self.missed_tails >= _MOST_MISSED_TAILS:
            lack = f"has given no usable drying tail for {self.missed_tails} wet cycles"
        if not lack:
            return board.clear("sensor_fault", time, "Its readings can be used again.")
        message = (
            f"Panel {board.panel} on {board.platform} {lack}, so its failure cannot be seen. "
            "Check the sensor and its leads, and inspect the panel."
        )
        return board.raise_("sensor_fault", time, "warning", message)


def failure_expected_rule(board: AlarmBoard, forecast: Forecast, settings: Settings) -> list[Alarm]:
    """`failure_expected`: raised within the lead time, and cleared only beyond twice that."""
    time, window, lead = forecast.time, forecast.window, settings.alarms.lead_days * DAY
    if forecast.status == "failed":
        return board.clear("failure_expected", time, "The failure has been detected.")
    if forecast.status == "learning":
        return []
    if window is None or window.start - time > 2 * lead:
        return board.clear("failure_expected", time, "Failure is no longer expected soon.")
    if window.start - time > lead:
        return []
    message = (
        f"As of {iso(time)[:10]}, the coating of {_subject(board)} has an even chance of failing "
        f"between {iso(window.start)[:10]} and {iso(window.end)[:10]}. Plan an inspection."
    )
    if forecast.unstable:
        message += " The event model is unstable on this panel, so these dates may be too early."
    if forecast.calibrated:
        return board.raise_("failure_expected", time, "warning", message)
    message += " Advisory only: the forecast is uncalibrated, and rests on the paper's panels."
    return board.raise_("failure_expected", time, "advisory", message)


def inspection_due_rule(
    board: AlarmBoard, forecast: Forecast, settings: Settings, is_known_coated: bool
) -> list[Alarm]:
    """`inspection_due`: raised at the set chance of an unseen failure, and cleared under half."""
    chance, level = (
        forecast.unseen_failure_probability or 0.0,
        settings.alarms.inspection_probability,
    )
    if chance < level / 2:
        reason = "Its failure is known." if forecast.status == "failed" else "It is likely sound."
        return board.clear("inspection_due", forecast.time, f"No inspection is due. {reason}")
    if chance < level or not (is_known_coated and board.panel):
        return []
    message = (
        f"The chance that {_subject(board)} has failed unseen passed {level * 100:g} % on "
        f"{iso(forecast.time)[:10]}. Inspect it, and record what you find."
    )
    return board.raise_("inspection_due", forecast.time, "advisory", message)
