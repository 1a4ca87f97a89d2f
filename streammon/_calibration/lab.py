"""A lab's readings and labels: checked against each other, and run through the pipeline."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from streammon._core.errors import InputError
from streammon._core.logbook import entries_of_panels
from streammon._core.panels import UNCOATED, PanelRecord
from streammon._core.series import Series
from streammon._core.settings import Settings
from streammon._core.times import DAY, spoken
from streammon._parallel.executor import Executor, report_progress
from streammon._pipeline.method import Method
from streammon._pipeline.platform import PlatformPipeline
from streammon._pipeline.trace import PanelTrace, trace_panels

PanelKey = tuple[str, str]

# Panels are often inspected just after the logger is stopped.
_LATE_INSPECTION = DAY


@dataclass(frozen=True)
class Lab:
    """Coated panels. `traces` are parallel to `records`, and were made under `settings`."""

    platforms: Mapping[str, Series]
    records: list[PanelRecord]
    traces: list[PanelTrace]
    settings: Settings

    @property
    def method(self) -> Method:
        return Method(self.settings)

    @property
    def panels(self) -> list[tuple[PanelRecord, PanelTrace]]:
        return list(zip(self.records, self.traces, strict=True))

    def only(self, keys: Collection[PanelKey]) -> "Lab":
        kept = [n for n, record in enumerate(self.records) if key_of(record) in keys]
        names = {platform for platform, _ in keys}
        return Lab(
            {name: series for name, series in self.platforms.items() if name in names},
            [self.records[n] for n in kept],
            [self.traces[n] for n in kept],
            self.settings,
        )

    def traced(self, settings: Settings, executor: Executor) -> "Lab":
        method, platforms = Method(settings), list(self.platforms.items())
        sizes = [len(series) for _, series in platforms]
        results = executor.map(
            "Finding events", partial(_trace, method, self.records), platforms, sizes
        )
        found = dict(zip(self.platforms, results, strict=True))
        for record in self.records:
            if record.panel not in found[record.platform]:
                raise InputError(
                    f"{record.source}: {name_of(record)} has no usable readings: they are too "
                    "few, or outside readings.earliest_time to readings.latest_time"
                )
        traces = [found[record.platform][record.panel] for record in self.records]
        return replace(self, traces=traces, settings=method.settings)


def key_of(record: PanelRecord) -> PanelKey:
    return record.platform, record.panel


def name_of(record: PanelRecord) -> str:
    return f"{record.platform}/{record.panel}"


def gather(
    platforms: Mapping[str, Series],
    records: Sequence[PanelRecord],
    settings: Settings,
    executor: Executor,
) -> tuple[Lab, list[str]]:
    """The lab, and notices of what was left out or changed."""
    records, notices = sorted(records, key=key_of), []
    for record in records:
        _check_known(record, platforms)
    listed = set(map(key_of, records))
    unlisted = [
        f"{platform}/{panel}"
        for platform, series in platforms.items()
        for panel in series.current_ua
        if (platform, panel) not in listed
    ]
    uncoated = [name_of(record) for record in records if record.coating == UNCOATED]
    for reason, names in (("not in the panels file", unlisted), ("uncoated", uncoated)):
        if names:
            notices.append(f"Left out, as {reason}: {few(names)}.")
    coated = [record for record in records if record.coating != UNCOATED]
    if not coated:
        raise InputError("the panels file lists no coated panel")
    used = {record.platform: platforms[record.platform] for record in coated}
    lab = Lab(used, coated, [], settings).traced(settings, executor)
    checked = [_checked(*pair, notices) for pair in lab.panels]
    return replace(lab, records=checked), notices


def as_counted(platform: str, series: Series, method: Method) -> Series:
    """The readings that the operators get: without strays and impossible values."""
    pipeline = PlatformPipeline.begin(platform, method)
    passed = [pipeline.checks.update(kept) for r in series for kept in pipeline.strays.update(r)]
    counted = Series.of(passed)
    absent = {panel: np.full(len(counted), np.nan) for panel in series.current_ua}
    return replace(counted, current_ua=absent | counted.current_ua)


def few(names: Sequence[str], most: int = 6) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if names[most:] else "")


def _trace(
    method: Method, records: list[PanelRecord], platform: tuple[str, Series]
) -> dict[str, PanelTrace]:
    own = [record for record in records if record.platform == platform[0]]
    coatings = [entry for entry in entries_of_panels(own) if entry.kind == "coating"]
    return trace_panels(platform[0], platform[1], method, coatings, report_progress)


def _check_known(record: PanelRecord, platforms: Mapping[str, Series]) -> None:
    if record.platform not in platforms:
        raise InputError(
            f"{record.source}: no readings of platform {record.platform} were given; "
            f"the files hold {few(list(platforms))}"
        )
    currents = platforms[record.platform].current_ua
    read = [panel for panel, column in currents.items() if np.isfinite(column).any()]
    # A platform that logs only its environment may still carry panels.
    if read and record.panel not in read:
        raise InputError(
            f"{record.source}: platform {record.platform} has no current of panel "
            f"{record.panel}; its panels are {few(read)}"
        )


def _checked(record: PanelRecord, trace: PanelTrace, notices: list[str]) -> PanelRecord:
    failure, end = record.failure_time, trace.end.time
    if failure is None:
        return record
    fails = f"{record.source}: {name_of(record)} fails on {spoken(failure)}"
    if failure <= trace.start:
        raise InputError(f"{fails}, not after its first reading on {spoken(trace.start)}")
    if failure <= end + _LATE_INSPECTION:
        return record
    notices.append(
        f"{fails}, after its last reading on {spoken(end)}. What it had been through by then is "
        "unknown, so it counts as still sound."
    )
    return replace(
        record, failure_time=None, last_sound_time=min(record.last_sound_time or end, end)
    )
