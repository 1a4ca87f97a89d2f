"""One life of one panel: its operators, history and alarms."""

from dataclasses import dataclass, field
from typing import Self

from streammon._core.messages import (
    Alarm,
    Cycle,
    EventKind,
    Forecast,
    Output,
    TailCurve,
    brief,
    output_id,
)
from streammon._core.panels import UNCOATED
from streammon._core.state import NEVER, Doubles, Shared, doubles
from streammon._core.times import HOUR, spoken
from streammon._forecast.forecasters import make_forecast
from streammon._forecast.history import PanelHistory, PanelView, Totals
from streammon._forecast.model import Model
from streammon._operators.cycles import Span
from streammon._operators.exposure import Integral
from streammon._operators.intensity import Excitation
from streammon._operators.onset import Wlcusum, threshold_of
from streammon._operators.peaks import Peak, PeakDetector
from streammon._operators.tail import NoFit, TailFit, fit_tail
from streammon._pipeline.alarm_rules import (
    ActivityRule,
    OnsetRule,
    PanelFaultRule,
    failure_expected_rule,
    inspection_due_rule,
)
from streammon._pipeline.alarms import AlarmBoard
from streammon._pipeline.environment import Environment, Exposure, less
from streammon._pipeline.method import Method


@dataclass(slots=True)
class PanelPipeline:
    """The operators, history and alarms of one life of one panel."""

    method: Shared[Method]
    history: PanelHistory
    alarms: AlarmBoard
    peaks: PeakDetector
    charge: Integral
    onset: OnsetRule
    activity: ActivityRule
    # The part of the platform's exposure that came before this life, or in its past pauses.
    exposure_missed: Exposure
    # While it is paused: since when, and its own exposure by then.
    pause: tuple[float, Exposure] | None = None
    paused_seconds: float = 0.0
    resumed_at: float = NEVER
    faults: PanelFaultRule = field(default_factory=PanelFaultRule)
    tail_times: Doubles = field(default_factory=doubles)
    tail_currents: Doubles = field(default_factory=doubles)
    # What the latest forecast is to be made from; None until there is one to make.
    view: PanelView | None = None
    forecast_due: bool = False

    @classmethod
    def begin(
        cls,
        method: Method,
        alarms: AlarmBoard,
        coating: str | None,
        time: float,
        environment: Environment,
    ) -> Self:
        events, readings = method.settings.events, method.settings.readings
        return cls(
            method,
            PanelHistory.begin(alarms.platform, alarms.panel, coating, time, method.model),
            alarms,
            PeakDetector(
                events.peak_window_hours * HOUR,
                events.peak_quantile,
                events.peak_radius_hours * HOUR,
                events.min_current_ua,
            ),
            Integral(readings.max_gap_hours * HOUR, readings.current_floor_ua),
            OnsetRule(Wlcusum(method.settings.onset)),
            ActivityRule(Excitation(method.activity_hawkes.beta)),
            environment.exposure(),
        )

    @property
    def has_current(self) -> bool:
        return self.charge.last_time != NEVER

    def totals(self, time: float, environment: Environment) -> Totals:
        since, own = self.pause or (time, less(environment.exposure(), self.exposure_missed))
        doses = {name: (total / HOUR, seconds / HOUR) for name, (total, seconds) in own.items()}
        wet, humidity = doses.pop("rh")
        salt, conductance = doses.pop("conductance_us", (0.0, 0.0))
        return Totals(
            time,
            self.charge.observed / HOUR,
            self.charge.total * 1e-6,
            humidity,
            wet,
            conductance,
            salt,
            doses,
            (self.paused_seconds + (time - since)) / HOUR,
        )

    def inspect(self, failed: bool, time: float, environment: Environment) -> None:
        """Take a verdict. The first `failed` is final."""
        if not self.history.seen_failed:
            self.history = self.history.after_verdict(failed, self.totals(time, environment))
            self.take_view(environment)

    def restart_baseline(self, time: float, environment: Environment) -> list[Alarm]:
        self.onset = OnsetRule(Wlcusum(self.method.settings.onset))
        self.faults.missed_tails = 0
        totals = self.totals(time, environment)
        self.history = self.history._replace(
            totals=totals, failed_at=None, cusum=None, tested_at=None
        )
        self.take_view(environment)
        return self.alarms.clear("coating_failure", time, "The detector is learning afresh.")

    def pause_until(self, until: float | None, time: float, environment: Environment) -> None:
        """Begin or lengthen a pause; with no `until`, end it."""
        if until == self.history.paused_until:
            return
        totals, exposure = self.totals(time, environment), environment.exposure()
        if until is not None:
            self.pause = self.pause or (time, less(exposure, self.exposure_missed))
        elif self.pause:
            self.exposure_missed = less(exposure, self.pause[1])
            self.paused_seconds += time - self.pause[0]
            self.pause, self.resumed_at = None, time
        self.history = self.history._replace(totals=totals, paused_until=until)
        self.take_view(environment)

    def count(
        self, kind: EventKind, time: float, mark: float, now: float, environment: Environment
    ) -> None:
        totals = self.totals(now, environment)
        self.history = self.history.after_event(kind, time, mark, totals)
        self.take_view(environment)

    def on_peak(self, peak: Peak, now: float, environment: Environment) -> list[Output]:
        outputs: list[Output] = []
        kinds: tuple[EventKind, ...] = ("corrosion", "hybrid") if peak.flagged else ("corrosion",)
        for kind in kinds:
            self.count(kind, peak.time, peak.value, now, environment)
            counted = self.history.event_counts[kind]
            outputs.append(environment.event(self.method, self.alarms, kind, peak.value, counted))
        limit = self.method.settings.alarms.activity_ratio
        outputs += self.activity.after_event(
            self.alarms, self.method.activity_hawkes, limit, (peak.time, peak.value), now
        )
        return outputs

    def take_view(self, environment: Environment) -> None:
        self.view, self.forecast_due = PanelView(self.history, environment.densities()), True

    def start_tail(self) -> None:
        del self.tail_times[:], self.tail_currents[:]

    def end_cycle(self, span: Span, wet_hours: float, environment: Environment) -> list[Output]:
        settings, now = self.method.settings, span.end
        fit, is_reversed = self._fit(span), self._is_tail_negative()
        self.start_tail()
        # What a pause took from a cycle is no fault of the sensor's.
        if self.pause or (isinstance(fit, NoFit) and self.resumed_at > span.start):
            return []
        outdoors = settings.profile == "outdoor"
        alarms: list[Output] = []
        tau = self._tau_to_test(fit)
        if tau is not None:
            start = fit.start if isinstance(fit, TailFit) else span.dried_at or now
            alarms += self.onset.update(self.alarms, tau, start, now, outdoors)
        failed = not outdoors and self.alarms.is_active("coating_failure")
        expects_tails = self.onset.detector.is_armed and not (
            outdoors or failed or self.history.seen_failed
        )
        self.faults.count(span, missed=expects_tails and tau is None and self._is_coated)
        if span.dried_at is not None:
            self.faults.is_reversed = is_reversed
        if environment.has_had_current:
            alarms += self.faults.report(self.alarms, now, self._lack(span, environment))
        if self.charge.last_time >= span.start:
            alarms += self.activity.after_cycle(
                self.alarms, self.method.activity_hawkes, settings.alarms.activity_ratio, now
            )
        totals = self.totals(now, environment)
        self.history = self.history.after_cycle(totals, self.onset.statistic, failed)
        # A platform with no panel has nothing to forecast from until it has events.
        if self.history.panel or self.view:
            self.take_view(environment)
        return [self._cycle(span, fit, wet_hours), *alarms]

    def forecast(self, model: Model) -> Forecast | None:
        view, self.forecast_due = self.view, False
        return make_forecast(view, model, self.method.settings) if view else None

    def forecast_and_alarms(self, model: Model) -> list[Output]:
        if not (forecast := self.forecast(model)):
            return []
        if self.pause and forecast.status != "failed":
            return [forecast]
        settings, history = self.method.settings, self.history
        # Outdoors, a panel that nobody has declared or inspected may well be a bare sensor.
        is_known_coated = bool(settings.profile == "lab" or history.coating or history.seen_sound)
        return [
            forecast,
            *failure_expected_rule(self.alarms, forecast, settings),
            *inspection_due_rule(self.alarms, forecast, settings, is_known_coated),
        ]

    def withdraw(self, model: Model, time: float, reason: str) -> list[Output]:
        """Clear its alarms, and retract its forecast."""
        forecast = self.forecast(model)
        retraction = [forecast.model_copy(update={"retracted": True})] if forecast else []
        return [*self.alarms.clear_all(time, reason), *retraction]

    @property
    def _is_coated(self) -> bool:
        return self.history.coating != UNCOATED

    def _fit(self, span: Span) -> TailFit | NoFit:
        settings = self.method.settings
        if self.charge.last_time < span.start:
            return NoFit("no current readings")
        if not span.saw_humidity:
            return NoFit("no humidity readings")
        if span.dried_at is None:
            return NoFit(f"no wet period of {settings.cycles.min_wet_hours:g} h or more ended")
        floor = settings.readings.current_floor_ua
        return fit_tail(self.tail_times, self.tail_currents, floor, settings.cycles)

    def _tau_to_test(self, fit: TailFit | NoFit) -> float | None:
        """A lower bound tells only where it is above the panel's usual `tau`."""
        detector = self.onset.detector
        if not self._is_coated:
            return None
        if isinstance(fit, TailFit):
            return fit.tau_hours
        is_telling = detector.is_armed and (fit.at_least_hours or 0) > (detector.usual_tau or 0)
        return fit.at_least_hours if is_telling else None

    def _is_tail_negative(self) -> bool:
        floor, tail = max(self.method.settings.readings.current_floor_ua, 1e-3), self.tail_currents
        return bool(tail) and max(tail) <= floor and min(tail) < -5 * floor

    def _lack(self, span: Span, environment: Environment) -> str | None:
        """What was missing for the whole cycle. A failure shows only in current and RH together."""
        last_current, last_rh = self.charge.last_time, environment.wet_time.last_time
        if last_current < span.start and self.history.start <= span.start:
            return f"has sent no current since {spoken(max(last_current, self.history.start))}"
        if not span.saw_humidity and NEVER < last_rh < span.start:
            return f"has had no RH since {spoken(last_rh)}"
        return None

    def _cycle(self, span: Span, fit: TailFit | NoFit, wet_hours: float) -> Cycle:
        history, statistic = self.history, self.onset.statistic
        time, tau, curve = span.start, None, None
        if isinstance(fit, TailFit):
            time, tau = fit.start, brief(fit.tau_hours)
            curve = TailCurve(
                start=fit.start,
                end=fit.end,
                amplitude_ua=brief(fit.amplitude),
                offset_ua=brief(fit.offset),
                r_squared=brief(fit.r_squared),
            )
        return Cycle(
            id=output_id("cycle", history.platform, history.panel, span.start),
            platform=history.platform,
            panel=history.panel,
            time=time,
            end=span.end,
            tau_hours=tau,
            reason=fit.reason if isinstance(fit, NoFit) else None,
            fit=curve,
            cusum=brief(statistic or 0.0),
            cusum_threshold=brief(threshold_of(self.method.settings.onset)),
            detector_armed=statistic is not None,
            wet_hours=brief(wet_hours),
            charge_coulombs=brief(history.totals.charge_coulombs) if self.has_current else None,
        )
