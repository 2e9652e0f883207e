from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from sklearn import metrics as sk

from harness import Dataset
from harness.analysis.paired import paired_difference
from harness.analysis.summary import stability
from harness.execution.answers import outcome_of
from harness.metrics import harness_metrics
from harness.metrics.ranking import places_of_truth
from harness_dgps.general import linear


def scored(support, coef, copy_of=None, X=None, **fitted):
    X = np.ones((2, len(support))) if X is None else X
    data = Dataset(X, np.ones(len(X)), None if coef is None else np.array(coef, dtype=float), copy_of=copy_of)
    outcome = outcome_of(SimpleNamespace(get_support=lambda: np.array(support, dtype=bool), **fitted), data)
    return outcome, {name: metric.compute(outcome) for name, metric in harness_metrics().items()}


@pytest.mark.filterwarnings("ignore")
@given(st.lists(st.tuples(st.booleans(), st.booleans()), min_size=1, max_size=12))
def test_rates_are_scikit_learns_and_missing_where_undefined(pairs):
    support, truth = map(list, zip(*pairs, strict=True))
    _, found = scored(support, truth)
    expected = {
        "tpr": sk.recall_score(truth, support, zero_division=np.nan),
        "tnr": sk.recall_score(truth, support, pos_label=False, zero_division=np.nan),
        "precision": sk.precision_score(truth, support, zero_division=np.nan),
        "fdp": 1 - sk.precision_score(truth, support, zero_division=1),
        "f1": sk.f1_score(truth, support, zero_division=np.nan),
        "exact": support == truth,
        "fwer": any(s and not t for s, t in pairs),
        "mcc": sk.matthews_corrcoef(truth, support) if len(set(truth)) > 1 else np.nan,
        "size_error": sum(support) - sum(truth),
    }
    for name, value in expected.items():
        assert found[name] is None if np.isnan(value) else found[name] == pytest.approx(value), name


def test_with_no_truth_every_metric_is_missing():
    assert set(scored([1, 0], None)[1].values()) == {None}


def test_coefficient_errors():
    _, found = scored([1, 1, 0], [3, 0, 4], coef_=[2, 1, 0])
    assert (found["squared_error"], found["relative_error"]) == (18, 18 / 25)


def test_a_duplicate_of_a_true_column_counts_as_finding_it():
    X, copy_of = np.array([[1.0, 1, -1, 1], [-1, 1, 1, 1]]), np.array([0, 1, 0, 1])
    outcome, found = scored([0, 0, 1, 0], [2, 0, 0, 0], copy_of, X, coef_=[0, 0, -2, 0], scores_=[0, 1, 2, 1])
    assert (found["tpr"], found["fdp"], found["tnr"], found["squared_error"]) == (1, 0, 1, 0)
    assert places_of_truth(outcome).as_high.tolist() == [1]
    both, found = scored([1, 1, 1, 0], [2, 0, 0, 0], copy_of, X)
    assert (both.tp, both.fp, found["tnr"]) == (1, 1, 0.5)


def test_stability_is_nogueiras_definition_and_its_error_is_its_spread():
    rng, chances = np.random.default_rng(0), np.array([0.9] * 5 + [0.1] * 25)
    samples = rng.random((300, 60, 30)) < chances
    found = np.array([stability([" ".join(map(str, np.flatnonzero(row))) for row in Z], 30) for Z in samples])
    Z = samples[0]
    assert found[0, 0] == pytest.approx(1 - Z.var(axis=0, ddof=1).mean() / (Z.mean() * (1 - Z.mean())))
    assert found[:, 1].mean() == pytest.approx(found[:, 0].std(), rel=0.15)
    assert stability(["1 2", "1 2"], 5) == pytest.approx((1, 0))
    assert np.isnan(stability(["", ""], 5)).all()


def test_a_paired_interval_is_scipys():
    before, after = np.random.default_rng(0).normal(size=(2, 15))
    mean, half_width, _ = paired_difference(after - before, 0.01)
    assert (mean - half_width, mean + half_width) == pytest.approx(
        stats.ttest_rel(after, before).confidence_interval(0.99)
    )


@given(st.integers(0, 10**6), st.integers(2, 120), st.sampled_from([2, 8, 1000]))
def test_the_partial_auc_and_the_best_f1_are_scikit_learns(seed, p, levels):
    rng = np.random.default_rng(seed)
    truth = np.arange(p) < rng.integers(1, p)
    scores = rng.integers(levels, size=p) + truth * (levels // 3)
    found = scored(truth, truth, scores_=scores)[1]
    end = min(1, 50 / (~truth).sum())
    least = end**2 / 2  # scikit-learn rescales the area, as McClish does
    area = least + (2 * sk.roc_auc_score(truth, scores, max_fpr=end) - 1) * (end - least)
    assert found["pauc"] == pytest.approx(area / end)
    precision, recall, _ = sk.precision_recall_curve(truth, scores)
    assert found["best_f1"] == pytest.approx(np.max(2 * precision * recall / np.maximum(precision + recall, 1e-9)))


@pytest.mark.parametrize("form", ["parts", "function", "matrix", "columns"])
def test_the_risks_are_those_of_a_large_test_set(form):
    p = 2100 if form == "columns" else 12
    data = linear(np.random.default_rng(0), n=20, p=p, k=4, rho=0.7, snr=2, placement="first", n_test=0)
    stated = data.covariance
    forms = {"function": lambda: stated(), "columns": lambda columns=None: stated(columns=columns)}
    data = replace(data, covariance=stated() if form == "matrix" else forms.get(form, stated))
    coef = 0.6 * data.coef + 0.3 * (np.arange(p) == 5)
    outcome = outcome_of(SimpleNamespace(get_support=lambda: coef != 0, coef_=coef), data)
    fresh = linear(np.random.default_rng(0), n=100_000, p=12, k=4, rho=0.7, snr=2, placement="first")
    signal, predicted, metrics = fresh.X @ fresh.coef, fresh.X @ coef[:12], harness_metrics()
    assert metrics["relative_risk"].compute(outcome) == pytest.approx(
        np.var(predicted - signal) / signal.var(), rel=0.03
    )
    assert metrics["variance_explained"].compute(outcome) == pytest.approx(sk.r2_score(fresh.y, predicted), abs=0.01)
