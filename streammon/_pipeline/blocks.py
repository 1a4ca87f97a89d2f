"""Feeds a platform's pipeline many readings at once, with the very results of `update`.

Most readings change only running state. Over a block with nothing unusual in it, the operators
scan whole columns, and the pipeline is called only for the readings at which something happens.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from streammon._core.messages import Output
from streammon._core.reading import Reading
from streammon._core.series import Series
from streammon._core.times import HOUR
from streammon._operators.cycles import CycleFinder, Span
from streammon._operators.peaks import Peak
from streammon._operators.vectorised import onsets
from streammon._pipeline.panel import PanelPipeline
from streammon._pipeline.platform import PlatformPipeline

_LARGEST = 8192
# Below this, numpy's cost per call outweighs what it saves per reading.
SMALLEST = 150


@dataclass(slots=True)
class _Happening:
    """What one reading sets off."""

    span: Span | None = None
    peaks: list[tuple[PanelPipeline, Peak]] = field(default_factory=list)
    environment: bool = False


def feed(
    pipeline: PlatformPipeline,
    readings: Series | Sequence[Reading],
    report: Callable[[float], None] = lambda share: None,
) -> Iterator[list[Output]]:
    """Yield the outputs of each reading that has any, with `pipeline.time` at that reading."""
    if len(readings) < SMALLEST:
        yield from filter(None, map(pipeline.update, readings))
        return
    series = readings if isinstance(readings, Series) else Series.of(readings)
    for start in range(0, len(series), _LARGEST):
        report(start / len(series))
        yield from _feed_block(pipeline, series.rows(slice(start, start + _LARGEST)))


def _feed_block(pipeline: PlatformPipeline, block: Series) -> Iterator[list[Output]]:
    if len(block) < SMALLEST:
        yield from feed(pipeline, block)
    elif pipeline.cycles and _is_ordinary(pipeline, block) and pipeline.checks.pass_if_sound(block):
        yield from _scan(pipeline, pipeline.cycles, block)
    else:
        # Close in on whatever is unusual.
        cut = len(block) // 2
        yield from _feed_block(pipeline, block.rows(slice(cut)))
        yield from _feed_block(pipeline, block.rows(slice(cut, None)))


def _is_ordinary(pipeline: PlatformPipeline, block: Series) -> bool:
    """No stray, no reset and no new panel."""
    resets, panels = pipeline.coming_resets, pipeline.panels
    return (
        pipeline.strays.would_pass(block.time)
        and not (resets and resets[0].time <= block.time[-1])
        and all(
            (panel in panels and panels[panel].has_current) or not np.isfinite(column).any()
            for panel, column in block.current_ua.items()
        )
    )


def _scan(pipeline: PlatformPipeline, cycles: CycleFinder, block: Series) -> Iterator[list[Output]]:
    """Each step is that of `PlatformPipeline.update`, in the same order."""
    times, environment = block.time, pipeline.environment
    tracks = {p: track for p, track in pipeline.panels.items() if p in block.current_ua}
    wetness = np.where(np.isfinite(block.rh), block.rh > cycles.settings.wet_rh, np.nan)
    wet_time = environment.wet_time.course(times, wetness)
    conductance = environment.conductance.course(times, block.conductance_us)
    charges = [track.charge.course(times, block.current_ua[p]) for p, track in tracks.items()]
    for index, happening in sorted(_happenings(pipeline, cycles, tracks, block).items()):
        outputs: list[Output] = []
        pipeline.strays.passed_until = time = float(times[index])
        wet_time.move_to(index + 1)
        conductance.move_to(index + 1)
        if span := happening.span:
            for charge in charges:
                charge.move_to(index)
            _collect_tail(pipeline, cycles, span.dried_at, block)
            pipeline.end_cycle(span, outputs)
        for charge in charges:
            charge.move_to(index + 1)
        for track, peak in happening.peaks:
            outputs += track.on_peak(peak, time, environment)
        if happening.environment:
            pipeline.count_environment_event(time, outputs)
        if span:
            pipeline.forecast(outputs)
        yield outputs
    for course in (wet_time, conductance, *charges):
        course.move_to(len(block))
    _collect_tail(pipeline, cycles, cycles.dried_at, block)
    pipeline.strays.passed_until = float(times[-1])


def _happenings(
    pipeline: PlatformPipeline, cycles: CycleFinder, tracks: dict[str, PanelPipeline], block: Series
) -> dict[int, _Happening]:
    times, rh, conductance = block.time, block.rh, block.conductance_us
    happenings: defaultdict[int, _Happening] = defaultdict(_Happening)
    for index, span in cycles.scan(times, rh):
        happenings[index].span = span
    hybrid = pipeline.hybrid_condition.scan(times, rh, conductance)
    for panel, track in tracks.items():
        currents = block.current_ua[panel]
        if len(read := np.flatnonzero(np.isfinite(currents))):
            for index, peak in track.peaks.scan(times[read], currents[read], hybrid[read]):
                happenings[int(read[index])].peaks.append((track, peak))
    hazardous = pipeline.environment_condition.scan(times, rh, conductance)
    for index in onsets(hazardous, pipeline.was_hazardous).tolist():
        happenings[index].environment = True
    pipeline.was_hazardous = bool(hazardous[-1])
    return happenings


def _collect_tail(
    pipeline: PlatformPipeline, cycles: CycleFinder, dried_at: float | None, block: Series
) -> None:
    if dried_at is None:
        return
    end = dried_at + cycles.settings.tail_hours * HOUR
    rows = slice(*np.searchsorted(block.time, (dried_at, end)).tolist())
    for panel, track in pipeline.panels.items():
        if dried_at >= block.time[0]:
            track.start_tail()
        if panel in block.current_ua:
            read = np.isfinite(currents := block.current_ua[panel][rows])
            track.tail_times.frombytes(block.time[rows][read].tobytes())
            track.tail_currents.frombytes(currents[read].tobytes())
