"""WLCUSUM on the drying time constant: the onset of coating failure."""

import math
from dataclasses import dataclass
from statistics import fmean, median

from river.base import DriftDetector, Estimator

from streammon._core.settings import OnsetSettings
from streammon._core.state import Doubles, Shared, doubles

# The false-alarm rate is stated for a test of this many cycles: twelve weeks.
RATED_CYCLES = 84
_PAPER_THRESHOLD = 0.9
# The prior on the baseline's spread weighs as much as this many cycles.
_PRIOR_CYCLES = 4
_CLEAR_FALL, _CLEAR_FALL_CYCLES = 2.5, 3
_MAD_TO_SPREAD = 1.4826


def threshold_of(settings: OnsetSettings) -> float:
    """A CUSUM of log-likelihood ratios runs at least exp(b) steps, on average, to a false alarm."""
    if settings.threshold is not None:
        return settings.threshold
    if settings.method == "paper":
        return _PAPER_THRESHOLD
    return math.log(RATED_CYCLES / settings.false_alarm_rate)


@dataclass(init=False, repr=False)
class Wlcusum(DriftDetector, Estimator):
    """`W = max(W, 0) + m (x - m / 2)`, where `m` is the mean of the values before `x`.

    By default `x` is log `tau`, standardised against the panel's early cycles and capped. With
    `method="paper"` it is `tau` itself.

    >>> detector = Wlcusum(OnsetSettings())
    >>> for tau in [1.0, 1.1, 0.9] * 4 + [2.0] * 2:
    ...     detector.update(tau)
    >>> detector.drift_detected, detector.rising_for
    (True, 2)

    Reference: Xie, Moustakides and Xie, "Window-limited CUSUM for sequential change detection",
    as applied by Repasky et al.
    """

    settings: Shared[OnsetSettings]
    statistic: float
    # How many of the latest values the statistic has been above zero for.
    rising_for: int
    recent: list[float]
    baseline: Doubles
    mean: float
    spread: float
    waiting: list[float]
    # For the caller to set where the coming value is less sure than the baseline's spread shows.
    least_spread: float
    # The logs of the latest values, for as long as each has been well below the baseline.
    low: list[float]

    def __init__(self, settings: OnsetSettings | None = None) -> None:
        # river clones from the parameters here, so nothing that is learnt may be among them.
        self.settings = settings or OnsetSettings()
        self.least_spread, self.low = 0.0, []
        self.statistic, self.rising_for, self.recent = 0.0, 0, []
        self.baseline, self.mean, self.spread, self.waiting = doubles(), 0.0, 1.0, []

    @property
    def drift_detected(self) -> bool:
        return self.statistic > threshold_of(self.settings)

    @property
    def is_armed(self) -> bool:
        """Whether the next value will be tested, and not just learnt from."""
        settings = self.settings
        return settings.method == "paper" or len(self.baseline) >= settings.baseline_cycles

    @property
    def usual_tau(self) -> float | None:
        return math.exp(median(self.baseline)) if self.baseline else None

    @property
    def has_fallen(self) -> bool:
        """Whether the values have clearly stepped down, and the baseline has yet to follow."""
        clear = self.mean - _CLEAR_FALL * max(self.spread, self.least_spread)
        return sum(value < clear for value in self.low) >= _CLEAR_FALL_CYCLES

    @property
    def has_new_baseline(self) -> bool:
        """Whether it has just begun afresh from a lasting fall."""
        is_fresh = len(self.baseline) == self.settings.baseline_cycles and not self.waiting
        return is_fresh and not self.drift_detected

    def update(self, x: int | float) -> None:
        """Take one cycle's `tau`, in hours."""
        settings = self.settings
        if settings.method == "paper":
            self._step(x / settings.tau_unit_hours, fmean(self.recent or [0.0]))
        elif not self.is_armed:
            self._admit(math.log(x))
        else:
            shift = max(settings.min_shift, fmean(self.recent or [0.0]))
            score = (math.log(x) - self.mean) / max(self.spread, self.least_spread)
            self._step(min(max(score, -settings.cap), settings.cap), shift)
            self._learn(math.log(x))
            self.low = [*self.low, math.log(x)] if score < -1 else []
            if len(self.low) >= settings.baseline_cycles:
                self._follow_fall()

    def _follow_fall(self) -> None:
        """Against the old baseline, a later rise would only look like a return to it."""
        low, self.low, self.waiting, self.baseline = self.low, [], [], doubles()
        for value in low:
            self._admit(value)

    def _step(self, value: float, shift: float) -> None:
        self.statistic = max(self.statistic, 0.0) + shift * (value - shift / 2)
        self.rising_for = self.rising_for + 1 if self.statistic > 0 else 0
        self.recent = [*self.recent, value][-self.settings.window :]

    def _admit(self, log_tau: float) -> None:
        self.baseline.append(log_tau)
        cap, prior = self.settings.cap, self.settings.prior_spread
        count, centre = len(self.baseline), median(self.baseline)
        # Clipping keeps one bad fit in the baseline from blinding the detector.
        reach = cap * max(prior, _MAD_TO_SPREAD * median(abs(v - centre) for v in self.baseline))
        clipped = [min(max(v, centre - reach), centre + reach) for v in self.baseline]
        self.mean = mean = fmean(clipped)
        squares = sum((v - mean) ** 2 for v in clipped) + _PRIOR_CYCLES * prior**2
        self.spread = math.sqrt(squares / (count - 1 + _PRIOR_CYCLES) * (1 + 1 / count))

    def _learn(self, log_tau: float) -> None:
        # The baseline lags, and then stops growing, so that a slow rise cannot drag it along.
        if self.drift_detected:
            self.waiting.clear()
        elif len(self.baseline) < self.settings.max_baseline_cycles:
            self.waiting.append(log_tau)
            if len(self.waiting) > self.settings.lag_cycles:
                self._admit(self.waiting.pop(0))
