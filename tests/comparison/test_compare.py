"""Comparing coatings: the fits, the verdict, and the sentences at the edges."""

import math

import numpy as np
import pytest

from streammon._calibration.life.survival import Bounds, MedianFit, turnbull
from streammon._comparison import wording
from streammon._comparison.coatings import compare, has_shown


def lives(median, count, seed, *, stop=math.inf, every=7, effects=None, spread=0.3):
    rng, found = np.random.default_rng(seed), []
    for n in range(count):
        age = median * math.exp(rng.normal(0, spread) + (effects[n] if effects else 0))
        seen = math.ceil(age / every) * every
        found.append(Bounds(f"p{n}", *((seen - every, seen) if seen <= stop else (stop, math.inf))))
    return found


def test_the_fits_agree_with_lifelines():
    import pandas
    from lifelines import KaplanMeierFitter, LogNormalAFTFitter

    a, b = lives(50, 60, 1, stop=56), lives(35, 60, 2, stop=56)
    b = [life._replace(platform=f"q{n}") for n, life in enumerate(b)]
    rows = [(max(x.low, 1e-3), x.high, float(x in a)) for x in a + b]
    table = pandas.DataFrame(rows, columns=["low", "high", "a"])
    peer = LogNormalAFTFitter().fit_interval_censoring(table, "low", "high")
    effect, error = peer.params_["mu_", "a"], peer.standard_errors_["mu_", "a"]
    comparison = compare({"a": a, "b": b})
    expected = [math.exp(effect + z * error) for z in (-1.645, 0, 1.645)]
    assert comparison.pairs[0].fit.life_ratio() == pytest.approx(expected, rel=0.025)
    median = math.exp(peer.params_["mu_", "Intercept"])
    assert comparison.fits["b"].median_days()[1] == pytest.approx(median, rel=0.02)
    # On one grid of inspections, Turnbull's estimate is Kaplan and Meier's at each of them.
    curve = KaplanMeierFitter().fit([min(x.high, 56) for x in a], [x.high < math.inf for x in a])
    ages, shares = turnbull(a)
    assert shares == pytest.approx(curve.survival_function_at_times(ages).to_numpy(), abs=1e-3)


def test_platforms_are_blocks():
    effects = [-0.6, -0.4, -0.2, 0, 0, 0.2, 0.4, 0.6]
    options = {"every": 1, "effects": effects, "spread": 0.08}
    a, b = lives(52, 8, 1, **options), lives(40, 8, 2, **options)
    assert compare({"a": a, "b": b}).pairs[0].better == "a"
    apart = [life._replace(platform=f"q{n}") for n, life in enumerate(b)]
    assert compare({"a": a, "b": apart}).pairs[0].better is None


def test_a_coating_that_has_outlived_the_other_wins_with_an_open_bound():
    comparison = compare({"a": lives(400, 6, 1, stop=84), "b": lives(30, 6, 2)})
    answer = wording.as_json(comparison)
    assert (answer["stop"], answer["best"]) == ("decided", "a")
    ratio, median = answer["pairs"][0]["life_ratio"], answer["coatings"][0]["median_life_days"]
    assert 1.5 < ratio["0.05"] < 4 and (ratio["0.5"], ratio["0.95"]) == (None, None)
    assert 70 < median["0.05"] < 130 and median["0.5"] is None


def test_may_we_stop():
    early = compare({"a": lives(80, 6, 1, stop=35), "b": lives(35, 6, 2, stop=35)})
    assert early.stop == "continue" and 3 <= early.prospect.days <= 70
    assert "more days" in wording.verdict(early)
    assert compare({"a": lives(40, 6, 1), "b": lives(40, 6, 2)}).stop == "cannot"


def test_a_life_of_at_least():
    fit = MedianFit(lives(50, 12, 1))
    assert [has_shown(fit, days) for days in (30, 52, 90)] == [True, None, False]
    assert has_shown(MedianFit(lives(500, 6, 1, stop=70)), 42) is True


@pytest.mark.parametrize(
    ("classes", "said"),
    [
        ({}, "No panel has a declared coating"),
        ({"a": lives(40, 6, 1)}, "only one coating, a, so none to compare it with; 6 of its 6"),
        ({"a": lives(400, 6, 1, stop=14), "b": lives(400, 6, 2, stop=28)}, "no panel has failed"),
        ({"a": lives(50, 1, 1), "b": lives(40, 1, 2)}, "unlikely to decide"),
        ({"a": lives(400, 6, 1, stop=7), "b": lives(300, 6, 2)}, "Not decided"),
        ({"a": [Bounds("p", 0, 7)], "b": [Bounds("p", 0, 7)]}, "before they were first inspected"),
        ({"a": [Bounds("p", 0, 7)], "b": [Bounds("p", 0, math.inf)]}, "Not decided"),
    ],
)
def test_the_edges_give_a_true_sentence(classes, said):
    comparison = compare(classes)
    assert said in wording.as_json(comparison, hours=100)["verdict"]
    assert len(wording.coatings_table(comparison)) == len(classes) + 1
    assert not any(pair.better for pair in comparison.pairs)
