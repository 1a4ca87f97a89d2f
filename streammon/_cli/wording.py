"""Forecasts and alarms as lines for a person to read."""

from streammon._core.messages import Alarm, Forecast, Output, PanelState
from streammon._core.panel_words import described
from streammon._core.times import spoken


def subject(output: Output) -> str:
    return f"{output.platform}/{output.panel}" if output.panel else output.platform


def verdict(forecast: Forecast, state: PanelState | None = None) -> str:
    """`state` is for one that has changed since the forecast, as by silence."""
    return described(forecast, state)


def line(output: Forecast | Alarm, state: PanelState | None = None) -> str:
    start = f"{spoken(output.time)}  {subject(output)}"
    if isinstance(output, Forecast):
        return f"{start}  {'forecast withdrawn' if output.retracted else verdict(output, state)}"
    change = f"ALARM {output.severity}" if output.state == "active" else "cleared"
    handled = f" [{output.phase}]" if output.acknowledged or output.shelved_until else ""
    if output.retracted:
        change = "withdrawn"
    return f"{start}  {change} {output.kind}{handled}: {output.message}"
