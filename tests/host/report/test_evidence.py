"""Power at a matched FDR, differences from a baseline, part of a run, broken promises, and the costs' growth."""

import functools
import json
import pickle
import shutil

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import harness
from harness import Dataset
from harness.analysis.matched import powers_at
from harness.output.formatting import Bold
from harness.output.report.run_page import write_run_page
from harness.output.table_export import export_tables
from harness.planning.plan import Plan
from harness.planning.study import Study
from harness.workflows.asking import Asked
from tests.conftest import ROOT
from tests.host.support import linux_only, quick_run

pytestmark = pytest.mark.usefixtures("forked_workers")


def world(rng, *, n=40, p=30):
    X, coef = rng.normal(size=(n, p)), 1.0 * (np.arange(p) < 10)
    return Dataset(X, X @ coef + rng.normal(size=n), coef)


def order(X, y):
    return {"scores": np.abs(y @ X)}


def first(X, y, k=10):
    return np.argsort(-np.abs(y @ X))[:k]


def greedy(X, y):
    return {"selected": first(X, y, 28), "nominal_fdr": 0.1}


def shown(results, **flags):
    return Asked(
        **{name: (v,) if name in ("metrics", "selectors", "dgps") else v for name, v in flags.items()}
    ).shown_of(results)


def table_of(results, **flags):
    return pd.DataFrame(json.loads(export_tables((view := shown(results, **flags))[0], "json", view[1]))["table"])


def rows_of(request):
    return {row[0]: row[1:] for _, rows in request.sheet.panels for row in rows}


@functools.cache
def _results():
    methods = [order, greedy, {"name": first, "k": [2, 12, 29]}]
    return harness.run(methods, [{"name": world, "n": [40, 200]}], replicates=10, jobs=1)


@pytest.fixture
def results(forked_workers):
    return _results()


def test_the_power_at_an_fdr_is_that_of_the_rankings_which_the_results_give(results):
    def by_hand(ranking):
        return max(found for size in range(31) if size - (found := np.sum(ranking[:size] < 10)) <= 0.2 * size) / 10

    rankings = pickle.loads(pickle.dumps(results)).scores
    expected = rankings.assign(power=rankings["ranking"].map(by_hand)).groupby("dgp", sort=False)["power"].mean()
    table = table_of(results, at_fdr=0.2).query("metric == 'power_at_fdr' and selector == 'order'")
    assert set(rankings["selector"]) == {"order"}
    assert table["value"].tolist() == pytest.approx(expected.tolist())


@pytest.mark.slow
def test_ties_fall_at_random_as_on_the_leagues_shuffled_columns(plugin):
    source = """
        def coarse(X, y):
            return {"scores": np.abs(y @ X) // 40}

        def picks(X, y):
            return np.argsort(-np.abs(y @ X))[:14]

        def shuffled(outcome):
            from dataclasses import replace
            from harness.metrics.ranking import power_at
            at = np.random.permutation(30)
            scores = None if outcome.scores is None else outcome.scores[at]
            data = replace(outcome.data, coef=outcome.data.coef[at])
            return power_at(0.3, replace(outcome, data=data, support=outcome.support[at], scores=scores))

        @harness.hookimpl
        def harness_metrics():
            return {"league": harness.Metric(shuffled, "higher")}
    """
    path = plugin(source)
    records = harness.run(f"{path}::coarse,{path}::picks", [world], plugins=[path], replicates=150, jobs=1).records
    gaps = (powers_at(records, np.array([0.3]))[:, 0] - records["league"]).groupby(records["selector"])
    assert (gaps.mean().abs() < 3 * gaps.sem()).all()
    assert (gaps.sem() < 0.03).all()


def test_a_difference_from_the_baseline_is_paired(results):
    table = table_of(results, baseline="first:k=12", selectors="first:k=29", dgps="world:n=40", metrics="fdr")
    fits = results.fits.query("dgp == 'world:n=40'").pivot(index="replicate", columns="selector", values="fdp")
    expected = stats.ttest_rel(fits["first:k=29"], fits["first:k=12"]).confidence_interval()
    assert table[["low", "high"]].to_numpy().tolist() == [pytest.approx(list(expected))]
    assert not table["best"].any()
    with pytest.raises(harness.UsageError, match="could be first:k=2, first:k=12"):
        shown(results, baseline="first")


def test_rows_and_columns_are_chosen_ordered_and_turned(results):
    flags = {"selectors": "first:k=29/2,greedy", "dgps": "world:n=200,world:n=40", "metrics": "size"}
    upright, turned = (rows_of(shown(results, **flags, transpose=each)[1]) for each in (None, True))
    assert list(upright) == ["first:k=29", "first:k=2", "greedy", "95% margin"]
    assert list(turned) == ["n = 200", "n = 40"]
    assert [list(each) for each in zip(*upright.values(), strict=True)] == list(turned.values())
    with pytest.raises(harness.UsageError, match="did you mean 'greedy'"):
        shown(results, selectors="gredy")


def test_a_sweep_of_a_methods_own_parameter_bolds_its_best_value(results):
    table = table_of(results, against="selector.k", metrics="f1", selectors="first", dgps="world:n=200")
    assert table.loc[table["best"], "selector.k"].tolist() == [12]


def test_a_broken_promise_is_marked_everywhere_and_never_bold_in_power(results, tmp_path):
    summary = results.summary.set_index("selector")
    assert summary.loc[summary["broken_promise"]].index.tolist() == ["greedy"] * 2
    assert summary["nominal_fdr"].dropna().to_dict() == {"greedy": 0.1}
    run, request = shown(results, metrics="tpr", selectors="greedy,first:k=12/2", against="dgp.n", at_fdr=0.1)
    rows = rows_of(request)
    assert all(cell.endswith("‡") for cell in rows["greedy"])
    assert [isinstance(cell, Bold) for name in ("greedy", "first:k=12") for cell in rows[name][2:]] == [0, 0, 1, 1]
    assert all(mark in export_tables(results, form) for form, mark in (("table", "‡"), ("latex", "ddagger")))
    files = write_run_page(run, tmp_path / "report.html", tmp_path / "study.toml", None, request)
    assert sum("power-at-fdr.pdf" in each.name for each in files) == 2
    page = (tmp_path / "report.html").read_text()
    assert page.count("A ring marks") == 2 * (1 + 2 * 3)  # each is also a label
    assert page.count("‡ greedy") >= 2


@linux_only
@pytest.mark.slow
def test_peak_memory_and_its_exponent_are_those_of_what_a_fit_allocates(monkeypatch):
    monkeypatch.undo()  # a forked worker would inherit the heap of the tests before it
    monkeypatch.setenv("NUMPY_MADVISE_HUGEPAGE", "0")  # with huge pages, memory comes in steps of 2 MB

    def square(X, y):
        return [int(np.ones((X.shape[1] ** 2, 100)).sum() > 0)]

    results = harness.run([square, first], [{"name": world, "p": [100, 200, 50]}], replicates=6, jobs=1)
    memory = results.summary.set_index(["selector", "dgp.p"])["peak_memory"]
    assert memory["square"].tolist() == pytest.approx([800 * p**2 / 2**20 for p in (100, 200, 50)], rel=0.05, abs=0.7)
    assert memory["first"].max() < 1
    run, request = shown(results, metrics="memory", against="p")
    (exponent,) = json.loads(export_tables(run, "json", request))["exponents"]
    assert exponent["exponent"] == pytest.approx(2, abs=0.25)
    assert "p^b" in export_tables(run, "table", request)


@pytest.mark.slow
def test_a_plugins_metric_keeps_a_name_that_came_later(plugin):
    source = """
        @harness.hookimpl
        def harness_metrics():
            return dict.fromkeys(["peak_memory", "nominal_fdr", "broken_promise"], harness.Metric(lambda _: 7, None))
    """
    summary = harness.run([greedy], [world], plugins=[plugin(source)], replicates=2, jobs=1).summary
    assert summary[["peak_memory", "nominal_fdr", "broken_promise"]].to_numpy().tolist() == [[7, 7, 7]]


@pytest.mark.parametrize(
    ("selector", "key"),
    [("knockoff:repeats=5", "ren2024"), ("bh:rule=by", "benjamini2001"), ("ipss:learner=boosting", "melikechi2025")],
)
def test_a_variant_cites_its_own_paper_too(selector, key):
    variant, plain = Plan.of(Study.of(selectors=f"{selector},{selector.partition(':')[0]}")).selectors
    assert key in variant.references[0]
    assert variant.references[1:] == plain.references


def test_a_mean_that_leaves_out_fits_of_the_first_release_says_so(tmp_path):
    shutil.copy(ROOT / "tests/release/plugin.py", tmp_path)
    folder = shutil.copytree(ROOT / "tests/release/stored/shard-1", tmp_path / "run")
    assert "cover only" not in repr(harness.load(folder))
    said = " ".join(repr(harness.run(study=folder / "study.toml", out=folder, replicates=6, report=False)).split())
    assert "fwer, mcc" in said.partition("The means of")[2].partition("cover only the newer fits")[0]


@pytest.mark.slow
def test_a_report_elsewhere_leaves_the_run_as_it_is(cli, tmp_path):
    quick_run("top:size=2/3", out=tmp_path / "run")
    before = {each: each.read_bytes() for each in (tmp_path / "run").iterdir()}
    cli("report", "run", "--selectors", "top:size=3", "--out", "paper")
    assert {each: each.read_bytes() for each in (tmp_path / "run").iterdir()} == before
    assert len(pd.read_csv(tmp_path / "paper/summary.csv")) == 1
    cli("report", "run", "--selectors", "top:size=3")
    assert len(pd.read_csv(tmp_path / "run/summary.csv")) == 2
    quick_run(out=tmp_path / "other")
    assert "holds another run" in cli("report", "run", "--out", "other", status=2).stderr
    assert "geometric mean" in " ".join(cli("compare", "run", "run").stdout.split())
