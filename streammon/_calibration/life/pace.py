"""The rates of the calibration panels, and how well early rates foretell later ones."""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls

from streammon._calibration.life.cases import MEASURES, Case
from streammon._core.series import Floats

# Of the mean rate. Events that need a level of salt miss all the damage done below that level.
_FLOOR_SHARES = np.array(
    [0.1 if not name.startswith(("hybrid", "environment")) else 0.7 for name in MEASURES]
)
# The rate of damage near the end of a life is taken over this last part of it.
_RECENT_SHARE = 0.3
# Forecasts of the rates are tried from these parts of each life.
_LANDMARKS = (0.1, 0.25, 0.5)
_TRUST_DAYS = np.array([0.5, 1, 2, 4, 8, 16, 32, 64, 128])
_MIN_DAYS = 2.0
_PRIOR_TRIALS = 6


class Pace(NamedTuple):
    """Columns are the `measures` that can be used, by their place among all. Rows are panels."""

    measures: list[int]
    floors: Floats
    log_rates: Floats
    # The rate near the end over that of the whole life.
    recent_ratios: Floats
    trust_days: Floats
    growth: Floats
    # Rows are trial forecasts: the log of the rate that came over the rate foretold.
    errors: Floats
    # The observed days before each trial, and after it.
    trial_days: Floats

    def errors_of(self, weights: Floats) -> tuple[float, float]:
        """The `drift` and `noise_days` that a model of these weights would have shown."""
        if not (weights.sum() and len(self.errors)):
            return 0.0, 0.0
        shares = weights / weights.sum()
        before, after = self.trial_days.T
        shortness = 1 / (before + shares @ self.trust_days) + 1 / np.maximum(after, 1)
        terms = np.column_stack([np.ones_like(shortness), shortness])
        (lasting, passing), _ = nnls(terms, (self.errors @ shares) ** 2)
        return math.sqrt(lasting), float(passing)


def pace_of(cases: list[Case]) -> Pace:
    def measured_at(share: float) -> Floats:
        return np.array([case.at(share * case.read_at) for case in cases]).transpose(1, 0, 2)

    totals, days = measured_at(1.0)
    # A measure that most panels lack can be no cause of their failures.
    measures = np.flatnonzero((totals > 0).mean(axis=0) >= 0.5)
    totals, days = totals[:, measures], days[:, measures]
    mean_rates = totals.sum(axis=0) / days.sum(axis=0)
    floors = _FLOOR_SHARES[measures] * mean_rates

    def rates(amounts: Floats, spans: Floats, otherwise: Floats) -> Floats:
        return np.where(spans > 0, amounts / np.maximum(spans, 1e-9) + floors, otherwise)

    whole = rates(totals, days, mean_rates + floors)
    before, days_before = measured_at(1 - _RECENT_SHARE)[..., measures]
    recent = rates(totals - before, days - days_before, whole)

    coatings = np.array([case.coating for case in cases])
    alike = coatings[:, None] == coatings
    typical = np.exp(alike @ np.log(whole) / alike.sum(axis=1, keepdims=True))
    trials, trial_days = [], []
    for share in _LANDMARKS:
        early, early_days = measured_at(share)[..., measures]
        later = rates(totals - early, days - early_days, whole)
        trust = _TRUST_DAYS[:, None, None]
        foretold = (early + floors * early_days + trust * typical) / (early_days + trust)
        spans = np.column_stack([d.max(axis=1, initial=0) for d in (early_days, days - early_days)])
        long_enough = spans[:, 0] >= _MIN_DAYS
        trial_days.append(spans[long_enough])
        trials.append(np.log(later / foretold)[:, long_enough])
    errors = np.concatenate(trials, axis=1)
    bias = errors.sum(axis=1) / (errors.shape[1] + _PRIOR_TRIALS)
    # Where the trials cannot tell, a week is taken.
    misfit = ((errors - bias[:, None]) ** 2).sum(axis=1) + 1e-6 * np.log(_TRUST_DAYS / 8)[
        :, None
    ] ** 2
    best, each = misfit.argmin(axis=0), np.arange(len(measures))
    return Pace(
        measures.tolist(),
        floors,
        np.log(whole),
        recent / whole,
        _TRUST_DAYS[best],
        np.exp(bias[best, each]),
        errors[best, :, each].T,
        np.concatenate(trial_days),
    )
