"""Runs the pipeline over every platform of a record, on an executor."""

from streammon._core.messages import Output
from streammon._parallel.executor import Executor, report_progress
from streammon._pipeline.batch import process
from streammon._pipeline.record import Record
from streammon._pipeline.trace import PanelTrace, trace_and_process, trace_lives


def traces_of(record: Record, executor: Executor) -> list[PanelTrace]:
    found = executor.map("Finding events", _trace, record.parts(), _sizes(record))
    return [trace for traces in found for trace in traces]


def results_of(record: Record, executor: Executor) -> dict[str, list[Output]]:
    found = executor.map("Analysing", _process, record.parts(), _sizes(record))
    return dict(zip(record.readings, found, strict=True))


def traces_and_results_of(
    record: Record, executor: Executor
) -> tuple[list[PanelTrace], dict[str, list[Output]]]:
    found = executor.map("Analysing", _trace_and_process, record.parts(), _sizes(record))
    results = {platform: own[1] for platform, own in zip(record.readings, found, strict=True)}
    return [trace for traces, _ in found for trace in traces], results


def _sizes(record: Record) -> list[float]:
    return [len(series) for series in record.readings.values()]


def _trace(part: Record) -> list[PanelTrace]:
    [(platform, series)] = part.readings.items()
    return trace_lives(platform, series, part.method, part.entries[platform], report_progress)


def _process(part: Record) -> list[Output]:
    [(platform, series)] = part.readings.items()
    entries, adoptions = part.entries[platform], part.adoptions[platform]
    return list(process(platform, series, part.method, entries, report_progress, adoptions))


def _trace_and_process(part: Record) -> tuple[list[PanelTrace], list[Output]]:
    [(platform, series)] = part.readings.items()
    timeline = part.method.timeline(part.entries[platform], part.adoptions[platform])
    return trace_and_process(platform, series, part.method, timeline, report_progress)
