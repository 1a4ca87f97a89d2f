"""One `tau` from a day's short drying tails."""

import math
from collections.abc import Iterable
from statistics import median_high

import numpy as np

from streammon._core.series import Floats
from streammon._core.settings import CycleSettings
from streammon._core.times import HOUR
from streammon._operators.tail import NoFit, TailFit

# The first part of a dry spell is passed over: the air is still warming and drying.
_SETTLING_SHARE = 0.25
# Below this share of its top, what is left of a tail is mostly the current's offset.
_LEAST_SHARE = 0.1


def fit_short_tails(
    tails: Iterable[tuple[Floats, Floats]], floor: float, settings: CycleSettings
) -> TailFit | NoFit:
    """Fit one slope of log current to all tails, each at its own height. The curve is the last's.

    A short tail cannot show an offset, so none is fitted.

    >>> times = np.arange(0, HOUR, 300)
    >>> tails = [(times, top * np.exp(-times / HOUR / 2)) for top in (1, 3)]
    >>> round(fit_short_tails(tails, 0.01, CycleSettings()).tau_hours, 6)
    2.0
    """
    # RH lags the next spray, so the current may rise again within a dry spell. All are cut alike,
    # since cutting each at its own lowest value would make noise seem to fall.
    tails = [tail for tail in tails if len(tail[0])]
    end = median_high([int(currents.argmin()) for _, currents in tails] or [0]) + 1
    parts = (_falling(times[:end], currents[:end], floor) for times, currents in tails)
    used = [part for part in parts if len(part[0]) > 1]
    freedom = sum(len(times) - 1 for times, _ in used) - 1
    if len(used) < 2 or freedom < settings.min_tail_points - 2:
        return NoFit("too few readings above the floor in its short tails")
    hours = np.concatenate([(times - times.mean()) / HOUR for times, _ in used])
    logs = np.concatenate([values - values.mean() for _, values in used])
    slope = float(hours @ logs / (hours @ hours))
    misfit = float(((logs - slope * hours) ** 2).sum())
    error = math.sqrt(misfit / freedom / (hours @ hours))
    if slope > -1 / 100 or error > -slope * settings.max_tau_error:
        return NoFit("the current does not clearly fall in its short tails")
    times, values = used[-1]
    top = math.exp(values.mean() + slope * (times[0] - times.mean()) / HOUR)
    r_squared = 1 - misfit / float(logs @ logs)
    return TailFit(float(times[0]), float(times[-1]), -1 / slope, top, 0.0, r_squared)


def _falling(times: Floats, currents: Floats, floor: float) -> tuple[Floats, Floats]:
    """The times and log currents of the part that tells of `tau`."""
    over = currents <= max(floor, _LEAST_SHARE * currents.max(initial=0))
    end = int(over.argmax()) if over.any() else len(currents)
    # A logger's full scale would flatten the start.
    clipped = int((currents[:end] == currents[:end].max(initial=0)).sum()) - 1
    start = max(int(end * _SETTLING_SHARE), clipped)
    return times[start:end], np.log(currents[start:end])
