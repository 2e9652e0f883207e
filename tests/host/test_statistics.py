"""Quick, seeded versions of `make calibration`, and the verdicts that were once confidently wrong."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import harness
from benchmarks.calibration.intervals import coverage, false_flags, laws, widening
from benchmarks.calibration.orders import overall_coverage, ranked
from benchmarks.calibration.rankings import false_verdicts
from harness.analysis.intervals import median_interval, rate_interval, skewed_interval, t_interval
from harness.analysis.overall import overall_of
from harness.analysis.paired import paired_difference
from harness.analysis.ranking import Ranking
from harness.output.standings import standings
from harness.output.table_export import export_tables
from tests.host.support import PLUGIN, quick_run

pytestmark = pytest.mark.usefixtures("forked_workers")


@pytest.mark.parametrize("name", laws(0.5))
def test_intervals_cover_at_the_edges_and_are_hardly_wider_in_the_middle(name):
    for rate in (0.005, 0.1, 0.5, 0.8, 0.95, 0.995):
        assert coverage(laws(rate)[name], rate, 20, 400) >= 0.92, rate
    assert coverage(laws(0.995)[name], 0.995, 20, 150, until_se=0.02) >= 0.92
    assert widening(laws(0.5)[name], 20, 100) <= 1.25


@given(st.lists(st.sampled_from([0, 1 / 3, 0.5, 1]) | st.floats(0, 1), min_size=1, max_size=30))
def test_an_interval_holds_its_mean_has_a_width_and_mirrors(values):
    values = np.round(values, 6)
    low, high = rate_interval(values)
    assert 0 <= low <= values.mean() + 1e-9 and values.mean() - 1e-9 <= high <= 1
    assert high - low > 1e-9
    assert rate_interval(1 - values) == pytest.approx((1 - high, 1 - low), abs=1e-6)


def test_for_many_coin_tosses_the_interval_is_clopper_and_pearsons():
    expected = stats.binomtest(300, 2000).proportion_ci()
    assert rate_interval(1.0 * (np.arange(2000) < 300)) == pytest.approx(expected, abs=1e-4)


def test_a_rate_that_never_varied_is_not_shown_as_exact_and_does_not_stop_a_run():
    results = quick_run("top:size=10", replicates=20, until_se=0.02, jobs=1)
    row = results.summary.iloc[0]
    assert (row["tpr"], row["tpr_se"], row["tpr_high"]) == (1, 0, 1)
    assert row["ok"] == 40
    assert row["tpr_low"] == pytest.approx(0.05 ** (1 / 40))
    assert "1.000 [0.92, 1.00]" in repr(results)
    assert "± 0.0" not in repr(results) + export_tables(results, "markdown")


@given(st.lists(st.integers(-2, 4), min_size=2, max_size=9), st.sampled_from([0.05, 0.2]))
def test_a_difference_is_clear_if_both_the_t_test_and_every_flip_of_signs_say_so(steps, alpha):
    differences = np.array(steps) / 4
    flips = 1 - 2 * (np.arange(2 ** len(steps))[:, None] >> np.arange(len(steps)) & 1)
    exact = np.mean(np.abs(flips @ differences) >= abs(differences.sum()) - 1e-12) <= alpha
    by_t = paired_difference(differences, alpha, continuous=True).is_clear
    if max(map(abs, steps)) != 3:  # thirds are rounded
        assert paired_difference(differences, alpha).is_clear == (by_t and exact)


@pytest.mark.parametrize(("selectors", "replicates"), [(2, 3), (2, 20), (8, 20)])
def test_equal_selectors_are_seldom_told_apart(selectors, replicates):
    pool = np.random.default_rng(0).binomial(3, 0.6, (500, 8)) / 3
    assert max(false_verdicts(pool, selectors, replicates, 1500)) <= 0.05


def fits_of(**f1):
    """None is a failed fit, and ... one that is still to do."""
    rows = [
        {"selector": name, "replicate": i, "f1": value, "tpr": value, "exact": value and 0.0, "test_error": None}
        for name, values in f1.items()
        for i, value in enumerate(values)
        if value is not ...
    ]
    return pd.DataFrame(rows).astype(dict.fromkeys(("f1", "tpr", "exact", "test_error"), float))


def test_ties_rest_on_paired_differences():
    rng = np.random.default_rng(0)
    shared = rng.uniform(0.2, 0.8, 30)  # far more spread than separates the selectors
    close = shared + 0.009 + rng.normal(0, 0.001, 30) * np.resize([9, -9], 30)
    assert set(Ranking.of(fits_of(best=shared + 0.01, close=close, behind=shared)).tied_with_best()) == {
        "best",
        "close",
    }


def test_no_selector_gains_by_failing_on_hard_draws_or_by_being_unfinished():
    steady = [0.9, 0.2] * 10
    failing = Ranking.of(fits_of(quitter=[0.91, None] * 10, steady=steady))
    assert (failing.selectors, failing.unanswered, len(failing.values)) == (["steady", "quitter"], {"quitter": 10}, 20)
    unfinished = Ranking.of(fits_of(late=[0.8, ...] * 10, steady=steady))
    assert (unfinished.selectors, unfinished.waiting) == (["steady", "late"], 10)


def test_the_report_says_how_failed_fits_were_ranked():
    (standing,) = standings(quick_run("top:fault=raise,top", replicates=12, jobs=1))
    assert standing.verdict.best == "top"
    assert "ranked on the same 12 draws. A fit that failed" in standing.verdict.text("Best")


def test_with_no_signal_those_that_select_nothing_come_first():
    results = harness.run("lasso,knockoff,sis", "linear:k=0:n=40:p=30", replicates=20, jobs=1)
    (standing,) = standings(results)
    assert standing.ranking.selectors == ["knockoff", "lasso", "sis"]
    assert standing.verdict.figure.startswith("exact recovery 1.000")
    assert all(row[0] for row in standing.sheet([]).rows)


def test_a_broken_promise_is_flagged_and_a_kept_one_is_not(plugin):
    path = plugin("""
        class Promising:
            def __init__(self, fdr=None, count=None):
                self.nominal_fdr, self.nominal_false_positives = fdr, count
            def fit(self, X, y):
                self.support_ = np.arange(X.shape[1]) < 3 + 2 * (y[0] > 0)
            def get_support(self):
                return self.support_

        @harness.hookimpl
        def harness_selectors():
            return {"p": Promising}
    """)
    results = quick_run("p,p:fdr=0.05/0.2/10,p:count=0.25/1", plugins=[PLUGIN, path], replicates=60, jobs=1)
    (notes,) = json.loads(export_tables(results, "json"))["notes"].values()
    assert [note.partition(": it breaks its promise")[0] for note in notes[:-1]] == ["p:fdr=0.05", "p:count=0.25"]
    assert repr(results).count("breaks its promise") == 2
    warned = results.records[results.records["warnings"].str.contains("nominal_fdr is not a number from 0 to 1")]
    assert set(warned["selector"]) == {"p:fdr=10"}


def test_a_selector_that_asks_gets_the_true_covariance():
    class Asking:
        needs_covariance = True

        def fit(self, X, y, covariance=None):
            self.support_ = np.zeros(X.shape[1], bool) if covariance is None else covariance[0] > 0.2

        def get_support(self):
            return self.support_

    fits = quick_run(Asking, "linear:rho=0.5,toy", replicates=1, jobs=1).fits
    assert fits["selected"].tolist() == ["0 1 2", ""]


@pytest.mark.parametrize(("promise", "replicates"), [(0.5, 2), (0.8, 6), (0.9, 20)])
def test_a_count_that_keeps_its_promise_is_seldom_flagged(promise, replicates):
    assert false_flags(lambda rng, n: rng.binomial(1, promise, n), promise, replicates, 400) <= 0.05


@pytest.mark.parametrize("n", [5, 6, 11, 40])
def test_a_medians_interval_is_the_sign_tests(n):
    values = np.random.default_rng(n).lognormal(size=n)
    expected = stats.quantile_test(values).confidence_interval(0.95)
    assert median_interval(values) == (tuple(expected) if n > 5 else (-np.inf, np.inf))


def test_overall_ranks_hold_when_the_settings_share_all_their_noise():
    noise = np.random.default_rng(0).uniform(-0.2, 0.2, size=(3000, 4))
    pools = [noise - noise.mean(axis=0) + level + [0, 0, 0, -0.3] for level in np.linspace(0.5, 0.7, 6)]
    ranks, means = overall_coverage(pools, 20, 200)
    assert min(ranks, means) > 0.92
    assert overall_of([ranked(pool[:60]) for pool in pools]).ranking.places == {
        **dict.fromkeys("012", (1, 3)),
        "3": (4, 4),
    }


def test_declining_a_hard_setting_does_not_improve_the_overall_order():
    easy, hard = (np.random.default_rng(0).uniform(0, 0.1, size=(20, 3)) + level for level in (0.9, 0.1))
    overall = overall_of([ranked(easy), ranked(hard[:, :2])])
    assert (sorted(overall.ranking.selectors), overall.partial) == (["0", "1"], {"2": 1})


def test_the_mean_of_a_skewed_loss_is_covered_better_than_by_the_t_interval():
    samples = np.random.default_rng(0).exponential(size=(2000, 15))
    widened, plain = (
        np.mean([low < 1 < high for low, high in map(each, samples)]) for each in (skewed_interval, t_interval)
    )
    assert plain < 0.925 < 0.94 < widened < 0.97
