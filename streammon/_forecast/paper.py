"""The paper's failure window: when sampled futures reach the quartiles of the count at failure."""

import math
import random
from itertools import islice

from streammon._core.messages import EventKind
from streammon._core.settings import Settings
from streammon._core.times import DAY, HOUR
from streammon._forecast.history import EventCount, PanelView
from streammon._forecast.model import Model
from streammon._forecast.prediction import Prediction
from streammon._forecast.sampling import TruncatedGaussian, sample_events


def paper_window(kind: EventKind, view: PanelView, model: Model, settings: Settings) -> Prediction:
    history, counted = view.history, view.history.event_counts[kind]
    if not counted.targets:
        return Prediction(f"The model has no {kind} counts at failure.", learning=True)
    calibrated = model.calibrated and kind in model.hawkes
    if not counted.count:
        return Prediction(f"No {kind} event yet.", calibrated=calibrated, learning=True)
    mean = counted.mark_sum / counted.count
    variance = max(counted.mark_square_sum / counted.count - mean**2, 0.0)
    marks = TruncatedGaussian(mean, math.sqrt(variance))
    branching = model.hawkes_of(kind).omega * marks.mean
    horizon = history.totals.time + settings.forecast.horizon_days * DAY
    edges = list(counted.reached)
    if len(edges) < 2:
        edges += _mean_times(kind, view, model, settings, marks, horizon)
    low, high = counted.targets
    explanation = f"{counted.count} {kind} events so far; half of panels fail at {low} to {high}."
    if branching >= 1:
        explanation += (
            f" Unstable: each event breeds {branching:.2f} more, so the window comes too early."
        )
    if edges[1] >= horizon:
        explanation += " The window reaches beyond the horizon, and is cut there."
    return Prediction(
        explanation,
        (edges[0], edges[1]),
        calibrated=calibrated,
        overdue=edges[1] < history.totals.time,
        unstable=branching >= 1,
    )


def _mean_times(
    kind: EventKind,
    view: PanelView,
    model: Model,
    settings: Settings,
    marks: TruncatedGaussian,
    horizon: float,
) -> list[float]:
    """For each count still ahead, the mean time of reaching it; at most the horizon."""
    history, hawkes = view.history, model.hawkes_of(kind)
    counted: EventCount = history.event_counts[kind]
    now = history.totals.time
    # Peaks of the last few hours are not confirmed yet, so that stretch is sampled too.
    unconfirmed = 0.0 if kind == "environment" else settings.events.peak_radius_hours * HOUR
    start = max(now - unconfirmed, counted.excitation.time)
    background = hawkes.background or view.backgrounds[kind]
    rng = random.Random(f"{history.platform}/{history.panel}/{kind}/{now}")
    needed = [target - counted.count for target in counted.targets if target > counted.count]
    waits = [0.0] * len(needed)
    for _ in range(settings.forecast.trajectories):
        future = sample_events(
            hawkes, background, marks.draw, rng, (start, horizon), counted.excitation.at(start)
        )
        events = list(islice(future, needed[-1]))
        for edge, count in enumerate(needed):
            waits[edge] += (events[count - 1][0] if count <= len(events) else horizon) - start
    return [float(math.ceil(start + wait / settings.forecast.trajectories)) for wait in waits]
