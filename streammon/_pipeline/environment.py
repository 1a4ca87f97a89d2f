"""What the panels of one platform share: their exposure, and the daily pattern of events."""

from collections.abc import Mapping
from dataclasses import dataclass

from streammon._core.messages import Event, EventKind, brief, output_id
from streammon._core.state import Doubles
from streammon._forecast.history import EventCount
from streammon._operators.exposure import Integral
from streammon._operators.intensity import DailyDensity, density_at
from streammon._pipeline.alarms import AlarmBoard
from streammon._pipeline.method import Method


@dataclass(slots=True)
class Environment:
    wet_time: Integral
    conductance: Integral
    backgrounds: dict[EventKind, DailyDensity]
    has_had_current: bool = False

    def exposure(self) -> tuple[float, float, float, float]:
        """In seconds so far, and in the order of the last four `Totals`."""
        wet, conductance = self.wet_time, self.conductance
        return wet.observed, wet.total, conductance.observed, conductance.total

    def densities(self) -> Mapping[EventKind, Doubles]:
        return {kind: background.density for kind, background in self.backgrounds.items()}

    def event(
        self, method: Method, about: AlarmBoard, kind: EventKind, mark: float, counted: EventCount
    ) -> Event:
        """The message for the event that `counted` counted last. The background learns from it."""
        hawkes, time = method.model.hawkes_of(kind), counted.excitation.time
        background = density_at(hawkes.background or self.backgrounds[kind].density, time)
        self.backgrounds[kind].update(time)
        return Event(
            id=output_id(kind, about.platform, about.panel, time),
            platform=about.platform,
            panel=about.panel,
            time=time,
            kind=kind,
            mark=mark,
            count=counted.count,
            intensity_per_hour=brief(
                hawkes.alpha * background + hawkes.omega * counted.excitation.value
            ),
        )
