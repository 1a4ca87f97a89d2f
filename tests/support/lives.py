"""Made-up lives of panels as traces, a cycle a day, with no readings behind them."""

import math
from dataclasses import replace

import numpy as np

from streammon._calibration.life.fit import fit_life
from streammon._core.messages import Cycle, Event
from streammon._core.panels import PanelRecord
from streammon._core.settings import Settings
from streammon._core.times import DAY, parse_time
from streammon._forecast.forecasters import make_forecast
from streammon._forecast.history import PanelView, Totals
from streammon._forecast.model import published_model
from streammon._pipeline.trace import PanelTrace, Step

START = parse_time("2025-03-01")


def life(
    days,
    *,
    current=1.0,
    events=3,
    coating="epoxy",
    platform="p",
    cusum=None,
    gap=(),
    has_current=True,
):
    """`current`, `events` and `cusum` may be functions of the day. Days in `gap` have no data."""
    totals, steps = Totals(START), []
    for day in range(days):
        if day in gap:
            continue
        height, count, statistic = (f(day) if callable(f) else f for f in (current, events, cusum))
        marks = [("environment", 1.0)] + [("corrosion", height)] * (count * has_current)
        for number, (kind, mark) in enumerate(marks, 1):
            time = START + (day + number / 20) * DAY
            event = Event.model_construct(kind=kind, time=time, mark=mark)
            steps.append(Step(event, totals._replace(time=time)))
        totals = Totals(
            START + (day + 1) * DAY,
            totals.current_hours + 24 * has_current,
            totals.charge_coulombs + 0.03 * height * has_current,
            totals.humidity_hours + 24,
            totals.wet_hours + 8,
        )
        cycle = Cycle.model_construct(cusum=statistic, detector_armed=statistic is not None)
        steps.append(Step(cycle, totals))
    return PanelTrace(platform, "1", coating, START, totals, steps)


def fleet(panels, *, seed=0, power=0.0, median=40.0, spread=0.25, coating="epoxy", shape=None):
    """Lives are log-normal, and go as the current to minus `power`. Records hold exact labels."""
    rng = np.random.default_rng(seed)
    traces, records = [], []
    for number in range(panels):
        level = math.exp(rng.normal(0, 0.5 if shape is None else 0.05))
        days = median * level**-power * math.exp(rng.normal(0, spread))
        current = level if shape is None else lambda day, level=level: level * shape(day)
        platform = f"{coating}{number // 3}"
        traces.append(life(int(days) + 30, current=current, coating=coating, platform=platform))
        records.append(PanelRecord(platform, "1", coating, START + days * DAY))
    return traces, records


def stopped(records, day):
    stop = START + day * DAY
    return [
        replace(r, failure_time=None, last_sound_time=stop) if r.failure_time > stop else r
        for r in records
    ]


def fitted(traces, records, labels="visual", profile="lab"):
    return fit_life(traces, records, published_model(profile), labels=labels)


def forecast(trace, model=None, **settings):
    settings = Settings(**settings)
    model = model or published_model(settings.profile)
    *_, history = trace.histories(model)
    return make_forecast(PanelView(history, {}), model, settings)


def ages(made):
    """The quantiles of a forecast, in days of age."""
    return [time and (time - START) / DAY for time in made.quantiles.values()]
