"""The table of methods by settings, its LaTeX, figures against a parameter, and references."""

import json
import re
import subprocess

import numpy as np
import pytest
from scipy import stats

import harness
from harness.analysis.measures import Measure
from harness.analysis.run import Run
from harness.analysis.sweeps import Sweep, sweeps_of
from harness.output.comparison import AskedTable
from harness.output.formatting import Bold
from harness.output.latex.tables import latex_tables, with_room_for_floats
from harness.output.report.style import house_style
from harness.output.report.sweep_axes import suits_a_log_axis
from harness.output.report.sweep_figures import figures_along
from harness.output.table_export import export_tables
from harness.planning.plan import Plan
from harness.planning.study import Study
from harness_selectors import Solar
from tests.host.support import needs_latex, quick_run

pytestmark = pytest.mark.usefixtures("forked_workers")


def request_for(results, metrics, against=None, digits=None):
    measures = [Measure.named(results, name) for name in metrics.split(",")]
    return AskedTable(results, measures, against and Sweep.along(results, against), digits)


def drawn(results, metrics, against):
    request = request_for(results, metrics, against)
    with house_style():
        return [(each.draw(), each.caption) for each in figures_along(results, request.sweep, request.measures)]


def curves(axes):
    return [line.get_xydata() for line in axes.lines if "-mark-" in (line.get_gid() or "")]


def complaints(latex, folder):
    document = "\\documentclass{article}\\usepackage{booktabs}\\begin{document}\n" + latex + "\n\\end{document}"
    (folder / "paper.tex").write_text(document)
    subprocess.run(["pdflatex", "-interaction=nonstopmode", "paper.tex"], cwd=folder, capture_output=True, check=True)
    return re.findall(
        r".*(?:Overfull|too large|Missing character).*", (folder / "paper.log").read_text(errors="replace")
    )


@needs_latex
@pytest.mark.slow
def test_the_latex_of_25_selectors_on_10_settings_fits_the_page(tmp_path):
    names = [f"top:size={size}" for size in range(1, 23)]
    names += [f"top:size={23 + i}:label={label}" for i, label in enumerate(["W" * 70, "Lasso σ̂ é 中 & 50%", "m_" * 30])]
    dgps = "linear:k=5:n=60:n_validation=60:p=30:rho=0.35/0.7:signal=constant:snr=0.05/0.25/1/2.5/6:n_test=9"
    results = quick_run(names, dgps, replicates=2)
    requests = [
        None,
        request_for(results, "tpr"),
        request_for(results, "tpr,fdr,test_error_median,seconds", "dgp.snr", 4),
        request_for(results, "mcc", "size"),
    ]
    texts = [export_tables(results, "latex", each) for each in requests]
    assert texts[1].count("begin{tabular}") == 1
    assert "{$n$ = 60} rows" in texts[1]
    assert complaints("\n\\clearpage\n".join(texts), tmp_path) == []
    assert complaints("\\noindent\\hbox{" + "W" * 70 + "}", tmp_path) != []


@needs_latex
def test_random_tables_fit_the_page(tmp_path):
    rng, letters = np.random.default_rng(0), [chr(code) for code in range(32, 127)] + list("ρσΣ±†–é中 :::")

    def text(longest):
        return "".join(rng.choice(rng.choice(letters, rng.integers(1, 12)), rng.integers(longest)))

    def table():
        columns, digits = rng.integers(1, 14), rng.integers(6)
        header = [
            [text(9), *sorted(rng.choice([text(40) for _ in range(4)], columns))] for _ in range(rng.integers(1, 4))
        ]
        rows = [
            [text(60), *(Bold(f"{x:.{digits}f}") for x in 9 * rng.normal(size=columns))]
            for _ in range(rng.integers(1, 60))
        ]
        return latex_tables(
            " ".join(text(40) for _ in range(20)), header, [(text(50), rows)] * rng.integers(1, 3), (0,)
        )

    assert complaints(with_room_for_floats("\n".join(table() for _ in range(12))), tmp_path) == []


def test_the_table_has_the_summarys_figures_and_bolds_the_best_and_its_ties():
    results = quick_run("top:size=2/3/8,top:size=3:fault=raise,top:random_state=1", "toy:n=25/90", replicates=30)
    grid = request_for(results, "f1,size_median", digits=3).sheet
    assert grid.header == [["", "F1", "F1", "median size", "median size"], ["n", "25", "90", "25", "90"]]
    assert "p = 10 variables" in grid.caption
    assert "n = " not in grid.caption
    rows = {row[0]: row[1:] for row in grid.panels[0][1]}
    for column, dgp in enumerate(["toy:n=25", "toy:n=90"]):
        scores = results.fits[results.fits["dgp"] == dgp].pivot(index="replicate", columns="selector", values="f1")
        assert {name: rows[name][column].rstrip("†") for name in scores} == scores.mean().map("{:.3f}".format).to_dict()
        assert not isinstance(rows[scores.pop("top:fault=raise:size=3").name][column], Bold)
        best = scores.pop(scores.mean().idxmax())
        for name, own in scores.items():
            p_value = stats.ttest_rel(best, own).pvalue
            assert 1e-4 < p_value < 0.05 / 6 or isinstance(rows[name][column], Bold) == (p_value >= 0.05 / 6)
        assert isinstance(rows[best.name][column], Bold)
    assert [name for name, row in rows.items() if "†" in row[0]] == ["top:fault=raise:size=3"]
    assert not any(isinstance(cell, Bold) for row in rows.values() for cell in row[2:])


def test_the_caption_says_what_the_figures_rest_on(tmp_path):
    dgps = "linear:n=30:p=12:k=3:rho=0.3:design=block/factor"
    few = quick_run("top:size=1/3/9", dgps, replicates=5)
    grid = request_for(few, "tpr").sheet
    assert grid.header == [["design", "block", "factor"], ["width", "10", "–"], ["factors", "–", "3"]]
    assert "only a guide" in grid.caption
    assert [isinstance(row[1], Bold) for row in grid.panels[0][1][:3:2]] == [False, True]
    unfinished = Run(few.records[few.records["replicate"] < 2], few.study, [], None)
    assert "over 2 replicates of an unfinished run" in request_for(unfinished, "tpr").sheet.caption


def test_a_panel_with_no_value_is_left_out():
    results = quick_run("top", "linear:n=20/40:p=5:k=2,logistic:n=20/40:p=5:k=2,toy", replicates=2)
    figures = drawn(results, "tpr,auc", "n")
    assert [[axes.get_title() for axes in figure.axes] for figure, _ in figures] == [
        ["linear", "logistic"],
        ["logistic"],
    ]


@pytest.mark.slow
def test_hasties_study_shows_the_lasso_ahead_at_low_snr_and_behind_at_high(tmp_path, cli):
    plan = Plan.of(Study.of("hastie"))
    ends = [dgp.label for dgp in plan.dgps if dgp.given["n"] == 500 and dgp.given["snr"] in (0.05, 6)]
    results = harness.run(study="hastie", dgps=ends, replicates=12, out=tmp_path / "run", report=False)
    low, high = results.summary.pivot(index="dgp.snr", columns="selector", values="relative_risk").to_dict("records")
    assert all(low["Lasso"] < low[name] and high["Lasso"] > high[name] for name in ("ABESS", "Forward stepwise"))
    found = json.loads(
        cli("report", "run", "--metrics", "relative_risk", "--against", "snr", "--format", "json").stdout
    )
    assert [row["value"] for row in found["table"]] == pytest.approx(results.summary["relative_risk"].tolist())
    assert [path.name for path in (tmp_path / "run/figures").iterdir()] == ["relative-risk-against-dgp.snr.pdf"]
    assert len(Plan.of(Study.of("nominal-fdr")).selectors) == 20


def test_a_plugins_metric_in_panels_over_the_rest_with_parameters_that_move_together(plugin):
    path = plugin("""
        @harness.hookimpl
        def harness_metrics():
            return {"rows": harness.Metric(lambda outcome: len(outcome.data.y) ** 2, "lower")}
    """)
    dgps = "linear:n=10/30/90:p=5/6/7:k=2:rho=0/0.5:together=n/p"
    results = harness.run("sis:size=1/2", dgps, replicates=2, plugins=[path])
    ((figure, caption),) = drawn(results, "rows", "dgp.n")
    assert [axes.get_title() for axes in figure.axes] == ["ρ = 0", "ρ = 0.5"]
    assert (figure.axes[0].get_xscale(), figure.axes[0].get_yscale()) == ("log", "log")
    np.testing.assert_array_equal(curves(figure.axes[1]), [[[10, 100], [30, 900], [90, 8100]]] * 2)
    assert "With it changes p." in caption
    assert figure.axes[0].get_xticklabels()[0].get_text() == "90\n7"
    assert [sweep.name for sweep in sweeps_of(results)] == ["dgp.n", "dgp.rho", "selector.size"]
    for metrics, against, cause in [
        ("row", None, "did you mean 'rows'"),
        ("auc", None, "needs two classes"),
        ("tpr", "dgp.k", "does not vary in this run; these do: dgp.n"),
        ("tpr", "dgp.roh", "did you mean 'dgp.rho'"),
    ]:
        with pytest.raises(harness.UsageError, match=cause):
            request_for(results, metrics, against)


def test_fdr_and_power_against_the_level_have_all_methods_and_the_diagonal():
    class Mine:
        def __init__(self, alpha=0.1):
            self.alpha = self.nominal_fdr = alpha

        def fit(self, X, y):
            self.p = X.shape[1]

        def get_support(self):
            return np.arange(self.p) < 20 * self.alpha

    selectors = ["knockoff:q=0.1/0.3", {"name": Mine, "alpha": [0.1, 0.2]}, "stability:q=3:subsamples=4"]
    results = harness.run(selectors, "linear:n=60:p=12:k=6", replicates=3)
    ((figure, _),) = drawn(results, "fdr,power", "selector.q")
    assert [text.get_text() for text in figure.texts] == ["knockoff", "Mine", "stability:q=3:subsamples=4"]
    assert [curve[:, 0].tolist() for curve in curves(figure.axes[0])] == [[0.1, 0.3], [0.1, 0.2], [0.1, 0.3]]
    assert curves(figure.axes[1])[0][:, 1] == pytest.approx(results.summary["tpr"][:2])
    assert [[line.get_slope() for line in axes.lines if hasattr(line, "get_slope")] for axes in figure.axes] == [
        [1],
        [],
    ]


def test_a_log_axis_is_for_values_that_grow_by_ratios():
    assert suits_a_log_axis(list(np.geomspace(0.05, 6, 10)))
    assert not any(map(suits_a_log_axis, ([1, 2, 4], [0, 1, 10, 100], list(range(5, 101, 5)))))


def test_the_terminal_is_sorted_names_a_skipped_selector_once_and_ends_with_the_verdict():
    text = repr(quick_run("top:size=8/3,top:fault=decline", "toy:n=60/90:mark=1", replicates=10))
    assert re.findall(r"^top:size=(\d) .* (\d)$", text, re.MULTILINE) == [("3", "1"), ("8", "2")] * 3
    assert text.count("not for me") == text.count("fault=decline") == 1
    assert text.rpartition("together.\n")[2].startswith("Best overall: top:size=3")


@needs_latex
def test_references_are_of_the_runs_methods_and_bibtex_takes_them_all(plugin, tmp_path):
    path = plugin("""
        def mine(X, y):
            return [0]

        @harness.hookimpl
        def harness_selectors():
            return {"mine": mine}

        @harness.hookimpl
        def harness_references():
            return {"mine": "@misc{mine, author={A. Name}, title={Mine}, year={2026}}"}
    """)
    results = harness.run(["mine", "forward", Solar(), "bsolar"], "linear:n=30:p=4:k=1", replicates=1, plugins=[path])
    text = export_tables(results, "bibtex")
    assert text.startswith("% No reference is known for forward.")
    assert (text.count("@"), text.count("Xu, Ning")) == (2, 1)

    every = {entry for each in Plan.of(Study.of(selectors="all")).selectors for entry in each.references}
    (tmp_path / "all.bib").write_text("\n".join(every))
    (tmp_path / "all.aux").write_text("\\citation{*}\n\\bibstyle{plain}\n\\bibdata{all}\n")
    assert (
        "Warning"
        not in subprocess.run(["bibtex", "all"], cwd=tmp_path, capture_output=True, text=True, check=True).stdout
    )
    assert (tmp_path / "all.bbl").read_text().count("\\bibitem") == len(every)
