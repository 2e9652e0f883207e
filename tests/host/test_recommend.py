import numpy as np
import pandas as pd
import pytest

from benchmarks.calibration.recommend import advice_on, designs
from harness import Dataset
from harness.analysis.recommendation import advise
from harness.workflows.select.planting import plausible_dgps


@pytest.mark.parametrize("family", ["gaussian", "binomial"])
def test_the_planted_truths_are_like_the_real_one(family):
    rng = np.random.default_rng(1)
    X, coef = rng.standard_normal((600, 20)), np.append([1.5, -0.8, 0.4], np.zeros(17))
    X -= X.mean(axis=0)
    y = X @ coef - 1 + rng.standard_normal(600)
    table = Dataset(X, 1.0 * (y > 0) if family == "binomial" else y / y.std(), family=family)
    fewer, typical, more = plausible_dgps(table, 0).values()
    assert {tuple(truth.variables) for truth in fewer.truths} == {(0, 1, 2)}
    np.testing.assert_allclose(np.mean([truth.effects for truth in fewer.truths], axis=0), coef[:3], atol=0.25)
    assert len(more.truths[-1].variables) > 3
    if family == "binomial":
        assert typical(rng, table=table).y.mean() == pytest.approx(table.y.mean(), abs=0.06)


def test_where_half_of_the_columns_are_true_the_lasso_is_not_trusted_and_the_advice_is_true():
    X = designs(None)["150 x 12"]
    assert advice_on(X, "dense and equal", "gaussian", 6.0, 0, "lasso") is None
    advice = advice_on(X, "dense and equal", "gaussian", 6.0, 0, "lasso,abess")
    assert advice[:2] == pytest.approx(advice[2:4], abs=0.1)


def test_truths_that_disagree_give_a_range_and_one_that_breaks_the_fdr_rules_a_selector_out():
    rates = {"bold": [(0.9, 0.0), (0.9, 0.0), (0.9, 0.2)], "careful": [(0.8, 0.0), (0.6, 0.0), (0.4, 0.0)]}
    fits = pd.DataFrame(
        {"selector": name, "dgp": group, "replicate": replicate, "tpr": tpr, "fdp": fdp}
        for name, groups in rates.items()
        for group, (tpr, fdp) in enumerate(groups)
        for replicate in range(10)
    )
    assert "trust careful: it has a TPR of 60% (40% to 80%" in advise(fits, 0.1).explanation
