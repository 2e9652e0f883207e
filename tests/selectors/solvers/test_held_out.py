"""The folds' errors by the kernels, against the family's own definition in numpy."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from harness.model.cox import Cox
from harness_selectors.solvers.held_out import FoldDeviances
from harness_selectors.solvers.problem import Problem


@given(seed=st.integers(0, 10**6), ties=st.sampled_from(["efron", "breslow"]), spread=st.sampled_from([0.1, 30]))
@settings(max_examples=20)
def test_a_folds_cox_deviance_is_the_familys_less_that_of_no_model(seed, ties, spread):
    rng, family = np.random.default_rng(seed), Cox(ties)
    y = np.column_stack([rng.integers(1, 8, 30), np.arange(30) % 3 > 0]).astype(float)
    splits = Problem(rng.standard_normal((30, 2)), y, family).folds(4, rng)
    predictors, totals = spread * rng.standard_normal((4, 30)), splits.held_out.sum(axis=1, keepdims=True)
    weights = splits.held_out / totals, splits.training_weights() / totals
    expected = family.held_out_deviance(predictors, y, *weights) - family.held_out_deviance(0 * predictors, y, *weights)
    np.testing.assert_allclose(FoldDeviances(splits).of_each(predictors), expected, atol=1e-9)
