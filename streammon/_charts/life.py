"""The charts of a panel's whole life: its window, tau and CUSUM, intensity and charge."""

import numpy as np

from streammon._charts.downsampling import Envelope
from streammon._charts.figures import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PURPLE,
    RED,
    Json,
    dates,
    line,
    over_time,
    points,
    tint,
    value_axis,
)
from streammon._charts.page import PageSection
from streammon._charts.panel_results import PanelResults
from streammon._core.messages import EVENT_KINDS
from streammon._core.series import Floats
from streammon._core.times import DAY

Span = tuple[float, float]

_MOST_INTENSITIES = 600
_LABELLED_MARKS = 3


def window_chart(results: PanelResults, span: Span) -> PageSection:
    heading = "How the failure window has moved"
    made, early, start, middle, end, late = results.forecasts()
    if results.forecast is None or np.isnan(start).all():
        return PageSection(heading, "No window has been forecast for this panel.")
    calibrated = results.forecast.calibrated
    colour = BLUE if calibrated else GREY
    window = _band("25–75 % window", made, start, end, tint(colour, 0.32))
    if not calibrated:
        stripes = {"shape": "/", "size": 7, "solidity": 0.3, "fgcolor": tint(colour, 0.6)}
        window |= {"fillpattern": stripes | {"bgcolor": "#fff"}}
    # The far tail may lie years ahead, and must not squash the window.
    low, high = np.nanmin(np.r_[early, start, made]), np.nanmax(np.r_[end, made])
    high += max((high - low) * 0.25, DAY)
    late = np.where(np.isnan(late), high, late)
    traces = [
        _band("5–95 %", made, early, late, tint(colour, 0.12)),
        window,
        *(
            [line("Median", made, (), colour, width=2) | {"y": dates(middle)}]
            * bool(np.isfinite(middle).any())
        ),
        line("Forecast date", span, (), GREY, dash="dash", width=1) | {"y": dates(span)},
    ]
    axis = {
        "title": {"text": "Failure date"},
        "type": "date",
        "range": dates([low, high]),
        "hoverformat": "%Y-%m-%d",
        "fixedrange": True,
    }
    text = "Each day's forecast. Failure draws near as the band meets the dashed line."
    if not calibrated:
        text += " Hatched, as it is uncalibrated: it rests on the paper's panels, not on yours."
    return PageSection(heading, text, over_time(span, (axis, traces), marks=_marks(results)))


def onset_chart(results: PanelResults, span: Span) -> PageSection:
    heading = "Drying time and onset of failure"
    fitted = [cycle for cycle in results.cycles if np.isfinite(cycle.tau)]
    if not fitted:
        why = f" The latest cycle: {results.last_cycle.reason}." if results.last_cycle else ""
        return PageSection(
            heading, f"No drying tail has been fitted, so a failure cannot be detected.{why}"
        )
    taus = [cycle.tau for cycle in fitted]
    tau = points("tau", [cycle.time for cycle in fitted], taus, BLUE, size=7)
    tau["customdata"] = [cycle.id for cycle in fitted]
    ends, cusums = (
        [cycle.end for cycle in results.cycles],
        [cycle.cusum for cycle in results.cycles],
    )
    threshold = results.cycles[-1].threshold
    detector = [
        line("CUSUM", ends, cusums, GREEN, shape="hv", width=1.8),
        line("Alarm threshold", span, [threshold] * 2, RED, dash="dash", width=1),
    ]
    text = (
        "A failing coating holds water, so the current dies away more slowly: tau rises, and the "
        f"CUSUM adds up the evidence. {len(fitted)} of {len(results.cycles)} cycles have a tau."
    )
    if np.isnan(cusums[-1]):
        text += " The detector is still gathering its baseline, and cannot raise the alarm yet."
    rows = (value_axis("tau (h)", taus), [tau]), (value_axis("CUSUM"), detector)
    return PageSection(heading, text, over_time(span, *rows, marks=_marks(results)))


def intensity_chart(results: PanelResults, span: Span) -> PageSection:
    traces, everything = [], []
    looks = zip(
        EVENT_KINDS,
        (ORANGE, GREEN, PURPLE),
        ("circle", "triangle-down", "diamond-open"),
        strict=True,
    )
    for kind, colour, symbol in looks:
        times, _, values = results.events(kind)
        if len(times) > _MOST_INTENSITIES:
            width = (span[1] - span[0]) / _MOST_INTENSITIES
            envelope = Envelope(span[0], width, _MOST_INTENSITIES + 1)
            envelope.add(times, values)
            times, values = (
                row[np.isfinite(envelope.high)] for row in (envelope.high_at, envelope.high)
            )
        traces.append(points(kind.capitalize(), times, values, colour, symbol=symbol, size=5))
        everything += values.tolist()
    if not everything:
        return PageSection("Event intensity", "There have been no events.")
    figure = over_time(span, (value_axis("Events per hour", everything), traces))
    return PageSection(
        "Event intensity", "The rate that the event model expects, just after each event.", figure
    )


def charge_chart(results: PanelResults, span: Span, factor: float | None) -> PageSection:
    """`factor` is the sensor's mass loss in g/m² per coulomb, if the user gave it."""
    cycles = [cycle for cycle in results.cycles if np.isfinite(cycle.charge)]
    if not cycles:
        return PageSection("Charge", "No cycle with current readings has ended yet.")
    ends, charges = [cycle.end for cycle in cycles], np.array([cycle.charge for cycle in cycles])
    mode = {"mode": "lines+markers" if len(cycles) < 10 else "lines", "showlegend": False}
    figure = over_time(
        span, (value_axis("Charge (C)"), [line("Charge", ends, charges, BLUE, width=2) | mode])
    )
    text = f"{charges[-1]:.4g} C has passed in this panel's life."
    if factor is None:
        return PageSection("Charge", text, figure)
    top, layout = float(charges.max()) * 1.05 or 1.0, figure["layout"]
    layout["yaxis"]["range"] = [0, top]
    beside = {"overlaying": "y", "side": "right", "showgrid": False, "tickmode": "auto"}
    layout["yaxis2"] = value_axis("Mass loss (g/m²)") | beside | {"range": [0, top * factor]}
    loss = line("Mass loss", ends, charges * factor, BLUE, width=0)
    figure["data"].append(loss | {"yaxis": "y2", "showlegend": False})
    layout["hovermode"] = "x"
    text += (
        f" At {factor:g} g/m² per coulomb, that is a mass loss of {charges[-1] * factor:.4g} g/m²."
    )
    return PageSection("Charge and mass loss", text, figure)


def _marks(results: PanelResults) -> list[tuple[float, str]]:
    """Many labels would run into each other, so then only the last is kept."""
    marks = sorted(results.marks)
    if len(marks) <= _LABELLED_MARKS:
        return marks
    return [*((time, "") for time, _ in marks[:-1]), marks[-1]]


def _band(name: str, times: Floats, low: Floats, high: Floats, colour: str) -> Json:
    """One outline for each unbroken run, which holds until the next forecast."""
    until = np.append(times[1:], times[-1] + DAY / 4)
    known = np.flatnonzero(np.isfinite(low) & np.isfinite(high))
    x: list[float] = []
    y: list[float] = []
    for run in np.split(known, np.flatnonzero(np.diff(known) > 1) + 1) if len(known) else ():
        along, held = np.append(times[run], until[run[-1]]), np.append(run, run[-1])
        x += [*along, *along[::-1], np.nan]
        y += [*low[held], *high[held][::-1], np.nan]
    return {
        "name": name,
        "x": dates(x),
        "y": dates(y),
        "mode": "lines",
        "line": {"width": 0},
        "fill": "toself",
        "fillcolor": colour,
        "hoveron": "points",
    }
