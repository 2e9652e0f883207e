"""Survival times, counts, classes, weights, offsets, covariates and terms, through a run."""

import shutil
from dataclasses import replace

import abess
import numpy as np
import pytest
import statsmodels.api as sm
from scipy import sparse
from sklearn.linear_model import LassoCV, LogisticRegression, PoissonRegressor
from sklearn.metrics import mean_poisson_deviance
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sksurv.linear_model import CoxnetSurvivalAnalysis, IPCRidge
from sksurv.metrics import concordance_index_censored, concordance_index_ipcw

import harness
from harness.execution.answers import checked_dataset, outcome_of
from harness.execution.fitting import score
from harness.metrics import concordance, harness_metrics
from harness.model.cox import as_records
from harness_dgps.families import multinomial, poisson, survival
from harness_dgps.general import linear
from harness_selectors import ABESS, Lasso
from tests.conftest import ROOT
from tests.responses import drawn, has_glmnet

pytestmark = pytest.mark.usefixtures("forked_workers")


def one_fit(selectors, dgp):
    return harness.run(selectors, dgp, replicates=1).fits.set_index("selector")


def test_the_dgps_have_the_censoring_dispersion_and_classes_that_they_state():
    rng, size = np.random.default_rng(0), {"n": 40_000, "p": 6, "n_test": 0}
    times = survival(rng, **size, censoring=0.6, shape=2.5, rho=0.5)
    assert times.y[:, 1].mean() == pytest.approx(0.4, abs=0.01)
    np.testing.assert_allclose(
        sm.PHReg(times.y[:4000, 0], times.X[:4000], times.y[:4000, 1]).fit().params, times.coef, atol=0.1
    )
    assert len(np.unique(survival(rng, times=12).y[:, 0])) == 12
    counts = poisson(rng, **size, k=0, mean=3, dispersion=2).y
    assert (counts.mean(), counts.var()) == pytest.approx((3, 3 + 2 * 9), rel=0.06)
    exposed = poisson(rng, **size, exposure=1)
    fitted = sm.GLM(exposed.y, sm.add_constant(exposed.X), sm.families.Poisson(), exposed.offset).fit()
    np.testing.assert_allclose(fitted.params[1:], exposed.coef, atol=0.02)
    classes = multinomial(rng, **size, classes=4)
    np.testing.assert_allclose(np.bincount(classes.y.astype(int)) / 40_000, 0.25, atol=0.01)
    np.testing.assert_allclose(LogisticRegression(C=1e6).fit(classes.X, classes.y).coef_, classes.coef, atol=0.08)


def test_the_concordances_are_scikit_survivals():
    (_, training, _), (X, y, _) = drawn("cox", seed=1), drawn("cox", seed=2)
    risk, ones = X[:, 0].round(1), np.ones(len(y))
    assert concordance.harrell(risk, y, ones) == pytest.approx(
        concordance_index_censored(y[:, 1] == 1, y[:, 0], risk)[0]
    )
    expected = concordance_index_ipcw(as_records(training), as_records(y), risk, tau=np.quantile(training[:, 0], 0.8))
    assert concordance.uno(risk, y, ones, training) == pytest.approx(expected[0])


def by_cox_score(X, y, family):
    assert (family, y.shape[1]) == ("cox", 2)
    return np.abs(np.log(y[:, 0]) @ (X - X.mean(axis=0))).argsort()[-2:]


def for_numbers(X, y):
    return np.abs(np.corrcoef(X.T, y)[-1, :-1]).argsort()[-2:]


@pytest.mark.slow
def test_every_kind_of_rival_runs_on_survival_times_or_declines():
    rivals = {"ours": "lasso", "function": by_cox_score, "sksurv": CoxnetSurvivalAnalysis(alphas=[0.2], l1_ratio=1)}
    others = {"old function": for_numbers, "regressor": LassoCV(), "slab": "slab"}
    fits = one_fit(rivals | others, "survival:k=2:p=20:amplitude=1")
    assert fits["status"].tolist() == ["ok"] * 3 + ["skipped"] * 3
    assert fits["message"][3:].str.contains("no version for a survival response").all()
    assert (fits[["tpr", "harrell_c", "uno_c"]][:3] > 0.7).all(axis=None)


@pytest.mark.slow
def test_counts_and_classes_have_their_own_rivals_and_metrics():
    fits = one_fit({"a": for_numbers, "b": PoissonRegressor(), "c": LassoCV(), "d": "abess"}, "poisson:k=2:p=8")
    assert fits["status"].tolist() == ["ok", "ok", "skipped", "ok"]
    assert "may not have fitted y as a count response" in fits["message"]["a"]
    rivals = {"ours": "lasso", "ridge": LogisticRegression(), "plss": "plss"}
    fits = one_fit(rivals, "multinomial:classes=4:p=8:k=3")
    assert fits["status"].tolist() == ["ok", "ok", "skipped"]
    assert (fits[["misclassification", "relative_error", "relative_risk"]][:2] < 0.5).all(axis=None)


def with_extras(rng, family="poisson", extras="sample_weight offset covariates"):
    X, y, extra = drawn(family, n=300, extras=extras.split())
    parts = {name.removeprefix("sample_").replace("weight", "weights"): values for name, values in extra.items()}
    parts = {
        role + name: values[rows]
        for name, values in parts.items()
        for role, rows in (("", np.s_[:200]), ("test_", np.s_[200:]))
    }
    return harness.Dataset(X[:200], y[:200], support=[0, 1, 2], test=(X[200:], y[200:]), family=family, **parts)


def takes_all(X, y, family, sample_weight, offset, covariates):
    assert sample_weight.shape == offset.shape == covariates.shape[:1] == y.shape
    return [0, 1, 2]


def takes_weights(X, y, family, weights):
    return [0, 1, 2]


def test_no_rival_ignores_weights_or_an_offset_and_the_test_error_has_them():
    fits = one_fit({"all": takes_all, "weights": takes_weights, "none": for_numbers, "ours": "sis:size=3"}, with_extras)
    assert fits["status"].tolist() == ["ok", "skipped", "skipped", "ok"]
    assert ["offset" in fits["message"]["weights"], "weights" in fits["message"]["none"]] == [True, True]
    data = with_extras(None)
    own, tested = (
        sm.add_constant(np.hstack([X[:, :3], given]))
        for X, given in ((data.X, data.covariates), (data.test[0], data.test_covariates))
    )
    fitted = sm.GLM(data.y, own, sm.families.Poisson(), data.offset, var_weights=data.weights).fit()
    expected = mean_poisson_deviance(
        data.test[1], fitted.predict(tested, offset=data.test_offset), sample_weight=data.test_weights
    )
    assert fits["test_error"][["all", "ours"]].tolist() == pytest.approx([expected] * 2, rel=1e-3)


def sees_no_covariate(X, y, family):
    given = with_extras(None, family, "covariates").covariates
    return [0, 1, 2] if np.abs((given - given.mean(axis=0)).T @ X).max() < 1e-6 else [5]


@pytest.mark.parametrize("family", ["gaussian", "binomial", "poisson", "multinomial", "cox"])
@pytest.mark.slow
def test_covariates_are_taken_out_of_x_for_a_rival_that_takes_none(family):
    fits = one_fit(
        {"rival": sees_no_covariate, "ours": "sis:size=3"},
        {"name": with_extras, "family": family, "extras": "covariates"},
    )
    assert fits["exact"].tolist() == [1, 1]
    assert fits["test_error"]["rival"] == pytest.approx(fits["test_error"]["ours"], rel=5e-3)


class Picks:
    def __init__(self, columns, p):
        self.scores_ = 1.0 * np.isin(np.arange(p), columns)

    def get_support(self):
        return self.scores_ > 0


def test_rates_count_terms():
    data = checked_dataset(linear(np.random.default_rng(0), p=20, k=2, term_size=4, placement="first"))
    scores = score(outcome_of(Picks([0, 1, 2, 8, 9, 19], 20), data), harness_metrics())
    assert [scores[name] for name in ("n_selected", "tp", "fp", "fn")] == [3, 1, 2, 1]
    assert [scores[name] for name in ("tpr", "fdp", "tnr", "best_f1")] == pytest.approx([1 / 2, 2 / 3, 1 / 3, 4 / 7])


def sparse_design(rng, p=30):
    data = linear(rng, p=30, k=3, n_test=0)
    X = sparse.hstack([sparse.csr_array(data.X * (np.abs(data.X) > 0.5)), sparse.csr_array((200, p - 30))])
    return replace(data, X=X, coef=np.append(data.coef, np.zeros(p - 30)), covariance=None)


@pytest.mark.slow
def test_a_sparse_x_is_made_dense_only_for_those_who_need_that_and_only_if_it_is_small():
    assert one_fit("lasso,solar,abess", sparse_design)["tpr"].tolist() == [1, 1, 1]
    fits = one_fit("lasso,solar,abess", {"name": sparse_design, "p": 300_000})
    assert (fits["status"].tolist(), fits["tpr"].sum()) == (["ok", "skipped", "ok"], 2)


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"weights": -np.ones(200)}, "cannot be negative"),
        ({"offset": np.ones(3)}, "offset must have shape"),
        ({"terms": [1]}, "terms must have shape"),
        ({"family": "gaussian"}, 'state family="cox"'),
    ],
)
def test_a_bad_draw_is_named(change, reason):
    with pytest.raises(Exception, match=reason):
        checked_dataset(replace(survival(np.random.default_rng(0)), **change))


@pytest.mark.skipif(not shutil.which("Rscript"), reason="needs R")
@pytest.mark.slow
def test_an_r_script_gets_times_and_the_extras_that_it_names(tmp_path):
    (script := tmp_path / "rival.R").write_text("""
        select <- function(X, y, family, weights, offset, covariates, terms) {
          stopifnot(family == "cox", identical(colnames(y), c("time", "status")), ncol(covariates) == 2, is.null(terms))
          stopifnot(length(weights) == 200, length(offset) == 200)
          1:3
        }""")
    assert one_fit(str(script), {"name": with_extras, "family": "cox"})["exact"].tolist() == [1]


@pytest.mark.slow
def test_the_new_families_are_checked_reported_and_replayed(cli, tmp_path):
    cli("check", "survival", "poisson:exposure=1", "multinomial", "linear:term_size=4", "abess")
    cli(
        "run",
        "--selectors",
        "abess,sis",
        "--dgps",
        "survival,poisson:exposure=1,multinomial,linear:term_size=4",
        "--replicates",
        3,
        "--out",
        "run",
    )
    page = (tmp_path / "run" / "report.html").read_text()
    assert all(words in page for words in ("Cox model", "30% censored", "Poisson model", "true terms"))
    cli("replay", "run", "--selector", "abess", "--dgp", "poisson:exposure=1", "--replicate", 0, "--save", "draw.npz")
    assert np.load(tmp_path / "draw.npz")["offset"].shape == (200,)


def by_class(X, y, family):
    return Lasso(family=family, tune="bic").fit(X, y).coef_


@pytest.mark.filterwarnings("ignore")
@pytest.mark.slow
def test_coefficients_of_several_classes_come_by_rows_or_by_columns():
    rivals = {
        "rows": by_class,
        "columns": abess.MultinomialRegression(),
        "piped": make_pipeline(StandardScaler(), ABESS(family="auto")),
    }
    fits = one_fit(rivals, "multinomial:n=400:p=8:k=2")
    assert (fits["tpr"].tolist(), fits["test_error_refit"].tolist()[:2]) == ([1, 1, 1], [False, False])
    assert fits["test_error"].tolist() == pytest.approx([fits["test_error"]["piped"]] * 3, rel=0.02)


@pytest.mark.slow
def test_a_survival_model_that_predicts_times_is_not_read_as_hazards():
    rivals = {"times": IPCRidge(), "piped": make_pipeline(StandardScaler(), Lasso(tune="unpenalised"))}
    fits = one_fit(rivals, "survival:p=5:k=2:amplitude=1")
    assert fits["harrell_c"]["times"] == pytest.approx(fits["harrell_c"]["piped"], abs=0.002)
    assert fits["harrell_c"]["times"] > 0.7


@pytest.mark.slow
def test_the_example_in_r_runs_on_every_family():
    if not has_glmnet():
        pytest.skip("needs R with glmnet")
    dgps = [f"{name}:p=8:k=2:amplitude=0.8" for name in ("survival", "poisson", "multinomial")]
    assert one_fit(str(ROOT / "plugins/example/glmnet.R"), dgps)["tpr"].tolist() == [1, 1, 1]


def test_a_function_keeps_its_own_parameter_of_such_a_name(plugin):
    file = plugin("""
        def own(X, y, weights: np.ndarray, offset: float | None = None):
            return {"selected": [0], "note": repr((weights, offset))}
    """)
    assert one_fit(f"{file}::own:offset=2", "linear")["message"].tolist() == ["(None, 2.0)"]
