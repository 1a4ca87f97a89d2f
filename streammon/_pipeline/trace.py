"""Records one pass of the pipeline, so that calibration can try many models on it."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from streammon._core.messages import EVENT_KINDS, Cycle, Event, EventKind
from streammon._core.reading import Reading
from streammon._core.series import Series
from streammon._forecast.history import PanelHistory, PanelView, Totals
from streammon._forecast.model import Model
from streammon._operators.intensity import DailyDensity
from streammon._pipeline.batch import feed
from streammon._pipeline.method import Method
from streammon._pipeline.platform import PlatformPipeline


class Step(NamedTuple):
    """An event or the end of a cycle, with the panel's totals at the reading that revealed it."""

    output: Event | Cycle
    totals: Totals


@dataclass
class PanelTrace:
    """One panel's life, from `start` to the platform's last reading at `end`."""

    platform: str
    panel: str
    coating: str | None
    start: float
    end: Totals
    steps: list[Step] = field(default_factory=list)
    # When the onset detector fired in a chamber: the paper's data-driven label.
    detected_at: float | None = None
    # The events of all the platform's panels, each after the time it was revealed.
    platform_events: list[tuple[float, Event]] = field(default_factory=list)

    def events(self, kind: EventKind) -> list[Event]:
        return [
            s.output for s in self.steps if isinstance(s.output, Event) and s.output.kind == kind
        ]

    def cycles(self) -> list[Cycle]:
        return [step.output for step in self.steps if isinstance(step.output, Cycle)]

    def histories(self, model: Model) -> Iterator[PanelHistory]:
        """The history after each step, as the pipeline would hold it under `model`."""
        history = PanelHistory.begin(self.platform, self.panel, self.coating, self.start, model)
        for output, totals in self.steps:
            if isinstance(output, Event):
                history = history.after_event(output.kind, output.time, output.mark, totals)
            else:
                failed = self.detected_at is not None and totals.time >= self.detected_at
                cusum = output.cusum if output.detector_armed else None
                history = history.after_cycle(totals, cusum, failed)
            yield history

    def view_at(self, time: float, model: Model) -> PanelView:
        """What a monitor's latest forecast at `time` is made from. Nothing later reaches it."""
        latest = PanelHistory.begin(self.platform, self.panel, self.coating, self.start, model)
        for history in self.histories(model):
            if history.totals.time > time:
                break
            latest = history
        backgrounds = {kind: DailyDensity() for kind in EVENT_KINDS}
        for revealed, event in self.platform_events:
            if revealed <= latest.totals.time:
                backgrounds[event.kind].update(event.time)
        return PanelView(latest, {kind: daily.density for kind, daily in backgrounds.items()})


def trace_panels(
    platform: str,
    readings: Series | Sequence[Reading],
    method: Method,
    report: Callable[[float], None] = lambda share: None,
) -> dict[str, PanelTrace]:
    """Run the pipeline, without forecasts, and return each panel's trace by its id."""
    pipeline = PlatformPipeline.begin(platform, method)
    pipeline.forecasting = False
    steps: dict[str, list[Step]] = {}
    events: list[tuple[float, Event]] = []
    for outputs in feed(pipeline, readings, report):
        for output in outputs:
            if isinstance(output, Event):
                events.append((pipeline.time, output))
            if isinstance(output, Event | Cycle):
                for panel, track in pipeline.panels.items():
                    if output.panel in (panel, None):
                        steps.setdefault(panel, []).append(Step(output, track.history.totals))
    return {
        panel: PanelTrace(
            platform,
            panel,
            track.history.coating,
            track.history.start,
            track.totals(pipeline.time, pipeline.environment),
            [step for step in steps.get(panel, []) if step.totals.time > track.history.start],
            track.history.failed_at,
            events,
        )
        for panel, track in pipeline.panels.items()
        if panel
    }
