"""Our operators keep river's contract, and agree with its statistics where they overlap."""

import math

import pytest
from river import checks, stats

from streammon._core.settings import OnsetSettings
from streammon._forecast.activity import Marks
from streammon._operators.onset import Wlcusum

TAUS = [1.0, 1.1, 0.9] * 4 + [2.0] * 3


def fed(detector):
    for tau in TAUS:
        detector.update(tau)
    return detector


@pytest.mark.parametrize(
    "check", list(checks.yield_checks(Wlcusum())), ids=lambda check: check.__name__
)
def test_rivers_own_checks(check):
    check(fed(Wlcusum()))


def test_a_clone_keeps_the_settings_and_nothing_learnt():
    detector = fed(Wlcusum(OnsetSettings(window=2)))
    assert detector.drift_detected
    assert detector.clone() == Wlcusum(OnsetSettings(window=2))
    assert fed(detector.clone()) == detector == detector.clone(include_attributes=True)


def test_the_law_of_marks_is_rivers_running_mean_and_variance():
    marks, variance = Marks(), stats.Var(ddof=0)
    for value in TAUS:
        marks = marks.plus(value)
        variance.update(math.log(value))
    assert marks.log_mean == pytest.approx(variance.mean.get())
    assert marks.log_squares / marks.peaks == pytest.approx(variance.get())
