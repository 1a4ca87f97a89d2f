"""The pipeline of one platform."""

from dataclasses import dataclass, field
from typing import Self

from streammon._core.messages import EVENT_KINDS, Alarm, Forecast, Output
from streammon._core.reading import Reading
from streammon._core.state import NEVER, Shared
from streammon._core.times import HOUR
from streammon._forecast.history import EventCount
from streammon._operators.cycles import CycleFinder, Span
from streammon._operators.exposure import Integral, TimeAbove, WetAndSalty
from streammon._operators.intensity import DailyDensity, Excitation
from streammon._operators.sensor_checks import SensorChecks
from streammon._operators.strays import StrayFilter
from streammon._pipeline.alarms import AlarmBoard
from streammon._pipeline.environment import Environment
from streammon._pipeline.method import Method, Reset
from streammon._pipeline.panel import PanelPipeline

# The key of the track that stands in for panels on a platform that has none.
_NO_PANEL = ""


@dataclass(slots=True)
class PlatformPipeline:
    """Takes one platform's readings in rising time, and returns what each gives rise to."""

    method: Shared[Method]
    strays: StrayFilter
    checks: SensorChecks
    environment_condition: WetAndSalty
    hybrid_condition: WetAndSalty
    environment: Environment
    environment_events: EventCount
    alarms: AlarmBoard
    forecasting: bool = True
    cycles: CycleFinder | None = None
    reported_faults: tuple[str, ...] = ()
    was_hazardous: bool = False
    wet_before_cycle: float = 0.0
    # In order of id, so that results do not depend on the order of keys in a payload.
    panels: dict[str, PanelPipeline] = field(default_factory=dict)
    coming_resets: list[Reset] = field(default_factory=list)

    @classmethod
    def begin(cls, platform: str, method: Method) -> Self:
        settings = method.settings
        events, readings = settings.events, settings.readings
        gap = readings.max_gap_hours * HOUR

        def condition(kind: str) -> WetAndSalty:
            level = getattr(events, f"{kind}_conductance_us")
            return WetAndSalty(
                TimeAbove(getattr(events, f"{kind}_rh"), gap),
                getattr(events, f"{kind}_wet_hours") * HOUR,
                TimeAbove(level, gap) if events.use_conductance else None,
                getattr(events, f"{kind}_contaminant_hours") * HOUR,
            )

        return cls(
            method,
            StrayFilter(readings.stray_hours * HOUR, readings.earliest_time, readings.latest_time),
            SensorChecks(
                settings.alarms.stuck_rh_hours * HOUR,
                settings.alarms.stuck_conductance_wet_hours * HOUR,
                settings.cycles.wet_rh,
                gap,
            ),
            condition("environment"),
            condition("hybrid"),
            Environment(
                Integral(gap), Integral(gap), {kind: DailyDensity() for kind in EVENT_KINDS}
            ),
            EventCount(Excitation(method.model.hawkes_of("environment").beta), ()),
            AlarmBoard(platform, None),
        )

    @property
    def time(self) -> float:
        """The time of the latest reading that counts."""
        return self.strays.passed_until

    def update(self, reading: Reading) -> list[Output]:
        outputs: list[Output] = []
        for passed in self.strays.update(reading):
            if self.coming_resets:
                self._apply_resets(outputs, passed.time - 1e-4)
            self._process(self.checks.update(passed), outputs)
            if self.coming_resets:
                self._apply_resets(outputs, passed.time)
        return outputs

    def latest_forecasts(self, *, only_new: bool) -> list[Forecast]:
        """Each panel's forecast as of its last event or cycle, whenever this is called."""
        tracks = [track for track in self.panels.values() if track.forecast_due or not only_new]
        return [forecast for track in tracks if (forecast := track.forecast())]

    def latest_alarms(self) -> list[Alarm]:
        boards = [self.alarms, *(track.alarms for track in self.panels.values())]
        return [alarm for board in boards for alarm in board.latest.values()]

    def _end_cycle(self, span: Span, outputs: list[Output]) -> None:
        wet_hours = (self.environment.wet_time.total - self.wet_before_cycle) / HOUR
        self.wet_before_cycle = self.environment.wet_time.total
        for track in self.panels.values():
            outputs += track.end_cycle(span, wet_hours, self.environment)

    def _count_environment_event(self, time: float, outputs: list[Output]) -> None:
        self.environment_events = counted = self.environment_events.plus(time, 1.0)
        outputs.append(
            self.environment.event(self.method, self.alarms, "environment", 1.0, counted)
        )
        for track in self.panels.values():
            track.count("environment", time, 1.0, time, self.environment)

    def _forecast(self, outputs: list[Output]) -> None:
        for track in self.panels.values() if self.forecasting else ():
            outputs += track.forecast_and_alarms()

    def _process(self, reading: Reading, outputs: list[Output]) -> None:
        time, channels, currents = reading
        rh, conductance = channels.get("rh"), channels.get("conductance_us")
        cycles, environment = self.cycles or self._start(time), self.environment
        if self.checks.faults or self.reported_faults:
            self._report_faults(time, outputs)
        if rh is not None:
            environment.wet_time.update(time, 1.0 if rh > cycles.settings.wet_rh else 0.0)
        if conductance is not None:
            environment.conductance.update(time, conductance)
        span = cycles.update(time, rh)
        hybrid = self.hybrid_condition.update(time, rh, conductance)
        if span:
            self._end_cycle(span, outputs)
        if time == cycles.dried_at:
            for track in self.panels.values():
                track.start_tail()
        for panel in currents:
            if panel not in self.panels or self.panels[panel].charge.last_time == NEVER:
                self._admit(panel, time, outputs)
        in_tail = time < cycles.tail_until
        for panel, track in self.panels.items():
            if (current := currents.get(panel)) is not None:
                track.charge.update(time, current)
                if in_tail:
                    track.tail_times.append(time)
                    track.tail_currents.append(current)
                if peak := track.peaks.update(time, current, hybrid):
                    outputs += track.on_peak(peak, time, environment)
        hazardous = self.environment_condition.update(time, rh, conductance)
        if hazardous and not self.was_hazardous:
            self._count_environment_event(time, outputs)
        self.was_hazardous = hazardous
        # Last, so that the cycle's forecast knows of every event that this reading confirmed.
        if span:
            self._forecast(outputs)

    def _start(self, time: float) -> CycleFinder:
        self.cycles = CycleFinder(
            self.method.settings.cycles, self.environment.wet_time.max_gap, time
        )
        for panel in sorted(self.method.coatings.get(self.alarms.platform, {})) or [_NO_PANEL]:
            self._begin_life(panel, time)
        return self.cycles

    def _admit(self, panel: str, time: float, outputs: list[Output]) -> None:
        """A panel's age counts from its first current."""
        self.environment.has_had_current = True
        if stand_in := self.panels.pop(_NO_PANEL, None):
            outputs += stand_in.withdraw(time, "The platform now has panels of its own.")
            self.alarms.latest |= stand_in.alarms.latest
        self._begin_life(panel, time)
        self.panels = dict(sorted(self.panels.items()))

    def _begin_life(self, panel: str, time: float, coating: str | None = None) -> PanelPipeline:
        platform = self.alarms.platform
        if earlier := self.panels.get(panel):
            board, coating = earlier.alarms, coating or earlier.history.coating
        else:
            board = AlarmBoard(platform, panel or None)
            coating = coating or self.method.coatings.get(platform, {}).get(panel)
        track = PanelPipeline.begin(self.method, board, coating, time, self.environment)
        if earlier and earlier.view:
            track.take_view(self.environment)
        self.panels[panel] = track
        return track

    def _apply_resets(self, outputs: list[Output], until: float) -> None:
        while self.coming_resets and self.coming_resets[0].time <= until:
            time, panel, coating = self.coming_resets.pop(0)
            if panel not in self.panels:
                continue
            track = self._begin_life(panel, time, coating)
            outputs += track.alarms.clear_all(time, "The panel was reset for a new life.")
            track.alarms.life = time

    def _report_faults(self, time: float, outputs: list[Output]) -> None:
        """A change of cause is a new alarm, lest an acknowledged fault hide the next."""
        if (faults := tuple(self.checks.faults)) == self.reported_faults:
            return
        self.reported_faults = faults
        mended = "The cause has changed." if faults else "The readings look sound again."
        outputs += self.alarms.clear("sensor_fault", time, mended)
        if faults:
            message = (
                f"On {self.alarms.platform}, {' and '.join(self.checks.faults.values())}. "
                "Check the sensor and its wiring; events may be missed until then."
            )
            outputs += self.alarms.raise_("sensor_fault", time, "warning", message)
