"""Stability selection's bounds, and what it says of them."""

import numpy as np
import pytest

from harness import Decline
from harness_dgps.general import linear
from harness_selectors import StabilitySelection
from harness_selectors.stability_bounds import false_selections
from tests.problems import regression


# These values, and the settings in the next test, are outputs of R's stabs (tests/regtest-inference.Rout.save).
@pytest.mark.parametrize(
    ("assumption", "q", "threshold", "p", "expected"),
    [
        ("unimodal", 1, 0.6, 100, pytest.approx(0.02631579)),
        ("unimodal", 10, 0.6, 100, pytest.approx(2.631579)),
        ("unimodal", 3, 0.96, 10, pytest.approx(0.176, abs=5e-4)),
        ("r-concave", 1, 0.6, 100, pytest.approx(0.006971364, abs=5e-5)),
        ("r-concave", 5, 0.6, 100, pytest.approx(0.2605329, abs=5e-5)),
        ("r-concave", 10, 0.6, 100, pytest.approx(1.141338, abs=5e-5)),
        ("r-concave", 7, 0.62, 200, pytest.approx(0.196, abs=5e-4)),
    ],
)
def test_the_bounds_are_those_of_stabs(assumption, q, threshold, p, expected):
    assert false_selections(assumption, q, threshold, p, 50) == expected


@pytest.mark.parametrize(("assumption", "q", "threshold"), [("unimodal", 3, 0.81), ("r-concave", 6, 0.62)])
def test_the_third_setting_is_that_of_stabs(assumption, q, threshold):
    X, y = regression(40, 200)
    assert StabilitySelection(assumption=assumption, threshold=0.6, bound=0.2).fit(X, y).q_ == q
    fitted = StabilitySelection(assumption=assumption, q=7, bound=0.2).fit(X, y)
    assert fitted.threshold_ == threshold
    assert 0.18 < fitted.nominal_false_positives <= 0.2
    with pytest.raises(Decline, match="no threshold"):
        StabilitySelection(assumption=assumption, q=150, bound=0.2).fit(X, y)


@pytest.mark.parametrize("assumption", ["unimodal", "r-concave"])
@pytest.mark.parametrize("pairs", [1, 4, 50])
def test_a_bound_grows_with_q_and_falls_with_the_threshold(assumption, pairs):
    bounds = [[false_selections(assumption, q, pi, 12, pairs) for q in range(1, 13)] for pi in (0.51, 0.6, 0.8, 1)]
    assert np.diff(bounds, axis=1).min() >= 0
    assert np.diff(bounds, axis=0).max() <= 0


def test_an_assumption_brings_complementary_pairs():
    X, y = regression(40, 30)
    paired = StabilitySelection(q=4, pairs=True, random_state=0).fit(X, y)
    assumed = StabilitySelection(q=4, assumption="unimodal", random_state=0).fit(X, y)
    assert np.array_equal(assumed.scores_, paired.scores_)


@pytest.mark.parametrize("seed", range(4))
def test_it_says_when_q_is_too_small_for_the_signal(seed):
    X, _ = regression(100, 100, rho=0.5, seed=seed)
    y = X[:, :5] @ [2, 3, 4, 5, 6] + np.random.default_rng(seed + 10).normal(size=100)
    small, large = (StabilitySelection(q=q, random_state=seed).fit(X, y) for q in (7, 25))
    assert not small.support_[:5].all()
    assert "only q = 7" in small.note_
    assert large.support_[:5].all()
    assert "left out" not in large.note_


def test_it_doubts_its_bound_if_a_selected_column_or_most_columns_have_a_look_alike():
    data = linear(np.random.default_rng(0), k=3, placement="first")
    for column, doubted in ((0, True), (10, False)):
        X = data.X.copy()
        X[:, 50] = X[:, column] + 0.5 * X[:, 50]
        assert bool(StabilitySelection(random_state=0).fit(X, data.y).doubt_) == doubted
    X = data.X.copy()
    X[:, 20:] += 3 * X[:, [20]]
    assert "most columns" in StabilitySelection(random_state=0).fit(X, data.y).note_
