"""Penalised and unpenalised fits against glmnet, statsmodels, skglm and their optimality conditions."""

import subprocess
from pathlib import Path

import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from sklearn.linear_model import LogisticRegression

from harness.model import family_named
from harness_selectors import ABESS, MCP, SCAD, ElasticNet, Lasso
from harness_selectors.solvers import lasso
from harness_selectors.solvers.folds import random_folds
from tests.problems import uncompiled_skglm
from tests.responses import FAMILIES, NEW_FAMILIES, drawn, has_glmnet

EXTRAS = ("sample_weight", "offset", "covariates")
every_family = pytest.mark.parametrize("family", FAMILIES)


def all_coefficients(fitted):
    return np.concatenate([fitted.coef_, getattr(fitted, "covariate_coef_", fitted.coef_[..., :0])], axis=-1)


@pytest.mark.slow
def test_coefficients_and_the_tuned_penalty_are_glmnets(tmp_path):
    if not has_glmnet():
        pytest.skip("needs R with glmnet")
    cases = [(family, extras, 12) for family in FAMILIES for extras in ((), EXTRAS) if extras or family in NEW_FAMILIES]
    fits = {}
    for family, extras, p in [*cases, ("cox", EXTRAS, 150), ("poisson", (), 150)]:
        X, y, extra = drawn(family, p=p, extras=extras)
        fit = Lasso(family=family, ties="breslow", grid=20, min_ratio=0.02, folds=4, random_state=0).fit(X, y, **extra)
        (folder := tmp_path / f"{family}-{len(fits)}").mkdir()
        inputs = {"X": X, "y": y, "alpha": [fit.alpha_], **extra}
        if not extras:
            strata = family_named(family).strata(y)
            inputs["folds"] = 1 + random_folds(np.ones(len(y)), 4, np.random.default_rng(0), strata=strata).argmax(0)
            inputs["grid"] = fit.alpha_ * 0.02 ** (np.arange(-3, 4) / 19)
        for name, values in inputs.items():
            np.savetxt(folder / name, values, delimiter=",")
        fits[folder] = fit, np.column_stack([X, extra.get("covariates", X[:, :0])]).std(axis=0)
    subprocess.run(["Rscript", Path(__file__).with_name("oracle.R"), tmp_path], check=True)
    for folder, (fit, spreads) in fits.items():
        expected = np.loadtxt(folder / "coef", delimiter=",")
        expected -= expected.mean(axis=0) * (expected.ndim > 1)
        assert fit.support_[:3].all()
        np.testing.assert_allclose(all_coefficients(fit) * spreads, expected * spreads, atol=1e-5, err_msg=folder.name)
        if (folder / "tuned").exists():
            assert float((folder / "tuned").read_text()) == pytest.approx(fit.alpha_), folder.name


def largest_violation(fit, X, y, family, extra, terms):
    """Of the group lasso's conditions, over the penalty. A term's gradient is measured in its own metric."""
    shares = extra.get("sample_weight", np.ones(len(y)))
    shares, free = shares / shares.sum(), extra.get("covariates", X[:, :0])
    predictor = (np.column_stack([X, free]) @ all_coefficients(fit).T + fit.intercept_).T + extra.get("offset", 0)
    residual = np.atleast_2d(family_named(family).residual(predictor, y, shares))
    gaps = [np.abs(residual @ np.column_stack([np.ones(len(y)), free / free.std(axis=0)])).max()]
    for term in np.unique(terms):
        columns = X[:, terms == term] - shares @ X[:, terms == term]
        basis, values, _ = np.linalg.svd(columns / columns.std(axis=0) * np.sqrt(shares)[:, None], full_matrices=False)
        basis = basis[:, values > 1e-6] / np.sqrt(shares)[:, None]
        gradient, level = residual @ basis, fit.alpha_ * np.sqrt(basis.shape[1])
        part = np.atleast_2d(fit.coef_)[:, terms == term] @ columns.T * shares @ basis
        size = np.linalg.norm(part)
        gaps.append(np.linalg.norm(gradient - level * part / size) if size else np.linalg.norm(gradient) - level)
    return max(gaps) / fit.alpha_


@every_family
@settings(max_examples=8)
@given(seed=st.integers(0, 9999), extras=st.sets(st.sampled_from(EXTRAS), min_size=1), size=st.sampled_from([1, 3]))
def test_the_lasso_and_the_group_lasso_meet_their_conditions(family, seed, extras, size):
    X, y, extra = drawn(family, n=80, p=15, seed=seed, extras=extras)
    terms = np.random.default_rng(seed).permutation(15) // size
    X[:, -1] = X[:, terms == terms[-1]][:, 0] * 2  # a term of less than full rank, unless it is the first
    fit = Lasso(family=family, grid=15, min_ratio=0.05, folds=3, random_state=0).fit(X, y, terms=terms, **extra)
    assert largest_violation(fit, X, y, family, extra, terms) < 2e-4
    assert all(len(set(fit.support_[terms == term])) == 1 for term in terms)


@pytest.mark.parametrize("family", NEW_FAMILIES)
@pytest.mark.parametrize("size", [1, 4])
def test_a_survey_in_single_precision_ends_at_the_same_fit(monkeypatch, family, size):
    X, y, extra = drawn(family, n=150, p=200, extras=EXTRAS)
    fit = Lasso(family=family, grid=30, min_ratio=0.05, folds=5, random_state=0)
    with monkeypatch.context() as patch:
        patch.setattr(lasso, "_SINGLE_RATIO", 1)
        exact = all_coefficients(fit.fit(X, y, terms=np.arange(200) // size, **extra))
    for jobs in (1, 2):
        fit.set_params(n_jobs=jobs).fit(X, y, terms=np.arange(200) // size, **extra)
        np.testing.assert_allclose(all_coefficients(fit), exact, atol=1e-4)


def test_the_group_lasso_is_skglms_on_orthonormal_terms():
    X, y, _ = drawn("gaussian", p=12)
    X = np.hstack([np.linalg.qr(part - part.mean(axis=0))[0] for part in np.hsplit(X, 4)]) * np.sqrt(len(y))
    fit = Lasso(random_state=0).fit(X, y, terms=np.arange(12) // 3)
    with uncompiled_skglm() as skglm:
        oracle = skglm.GroupLasso(3, fit.alpha_, weights=np.full(4, np.sqrt(3)), tol=1e-10).fit(X, y)
    np.testing.assert_allclose(fit.coef_, oracle.coef_, atol=1e-5)


@pytest.mark.parametrize("selector", [MCP, SCAD])
def test_concave_group_penalties_have_breheny_and_huangs_slope(selector):
    X, y, _ = drawn("gaussian", p=24)
    X = np.hstack([np.linalg.qr(part - part.mean(axis=0))[0] for part in np.hsplit(X, 8)]) * np.sqrt(len(y))
    fit = selector(gamma=8, random_state=0).fit(X, y, terms=np.arange(24) // 3)
    sizes = np.linalg.norm(fit.coef_.reshape(8, 3), axis=1)
    slopes = np.linalg.norm(((y - fit.predict(X)) @ X / len(y)).reshape(8, 3), axis=1)
    levels = (
        np.linalg.norm(((y - y.mean()) @ X / len(y)).reshape(8, 3), axis=1).max() * np.geomspace(1, 1e-3, 100)[:, None]
    )
    wanted = levels - sizes / 8 if selector is MCP else np.minimum(levels, (8 * levels - sizes) / 7)
    gaps = np.where(sizes > 0, np.abs(slopes - np.maximum(wanted, 0)), slopes - levels)
    assert (slopes[sizes > 0] > 1e-2).any()
    assert gaps.max(axis=1).min() < 1e-4


@pytest.mark.parametrize("selector", [Lasso, MCP, ABESS])
def test_a_group_form_does_not_depend_on_how_a_factor_is_coded(selector):
    rng = np.random.default_rng(0)
    levels = rng.integers(4, size=(200, 6))
    y = rng.poisson(np.exp(np.array([0, 1, -0.5, 0.4])[levels[:, 0]]))
    predictors = []
    for kept in ([1, 2, 3], [0, 1, 2], [0, 1, 2, 3]):
        X = np.eye(4)[levels][..., kept].reshape(200, -1)
        fit = selector(family="poisson").set_params(**{"random_state": 0} if selector is not ABESS else {})
        fit.fit(X, y, terms=np.repeat(list("uvwxyz"), len(kept)))
        assert fit.support_[: len(kept)].all()
        predictors.append(X @ fit.coef_ + fit.intercept_)
    np.testing.assert_allclose(predictors[1:], [predictors[0]] * 2, atol=2e-2 if selector is MCP else 1e-4)


@pytest.mark.parametrize("ties", ["efron", "breslow"])
def test_an_unpenalised_cox_fit_is_statsmodels(ties):
    X, y, extra = drawn("cox", p=5, extras=("offset", "covariates"))
    fit = Lasso(family="cox", tune="unpenalised", ties=ties).fit(X, y, **extra)
    oracle = sm.PHReg(y[:, 0], np.hstack([X, extra["covariates"]]), y[:, 1], offset=extra["offset"], ties=ties).fit()
    np.testing.assert_allclose(all_coefficients(fit), oracle.params, rtol=1e-4, atol=1e-6)
    assert fit.intercept_ == 0


def test_unpenalised_fits_of_counts_and_classes_are_those_of_other_packages():
    X, y, extra = drawn("poisson", p=5, extras=("sample_weight", "offset"))
    fit = Lasso(family="poisson", tune="unpenalised").fit(X, y, **extra)
    oracle = sm.GLM(y, sm.add_constant(X), sm.families.Poisson(), extra["offset"], var_weights=extra["sample_weight"])
    np.testing.assert_allclose([fit.intercept_, *fit.coef_], oracle.fit().params, rtol=1e-4, atol=1e-6)
    X, y, _ = drawn("multinomial", n=300, p=5)
    fit = Lasso(tune="unpenalised").fit(X, np.array(["a", "b", "c"])[y.astype(int)])
    oracle = LogisticRegression(C=1e10, solver="newton-cholesky", tol=1e-10).fit(X, y)
    np.testing.assert_allclose(fit.coef_, oracle.coef_ - oracle.coef_.mean(axis=0), rtol=1e-3, atol=1e-5)
    assert (fit.classes_.tolist(), fit.intercept_.sum()) == (["a", "b", "c"], pytest.approx(0, abs=1e-9))


@pytest.mark.parametrize(("family", "ties"), [*((each, "efron") for each in FAMILIES), ("cox", "breslow")])
@pytest.mark.parametrize("selector", [Lasso(tune="bic", grid=30), Lasso(tune="unpenalised"), ABESS()], ids=str)
def test_a_whole_number_weight_is_the_row_repeated(family, ties, selector):
    X, y, _ = drawn(family, p=6)
    counts, selector = np.arange(len(y)) % 4, selector.set_params(family=family, ties=ties)
    repeated = selector.fit(X.repeat(counts, axis=0), y.repeat(counts, axis=0)).coef_
    np.testing.assert_allclose(
        selector.fit(X, y, sample_weight=counts).coef_ * X.std(0), repeated * X.std(0), atol=2e-4
    )


@every_family
def test_only_the_ratios_of_weights_matter_in_cross_validation(family):
    X, y, extra = drawn(family, extras=["sample_weight"])
    fit = ElasticNet(family=family, folds=3, random_state=0)
    once, tenfold = (fit.fit(X, y, sample_weight=extra["sample_weight"] * times).coef_ for times in (1, 10))
    np.testing.assert_allclose(once, tenfold, atol=1e-6)


@pytest.mark.parametrize("family", ["gaussian", "poisson", "cox"])
def test_a_sparse_x_gives_the_dense_ones_fit(family):
    X, y, extra = drawn(family, extras=EXTRAS)
    X = np.where(X > 3, X, 0)
    for fit in (Lasso(family=family, grid=20, folds=3, random_state=0), ABESS(family=family)):
        dense, stored = (all_coefficients(fit.fit(each, y, **extra)) for each in (X, sparse.csr_array(X)))
        np.testing.assert_allclose(stored, dense, atol=1e-5)
