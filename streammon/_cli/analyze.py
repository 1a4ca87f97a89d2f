"""`streammon analyze`."""

import sys
from collections import Counter
from functools import partial
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from streammon._cli.config import Config
from streammon._cli.console import notice
from streammon._cli.flags import METHOD, PREFIX, configured
from streammon._cli.inputs import INPUT_FLAGS, load_readings
from streammon._cli.method import load_entries, load_method
from streammon._cli.wording import line, subject, verdict
from streammon._cli.workers import Jobs, Scheduler, open_executor
from streammon._core.errors import InputError
from streammon._core.logbook import Entry
from streammon._core.messages import EVENT_KINDS, Alarm, Cycle, Event, Forecast, Output
from streammon._core.panels import UNCOATED
from streammon._core.series import Series
from streammon._core.times import spoken
from streammon._files.results import write_results
from streammon._operators.strays import counted_times
from streammon._parallel.executor import report_progress
from streammon._pipeline.batch import process
from streammon._pipeline.corrections import Corrections
from streammon._pipeline.method import Method


@configured(*METHOD, PREFIX, *INPUT_FLAGS)
def analyze(
    config: Config,
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Readings files.")],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write CSV files and report.html here.")
    ] = None,
    jsonl: Annotated[
        bool, typer.Option("--jsonl", help="Print every message instead of a summary.")
    ] = False,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
) -> None:
    """Run files through the monitor's pipeline, with no broker."""
    method = load_method(config)
    resolved = {"profile": method.settings.profile, "events": method.settings.events}
    platforms = load_readings(files, config.model_copy(update=resolved))
    entries = load_entries(method, config, platforms)
    if out:
        _make_folder(out)
    with open_executor(jobs, scheduler) as executor:
        sizes = [len(series) for series in platforms.values()]
        found = executor.map(
            "Analysing", partial(_process, method, entries), list(platforms.items()), sizes
        )
    results = dict(zip(platforms, found, strict=True))
    counted = {
        name: _counted(Corrections(entries[name]).apply_to(series), method)
        for name, series in platforms.items()
    }
    for platform, outputs in results.items():
        if jsonl:
            sys.stdout.writelines(_json_line(config.prefix, output) for output in outputs)
        else:
            print(_summary(platform, counted[platform].time.tolist(), outputs))
    if out:
        from streammon._charts.report import write_report

        write_results(out, (output for outputs in results.values() for output in outputs))
        write_report(out / "report.html", counted, results, method.settings, config.mass_loss)
        notice(f"Wrote the results to {out}; open {out / 'report.html'} to see them")


def _process(
    method: Method, entries: dict[str, list[Entry]], platform: tuple[str, Series]
) -> list[Output]:
    return list(process(platform[0], platform[1], method, entries[platform[0]], report_progress))


def _make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"--out {folder}: cannot be used as a folder: {error.strerror}") from None


def _json_line(prefix: str, output: Output) -> str:
    return f'{{"topic":"{prefix}/{output.subtopic}","payload":{output.model_dump_json()}}}\n'


def _counted(series: Series, method: Method) -> Series:
    times = counted_times(series.time, method.settings.readings)
    return series if len(times) == len(series) else series.rows(np.isin(series.time, times))


def _summary(platform: str, times: list[float], outputs: list[Output]) -> str:
    span = f", {spoken(times[0])} to {spoken(times[-1])}" if times else ""
    events = Counter((o.panel, o.kind) for o in outputs if isinstance(o, Event))
    lines = [f"{platform}: {len(times):,} readings{span}"]
    lines.append(f"  {events[None, 'environment']} environment events")
    for panel in sorted({o.panel for o in outputs}, key=lambda panel: panel or ""):
        own = [o for o in outputs if o.panel == panel]
        cycles = [o for o in own if isinstance(o, Cycle)]
        facts = [
            f"{events[panel, k]} {k} events" for k in EVENT_KINDS if panel and k != "environment"
        ]
        if cycles:
            fitted = sum(cycle.tau_hours is not None for cycle in cycles)
            facts.append(f"{len(cycles)} cycles, {fitted} with a tau")
            facts.append(f"{sum(cycle.wet_hours for cycle in cycles):,.0f} wet hours")
            if cycles[-1].charge_coulombs is not None:
                facts.append(f"{cycles[-1].charge_coulombs:.4g} C")
        if facts:
            lines.append(f"  {subject(own[0])}: {', '.join(facts)}")
        forecasts = [o for o in own if isinstance(o, Forecast)]
        is_coated = panel and not (forecasts and forecasts[-1].coating == UNCOATED)
        if is_coated and cycles and not cycles[-1].detector_armed:
            reasons = Counter(cycle.reason for cycle in cycles if cycle.reason).most_common(1)
            why = "".join(f" ({count} cycles: {reason})" for reason, count in reasons)
            lines.append(f"    a failure cannot be detected: too few fitted tails{why}")
        if forecasts and forecasts[-1].retracted:
            lines += ["    retired"] * bool(panel)
            continue
        for forecast in forecasts[-1:]:
            lines.append(f"    {forecast.forecaster}, {verdict(forecast)}")
            lines += [f"    {forecast.explanation}"] if forecast.window else []
    alarms = {o.id: o for o in outputs if isinstance(o, Alarm)}
    standing = [alarm for alarm in alarms.values() if alarm.state == "active"]
    lines.append(f"  {len(alarms)} alarms raised, {len(standing)} still standing")
    return "\n".join([*lines, *(f"    {line(alarm)}" for alarm in standing)])
