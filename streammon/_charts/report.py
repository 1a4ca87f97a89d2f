"""The report of `analyze`: the panels at a glance, then the dashboard's charts of each."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from streammon._charts.downsampling import sketch
from streammon._charts.life import charge_chart, intensity_chart, onset_chart, window_chart
from streammon._charts.page import PageSection, write_page
from streammon._charts.panel_results import PanelResults
from streammon._charts.readings import climate_chart, current_chart, tail_chart
from streammon._core.mass_loss_settings import MassLossSettings
from streammon._core.messages import Alarm, Forecast, Output
from streammon._core.series import Series
from streammon._core.settings import Settings
from streammon._core.times import DAY, iso, spoken

# More would make a file that a browser chokes on.
_MOST_CHARTED = 48
_MOST_ALARMS = 500
_CLOSE_UP_DAYS = 14


class _Panel(NamedTuple):
    platform: str
    panel: str | None
    results: PanelResults

    @property
    def name(self) -> str:
        return f"{self.platform}, panel {self.panel}" if self.panel else self.platform


def write_report(
    path: Path,
    readings: Mapping[str, Series],
    results: Mapping[str, Sequence[Output]],
    settings: Settings,
    mass_loss: MassLossSettings,
) -> None:
    """`readings` are those that the pipeline took in, by platform."""
    panels = [
        _Panel(platform, panel, PanelResults.of(panel, results[platform]))
        for platform, series in readings.items()
        for panel in sorted({*series.current_ua, *(o.panel for o in results[platform] if o.panel)})
        or [None]  # type: ignore[list-item]
        if len(series)
    ]
    panels.sort(key=_urgency)
    sections = [_overview(panels, settings), _alarms(results)]
    for panel in panels[:_MOST_CHARTED]:
        factor = mass_loss.factor_of(panel.platform, panel.panel)
        sections += _chapter(panel, readings[panel.platform], settings, factor)
    subject = next(iter(readings)) if len(readings) == 1 else f"{len(readings)} platforms"
    write_page(path, f"Coating report: {subject}", sections)


def _urgency(panel: _Panel) -> tuple[bool, bool, float]:
    forecast = panel.results.forecast
    status = forecast.status if forecast else None
    opens = forecast.window.start if forecast and forecast.window else math.inf
    return status != "failed", status != "overdue", opens


def _overview(panels: list[_Panel], settings: Settings) -> PageSection:
    rows = [
        ["Panel", "Coating", "State", "Failure window (25–75 %)", "Corrosion events", "Charge (C)"]
    ]
    for panel in panels:
        forecast, cycle = panel.results.forecast, panel.results.last_cycle
        charge = cycle.charge_coulombs if cycle else None
        rows.append(
            [
                panel.name,
                (forecast.coating if forecast else None) or "not given",
                forecast.status if forecast else "learning",
                _window(forecast) or "none",
                str(panel.results.events("corrosion").shape[1]),
                "none" if charge is None else f"{charge:.4g}",
            ]
        )
    text = (
        f"Most urgent first, as of each panel's last reading. Profile {settings.profile}, "
        f"forecaster {settings.forecaster}. Times are UTC. By design, half of all failures fall "
        "outside their 25–75 % window."
    )
    if any(p.results.forecast and not p.results.forecast.calibrated for p in panels):
        text += "\n\nAn uncalibrated window rests on the paper's panels: it is a rough guide."
    if len(panels) > _MOST_CHARTED:
        text += f"\n\nOnly the first {_MOST_CHARTED} panels have charts."
    return PageSection("Panels", text, table=rows)


def _window(forecast: Forecast | None) -> str:
    if forecast is None or forecast.window is None:
        return ""
    doubts = ", uncalibrated" * (not forecast.calibrated) + ", unstable" * forecast.unstable
    return f"{iso(forecast.window.start)[:10]} to {iso(forecast.window.end)[:10]}{doubts}"


def _alarms(results: Mapping[str, Sequence[Output]]) -> PageSection:
    changes = [o for outputs in results.values() for o in outputs if isinstance(o, Alarm)]
    cleared = {alarm.id: alarm.time for alarm in changes if alarm.state == "cleared"}
    raised = [alarm for alarm in changes if alarm.state == "active"]
    if not raised:
        return PageSection("Alarms", "No alarm was raised.")
    standing = sorted((a for a in raised if a.id not in cleared), key=lambda alarm: -alarm.time)
    text = f"{len(raised)} raised, {len(standing)} still standing. All are in alarms.csv."
    rows = [
        [iso(alarm.time)[:10], alarm.severity, alarm.message] for alarm in standing[:_MOST_ALARMS]
    ]
    return PageSection(
        "Standing alarms", text, table=[["Raised", "Severity", "Message"], *rows] if rows else None
    )


def _chapter(
    panel: _Panel, series: Series, settings: Settings, factor: float | None
) -> Iterator[PageSection]:
    results, span = panel.results, (float(series.time[0]), float(series.time[-1]))
    text = f"{len(series):,} readings, {spoken(span[0])} to {spoken(span[1])}."
    if forecast := results.forecast:
        text += f"\n\n{forecast.explanation}"
        if risk := forecast.failure_probability:
            chances = (f"{_percent(chance)} within {days} days" for days, chance in risk.items())
            text += f" The chance of failure is {', '.join(chances)}."
    yield PageSection(panel.name, text, chapter=True)
    yield window_chart(results, span)
    whole = sketch([series], panel.panel, span, settings)
    yield current_chart(whole, results, settings)
    yield climate_chart(whole, results, settings)
    if whole.days:
        recent = sketch([series], panel.panel, (span[1] - _CLOSE_UP_DAYS * DAY, span[1]), settings)
        for chart in (
            current_chart(recent, results, settings),
            climate_chart(recent, results, settings),
        ):
            yield replace(
                chart,
                heading=f"{chart.heading}, last {_CLOSE_UP_DAYS} days",
                text="" if chart.figure else chart.text,
            )
    yield onset_chart(results, span)
    if results.last_fitted:
        yield replace(
            tail_chart(results.last_fitted, [series], settings), heading="The latest fitted tail"
        )
    yield intensity_chart(results, span)
    yield charge_chart(results, span, factor)


def _percent(chance: float) -> str:
    """No forecast is sure enough for 0 or 100."""
    return (
        "under 1 %" if chance < 0.01 else "over 99 %" if chance > 0.99 else f"{chance * 100:.0f} %"
    )
