import functools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse, special
from sklearn.feature_selection import SelectKBest, f_regression
from sklearn.linear_model import Lasso

import harness
from harness.adapters.returned import PYTHON, Ambiguous, read_returned
from harness.errors import ContractError
from harness.messages import without_numbers
from harness.model import GAUSSIAN
from harness.output.explanations import warning_counts


def read(value, p=5):
    X = np.random.default_rng(0).standard_normal((9, p))
    return read_returned(value, X, X[:, 0], GAUSSIAN, PYTHON)


@pytest.mark.filterwarnings("ignore:handicap")
@given(st.lists(st.booleans(), min_size=1, max_size=12).map(np.array))
def test_every_form_gives_the_same_selection_or_says_that_it_is_ambiguous(mask):
    indices, coef = np.flatnonzero(mask), mask * -0.37
    clear = [mask, list(mask), pd.Series(mask), coef, coef[:, None], sparse.csr_array([coef])]
    clear += [pd.Series(coef).sort_values(), pd.Series(mask).sort_values()]
    for value in [*clear, {"selected": indices}, {"selected": mask}, {"coef": coef}]:
        assert np.array_equal(read(value, len(mask)).support, mask)
    for value in (indices, indices[::-1].tolist(), set(indices), np.nonzero(mask), iter(indices)):
        if len(indices) == len(mask) <= 2:
            with pytest.raises(Ambiguous):
                read(value, len(mask))
        else:
            assert np.array_equal(read(value, len(mask)).support, mask)


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ([0, 1, 1, 0, 0], r"indices or a mask; return a boolean mask, as by .astype\(bool\)"),
        ([3, 0, 0, -2, 0], "indices or coefficients"),
        ([4.0, 0.0, 1.0, 3.0, 2.0], "indices or coefficients"),
        ([1, 5], "from 0 to 4, and it gave 5"),
        ([-1], "from 0 to 4"),
        ([2, 2], "twice"),
        ([True, False], "each of the 5 variables"),
        ([0.5] * 6, "5 numbers, with no intercept"),
        ([np.nan] * 5, "NaN"),
        (pd.Series([0.5, 2.0], index=[1, 3]), "return its index"),
        (None, "returned nothing"),
        (["a"], "returned a list"),
        ((np.arange(2), np.ones(5)), "returned a tuple"),
        ({"select": [1]}, "did you mean 'selected'"),
        ({"note": "and no more"}, "names no selection"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_wrong_answer_is_explained(value, message):
    with pytest.raises(ContractError, match=message):
        read(value)


@pytest.mark.parametrize("family", ["gaussian", "binomial"])
def test_coefficients_get_the_intercept_that_fits_them_best(family, fitted, draw):
    data = draw(family)
    outcome = fitted(lambda X, y: data.coef, data)
    predictor = data.X @ data.coef + outcome.intercept
    assert np.mean(predictor if family == "gaussian" else special.expit(predictor)) == pytest.approx(data.y.mean())


def test_a_function_gets_what_it_asks_for(fitted, draw):
    def mine(X, y, rng, family, k=2, random_state=None):
        diagnostics = {"seed": random_state, "binary": family == "binomial"}
        return {"selected": rng.choice(X.shape[1], k, replace=False), "diagnostics": diagnostics}

    outcome = fitted({"name": mine, "k": 4}, draw("binomial"), seed=11)
    assert set(np.flatnonzero(outcome.support)) == set(np.random.default_rng(11).choice(12, 4, replace=False))
    assert outcome.diagnostics == {"seed": 11, "binary": 1}
    assert fitted(functools.partial(mine, random_state=3), draw()).diagnostics["seed"] == 3


def test_a_function_may_return_a_fitted_estimator_or_make_an_unfitted_one(fitted, draw):
    data = draw()
    assert np.array_equal(fitted(lambda A, b: Lasso(0.2).fit(A, b), data).coef, Lasso(0.2).fit(data.X, data.y).coef_)
    assert fitted(lambda k=4: SelectKBest(f_regression, k=k), data).support.sum() == 4


def test_a_whole_ranking_gets_a_warning(fitted, draw):
    with pytest.warns(UserWarning, match="if that is a ranking"):
        fitted(lambda X, y: np.argsort(y @ X), draw())


def test_a_truth_may_be_a_support_alone():
    def bent(rng, *, as_mask=False):
        X = rng.standard_normal((50, 6))
        return harness.Dataset(X, X[:, 0] * X[:, 3], support=np.arange(6) % 3 == 0 if as_mask else [0, 3])

    fits = harness.run(lambda X, y: [0, 1, 2], {"name": bent, "as_mask": [False, True]}, replicates=1, jobs=1).fits
    assert fits[["tpr", "fdp", "tnr"]].to_numpy().tolist() == [[0.5, pytest.approx(2 / 3), 0.5]] * 2
    assert fits["squared_error"].isna().all()


def test_warnings_that_differ_only_in_their_numbers_are_shown_once():
    texts = [
        "gap 1.2e-03, features [ 1 20]",
        "gap 7.5, features [3]\ngap -2, features [4 5 6]",
        "l1 failed",
        "l2 failed",
    ]
    assert warning_counts(pd.DataFrame({"selector": "a", "warnings": texts})) == [
        f"a, in 2 fits: {texts[0]} (the numbers vary)",
        "a, in 1 fit: l1 failed",
        "a, in 1 fit: l2 failed",
    ]
    assert without_numbers("took 3 steps.") != without_numbers("took 3 draws.")


@pytest.mark.slow
def test_a_doubt_is_a_field_and_is_shown_with_the_note():
    def doubtful(X, y):
        return {"selected": [0], "nominal_fdr": 0.1, "doubt": "The columns\nare alike.", "note": "It stopped early."}

    def sure(X, y):
        return {"selected": [0], "note": "The FDR is not assured, in a note alone."}

    fits = harness.run([doubtful, sure, "slope"], "linear:n=30:p=5:k=2:rho=0.5", replicates=1).fits
    assert fits["doubt"].tolist()[:2] == ["The columns are alike.", ""]
    assert fits["message"][0] == "The columns are alike. It stopped early."
    assert fits["doubt"][2] == fits["message"][2] != ""
