"""Other people's estimators, each held against what it gives by itself on the same draw and seed."""

import warnings

import abess
import hidimstat
import numpy as np
import pytest
from boruta import BorutaPy
from sklearn.base import BaseEstimator, clone
from sklearn.compose import ColumnTransformer, TransformedTargetRegressor
from sklearn.decomposition import PCA
from sklearn.ensemble import RandomForestRegressor
from sklearn.feature_selection import RFECV, SelectFromModel, SelectKBest, f_regression
from sklearn.linear_model import Lasso, LassoCV, LinearRegression, LogisticRegression, Ridge
from sklearn.metrics import log_loss
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, PolynomialFeatures, StandardScaler
from sklearn.svm import SVR

import harness
from harness.adapters.groups import group_arguments
from harness.errors import ContractError
from harness.metrics import test_error as error_on_test_set
from tests.problems import uncompiled_skglm

SEED = 7
SMALL_FOREST = RandomForestRegressor(8, max_depth=3)


def alone(estimator, data, method="fit"):
    own = clone(estimator)
    own.set_params(
        **{name: SEED for name, v in own.get_params().items() if name.endswith("random_state") and v is None}
    )
    np.random.seed(SEED)
    getattr(own, method)(data.X.copy(), data.y.copy())
    return own


def among(mask, kept):
    found = np.zeros(len(mask), dtype=bool)
    found[np.flatnonzero(mask)[kept]] = True
    return found


RIVALS = {
    "LassoCV": (LassoCV(cv=KFold(3, shuffle=True), selection="random"), lambda own: own.coef_ != 0),
    "pipeline": (
        make_pipeline(StandardScaler(), SelectKBest(f_regression, k=6), Lasso(0.3)),
        lambda own: among(own[1].get_support(), own[2].coef_ != 0),
    ),
    "search": (
        GridSearchCV(make_pipeline(StandardScaler(), Lasso()), {"lasso__alpha": [0.15, 0.5]}, cv=3),
        lambda own: own.best_estimator_[1].coef_ != 0,
    ),
    "RFECV": (RFECV(LinearRegression(), cv=3), lambda own: own.support_),
    "abess": (abess.LinearRegression(), lambda own: own.coef_ != 0),
    "forest after a filter": (
        make_pipeline(SelectKBest(f_regression, k=3), SMALL_FOREST),
        lambda own: own[0].get_support(),
    ),
    "components after a filter": (
        make_pipeline(SelectKBest(f_regression, k=4), PCA(2), LinearRegression()),
        lambda own: own[0].get_support(),
    ),
    "a step with no names": (
        make_pipeline(FunctionTransformer(np.arcsinh), Lasso(0.2)),
        lambda own: own[1].coef_ != 0,
    ),
    "a step that only picks": (
        make_pipeline(FunctionTransformer(lambda X: X[:, [1, 4, 7]]), LinearRegression()),
        lambda own: np.isin(np.arange(12), [1, 4, 7]),
    ),
    "reordered columns": (
        make_pipeline(ColumnTransformer([("x0", StandardScaler(), [9, 4, 0])]), Lasso(0.3)),
        lambda own: np.isin(np.arange(12), np.array([9, 4, 0])[own[1].coef_ != 0]),
    ),
    "products": (
        make_pipeline(StandardScaler(), PolynomialFeatures(), Lasso(0.25)),
        lambda own: own[1].powers_[own[2].coef_ != 0].any(axis=0),
    ),
    "a scaled response": (
        TransformedTargetRegressor(Lasso(0.1), transformer=StandardScaler()),
        lambda own: own.regressor_.coef_ != 0,
    ),
}


@pytest.mark.parametrize("name", RIVALS)
def test_a_rival_gives_its_own_selection_and_predictions(name, fitted, draw):
    (estimator, selection), data = RIVALS[name], draw()
    own, outcome = alone(estimator, data), fitted(estimator, data)
    assert 0 < outcome.support.sum() < 12
    assert np.array_equal(outcome.support, selection(own))
    assert not outcome.needs_refit
    assert error_on_test_set(outcome) == pytest.approx(np.mean((data.test[1] - own.predict(data.test[0])) ** 2))
    is_linear = name not in ("forest after a filter", "a step with no names", "products")
    assert (outcome.coef is not None) == is_linear
    if is_linear:
        assert data.X @ outcome.coef + outcome.intercept == pytest.approx(own.predict(data.X))


def test_skglm(fitted, draw):
    with uncompiled_skglm() as skglm:
        estimator, data = skglm.MCPRegression(alpha=0.3), draw()
        own, outcome = alone(estimator, data), fitted(estimator, data)
    assert 0 < outcome.support.sum() < 12
    assert np.array_equal(outcome.coef, own.coef_)


def test_boruta(fitted, draw):
    estimator, data = BorutaPy(SMALL_FOREST, n_estimators=8, max_iter=12), draw()
    outcome = fitted(estimator, data)
    assert outcome.support[1]
    assert np.array_equal(outcome.support, alone(estimator, data).support_)
    assert outcome.needs_refit


@pytest.mark.filterwarnings("ignore:Objective did not converge")
@pytest.mark.parametrize("estimator", [hidimstat.DesparsifiedLasso(), hidimstat.ModelXKnockoff()], ids=repr)
def test_hidimstat_at_the_level_asked_for(estimator, fitted, draw):
    data = draw()
    own, outcome = alone(estimator, data, "fit_importance"), fitted({"name": estimator, "fdr": 0.4}, data)
    assert outcome.support[1]
    assert np.array_equal(outcome.support, own.fdr_selection(0.4) != 0)
    assert np.array_equal(fitted(estimator, data).support, own.fdr_selection(0.1) != 0)
    assert outcome.scores.argmax() == 1


def test_coefficients_are_kept_inside_select_from_model(fitted, draw):
    data = draw()
    wrapped = make_pipeline(StandardScaler(), SelectFromModel(Lasso(0.2)))
    own = alone(make_pipeline(StandardScaler(), Lasso(0.2)), data)
    assert fitted(wrapped, data).coef == pytest.approx(own[1].coef_ / own[0].scale_)
    outcome, own = fitted(SelectFromModel(Lasso(0.2)), data), alone(Lasso(0.2), data)
    assert (outcome.coef, outcome.intercept) == (pytest.approx(own.coef_), pytest.approx(own.intercept_))


@pytest.mark.parametrize(
    "estimator",
    [LogisticRegression(l1_ratio=1, solver="liblinear", C=0.2), abess.LogisticRegression()],
    ids=["scikit-learn", "abess"],
)
def test_a_classifier_is_judged_by_its_probabilities_and_skips_a_continuous_response(estimator, fitted, draw):
    data = draw("binomial")
    shares = alone(estimator, data).predict_proba(data.test[0])
    assert error_on_test_set(fitted(estimator, data)) == pytest.approx(2 * log_loss(data.test[1], shares))
    with pytest.raises(harness.Decline, match="continuous"):
        fitted(estimator, draw())


def test_a_regressors_coefficients_are_not_taken_for_log_odds(fitted, draw):
    with pytest.warns(UserWarning, match="is a regressor"):
        assert fitted(Lasso(0.05), draw("binomial")).needs_refit


@pytest.mark.parametrize(
    ("estimator", "message"),
    [
        (SelectKBest(k=3), "f_classif.*f_regression"),
        (make_pipeline(SelectKBest(k=3), Ridge()), "f_classif"),
        (SelectFromModel(abess.LinearRegression()), "the mean, kept only . of the . variables"),
        (Ridge(), "every variable counts as selected"),
        (SVR(kernel="linear"), "every variable counts as selected"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_handicap_is_named(estimator, message, fitted, draw):
    data = draw()
    data.y[:] += 40 * data.X[:, 1]
    with pytest.warns(UserWarning, match=f"handicap: .*{message}"):
        fitted(estimator, data)


@pytest.mark.parametrize(
    "estimator", [SelectKBest(f_regression), SelectFromModel(Lasso(0.1)), SelectFromModel(SMALL_FOREST), LassoCV()]
)
def test_a_sound_set_up_gets_no_warning(estimator, fitted, draw):
    with warnings.catch_warnings(action="error"):
        assert fitted(estimator, draw()).support[1]


class Silent(BaseEstimator):
    def fit(self, X, y):
        return self


class Hidden:
    """It has no `get_params`, and its seed is one level down."""

    class Inner:
        def __init__(self):
            self.seed = None

        def fit(self, p):
            return np.random.default_rng(self.seed).random(p) < 0.5

    def __init__(self):
        self.inner = self.Inner()

    def fit(self, X, y):
        self.support_ = self.inner.fit(X.shape[1])


def test_a_subclass_is_not_held_to_constraints_that_it_never_checks(fitted, draw):
    class Theirs(Lasso):
        def fit(self, X, y):
            self.coef_ = Lasso(0.3).fit(X, y).coef_
            self.intercept_ = 0.0

    assert fitted(Theirs(selection="greedy"), draw()).support[1]


def test_a_nested_seed_is_set(fitted, draw):
    assert np.array_equal(fitted(Hidden, draw()).support, np.random.default_rng(SEED).random(12) < 0.5)


@pytest.mark.parametrize(
    ("estimator", "error", "message"),
    [
        (Silent(), ContractError, "Add a get_support"),
        (make_pipeline(PCA(3), Lasso(0.1)), ContractError, "PCA mixes the columns"),
        (make_pipeline(FunctionTransformer(np.fliplr), Lasso(0.1)), ContractError, "mixes the columns"),
        (make_pipeline(StandardScaler(), SMALL_FOREST), harness.UsageError, "wrap it in SelectFromModel"),
        (GridSearchCV(Lasso(), {"alpha": [1]}, refit=False), harness.UsageError, "refit=True"),
        (SVR(), ContractError, "no get_support"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_where_no_selection_can_be_read_the_error_says_what_to_add(estimator, error, message, fitted, draw):
    with pytest.raises(error, match=message):
        fitted(estimator, draw())


@pytest.mark.usefixtures("forked_workers")
@pytest.mark.slow
def test_a_run_marks_its_refits_and_scores_predictions_again(tmp_path, plugin):
    selectors = {"forest": RIVALS["forest after a filter"][0], "filter": SelectKBest(f_regression, k=3), "cv": LassoCV}
    settings = {"dgps": "linear:n=40:p=8:k=2:n_test=30", "replicates": 2, "jobs": 1, "out": tmp_path / "run"}
    first = harness.run(selectors, **settings)
    assert first.summary["test_error_refit"].tolist() == [0, 2, 0]
    assert "filter: the test error is from our unpenalised refit" in (tmp_path / "run/report.html").read_text()
    metric = """
        @harness.hookimpl
        def harness_metrics():
            return {"one": harness.Metric(lambda outcome: 1, None)}
    """
    again = harness.run(selectors, **settings, plugins=[plugin(metric)], report=False)
    assert again.fits[["seconds", "test_error"]].equals(first.fits[["seconds", "test_error"]])
    assert again.fits["one"].tolist() == [1] * 6


def test_rfecv_gets_whole_groups_also_where_its_fit_takes_them(monkeypatch):
    def fit(self, X, y, *, groups=None):
        """As in scikit-learn 1.6."""

    fit.__module__ = RFECV.__module__
    monkeypatch.setattr(RFECV, "fit", fit)
    selector, groups = RFECV(LinearRegression()), np.arange(40) % 10
    group_arguments(selector, np.zeros(40), groups, 0)
    assert [set(groups[train]) & set(groups[test]) for train, test in selector.cv] == [set()] * 5
