"""Walks the event outlook forward a day at a time. `forecast_quality.py` runs this."""

import math
import random
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np
from scipy.stats import poisson

from streammon._calibration.evaluation.scores import Outcome
from streammon._core.times import DAY, HOUR
from streammon._forecast.activity import OUTLOOK_DAYS
from streammon._forecast.auto import auto_forecast
from streammon._forecast.history import PanelHistory, PanelView
from streammon._forecast.sampling import TruncatedGaussian, sample_events
from streammon._pipeline.method import Method
from streammon._pipeline.trace import PanelTrace

FIRST_DAY = 7
EDGES = (0.05, 0.95)
# A fortnight with more of its readings missing has no true count.
MIN_OBSERVED = 0.9
PAPER_FUTURES = 100
# Overlapping fortnights err together, so the bootstrap draws blocks of this many days.
BLOCK_DAYS = 28


class Day(NamedTuple):
    """One day's 90 % ranges by forecaster, each with the count that came."""

    block: tuple[str, str, int]
    outcomes: dict[str, Outcome]


def walk(trace: PanelTrace, method: Method, with_paper: bool) -> Iterator[Day]:
    events = np.array([event.time for event in trace.events("corrosion")])
    times, hours = np.array([step.totals[:2] for step in trace.steps]).T
    cycle_ends = {cycle.end for cycle in trace.cycles()}
    at_cycle_ends = {h.totals.time: h for h in trace.histories(method.model)}
    for now, history in at_cycle_ends.items():
        until, age = now + OUTLOOK_DAYS * DAY, (now - trace.start) / DAY
        if now not in cycle_ends or age < FIRST_DAY or until > trace.end.time:
            continue
        observed = np.interp(until, times, hours) - history.totals.current_hours
        if observed < MIN_OBSERVED * OUTLOOK_DAYS * 24:
            continue
        ranges = {"auto": _auto(history, method), "poisson": _poisson(history)}
        if with_paper:
            ranges["paper"] = _paper(history, method)
        count = int(((events > now) & (events <= until)).sum())
        yield Day(
            (trace.platform, trace.panel, int(age // BLOCK_DAYS)),
            {name: Outcome(low, high, count) for name, (low, high) in ranges.items()},
        )


def _auto(history: PanelHistory, method: Method) -> list[float]:
    outlook = auto_forecast(PanelView(history, {}), method.model, method.settings).outlook
    assert outlook is not None
    return [outlook.events[str(edge)] for edge in EDGES]


def _poisson(history: PanelHistory) -> list[float]:
    per_day = history.event_counts["corrosion"].count / (history.totals.current_hours / 24)
    return list(poisson.ppf(EDGES, per_day * OUTLOOK_DAYS)) if per_day else [0, 0]


def _paper(history: PanelHistory, method: Method) -> list[float]:
    """Its published parameters. A future that explodes is cut at the most that can be counted."""
    tally, now = history.event_counts["corrosion"], history.totals.time
    mean = (
        tally.mark_sum / tally.count if tally.count else method.settings.readings.current_floor_ua
    )
    variance = max(tally.mark_square_sum / max(tally.count, 1) - mean**2, 0.0)
    marks = TruncatedGaussian(mean, math.sqrt(variance))
    hawkes, rng = method.model.hawkes_of("corrosion"), random.Random(now)
    span = (now, now + OUTLOOK_DAYS * DAY)
    most = int(OUTLOOK_DAYS * DAY / (method.settings.events.peak_radius_hours * HOUR))
    counts = []
    for _ in range(PAPER_FUTURES):
        # Over whole days the shape of the daily background makes no odds.
        future = sample_events(hawkes, [1 / 24], marks.draw, rng, span, tally.excitation.at(now))
        counts.append(sum(1 for _ in islice(future, most)))
    return list(np.quantile(counts, EDGES, method="inverted_cdf"))
