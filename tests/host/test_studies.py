import subprocess
import sys

import pandas as pd
import pytest
from sklearn.ensemble import RandomForestRegressor
from sklearn.feature_selection import SelectFromModel, SelectKBest, f_regression
from sklearn.linear_model import Lasso

import harness
from harness.planning.plan import Plan
from harness.planning.study import Study
from harness.workflows.run import merge
from tests.host.support import PLUGIN, assert_same_answers, quick_run


@pytest.mark.usefixtures("forked_workers")
@pytest.mark.slow
def test_the_main_job_writes_its_files_and_a_table_of_100_columns(cli, tmp_path):
    selectors = "all,bolasso:only=solar"  # whose 256 logistic bootstraps would be most of the run
    done = cli("run", "--selectors", selectors, "--dgps", "solar:n=40:p=12,logistic:n=40:p=6:k=2", "--replicates", 2)
    assert max(map(len, done.stdout.splitlines())) <= 100
    assert "has no version for a binary response" in done.stdout
    folder = tmp_path / "reports/latest"
    fits, summary = pd.read_csv(folder / "results.csv"), pd.read_csv(folder / "summary.csv")
    assert {"solar", "bsolar", "bolasso", "stability", "abess", "plss", "et-lasso", "knockoff", "flash"} < set(
        fits["selector"]
    )
    assert fits.query("dgp == 'solar:n=40:p=12'")["status"].eq("ok").all()
    assert set(fits["status"]) == {"ok", "skipped"}
    groups = fits.groupby(["dgp", "selector"], sort=False)["fdp"]
    assert summary["fdr"].tolist() == pytest.approx(groups.mean().tolist(), nan_ok=True)
    assert summary["fdr_se"].tolist() == pytest.approx((groups.std() / 2**0.5).tolist(), nan_ok=True)
    stats = subprocess.run(
        [sys.executable, "-m", "pyperf", "stats", folder / "timings.json"], capture_output=True, text=True
    )
    assert "flash on solar:n=40:p=12" in stats.stdout
    assert (folder / "report.html").stat().st_size


@pytest.mark.usefixtures("forked_workers")
@pytest.mark.slow
def test_selections_depend_on_neither_jobs_nor_order_nor_company():
    names = [
        "solar",
        "bsolar",
        "bolasso:bootstraps=5",
        "stability",
        "abess",
        "plss",
        "et-lasso",
        "knockoff",
        "flash",
        "lasso",
    ]
    forward = harness.run(names, "linear:n=80:p=30:k=12", replicates=3, jobs=1)
    assert_same_answers(forward, harness.run(names[::-1], "linear:n=80:p=30:k=12", replicates=3, jobs=2))
    alone = harness.run("solar:n_jobs=2", "solar,linear:n=80:p=30:k=12", replicates=3, jobs=1).fits
    assert alone["selected"].tolist()[3:] == forward.fits["selected"].tolist()[:3]


def test_seeds_are_those_of_every_release():
    from harness.planning.seeds import data_rng, selector_seed

    assert (data_rng(0, "toy:n=30", 1).integers(10**9), selector_seed(0, "toy:n=30", 1, "top")) == (
        17867084,
        1696975824,
    )


@pytest.mark.slow
def test_objects_run_under_python_dash_c_with_no_main_guard():
    program = """
import harness
from sklearn.base import BaseEstimator

class First(BaseEstimator):
    def __init__(self, size=1): self.size = size
    def fit(self, X, y): self.p_ = X.shape[1]; return self
    def get_support(self): return [j < self.size for j in range(self.p_)]
def mine(rng, *, n=20):
    X = rng.normal(size=(n, 4))
    return harness.Dataset(X, X[:, 0], [1, 1, 0, 0])
results = harness.run([First, First(size=2), {"three": First(3)}], mine, replicates=2)
print(results.summary[["selector", "tpr"]].values.tolist())
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.stdout.strip() == "[['First', 0.5], ['First:size=2', 1.0], ['three', 1.0]]", done.stderr


def test_a_class_that_is_redefined_in_a_session_is_not_served_its_old_results(tmp_path):
    def define(size):
        class Mine:
            def fit(self, X, y):
                self.p = X.shape[1]

            def get_support(self):
                return [j < size for j in range(self.p)]

        return Mine

    assert [quick_run(define(size), out=tmp_path).summary["n_selected"].item() for size in (1, 2)] == [1, 2]
    assert quick_run(define(1), out=tmp_path).records["session"].eq(1).all()


@pytest.mark.usefixtures("forked_workers")
def test_scikit_learns_selectors_need_no_adapter():
    results = harness.run(
        [SelectKBest(f_regression, k=5), SelectFromModel(Lasso(0.2))], "linear:k=5", replicates=2, jobs=1
    )
    assert results.summary["tpr"].eq(1).all()
    assert results.summary["test_error"].between(0.6, 1.6).all()


@pytest.mark.usefixtures("forked_workers")
def test_a_study_file_states_what_flags_do_and_a_run_saves_its_own(cli, tmp_path):
    (tmp_path / "mine.toml").write_text(f"""
        plugins = ["{PLUGIN.as_posix()}"]
        selectors = [{{ name = "top", size = [2, 3] }}]
        dgps = ["toy:p=8/12"]
        replicates = 3
        seed = 5
        report = false
    """)
    assert cli("run", "mine.toml", "--dry-run").stdout.startswith(
        "12 fits (2 selectors x 2 DGPs x 3 replicates); 12 still"
    )
    assert not (tmp_path / "reports").exists()
    cli("run", "mine.toml")
    assert "16 fits" in (dry := cli("run", "reports/mine/study.toml", "--replicates", 4, "--dry-run").stdout)
    assert "4 still to do" in dry
    expected = quick_run("top:size=2/3", "toy:p=8/12", replicates=3, seed=5)
    assert_same_answers(harness.load(tmp_path / "reports/mine"), expected)
    assert_same_answers(harness.run(study=tmp_path / "reports/mine/study.toml"), expected)


@pytest.mark.usefixtures("forked_workers")
@pytest.mark.slow
def test_until_se_gives_each_dgp_the_replicates_that_it_needs_for_any_jobs():
    settings = {
        "dgps": "toy:n=2000:mark=0,toy:mark=0,toy:n=5:mark=0",
        "replicates": 5,
        "until_se": 0.03,
        "max_replicates": 50,
    }
    results = quick_run(**settings, jobs=1)
    easy, middling, hard = results.summary.to_dict("records")
    assert easy["ok"] < middling["ok"] <= hard["ok"] <= 50
    assert max(middling["tpr_se"], middling["fdr_se"]) <= 0.03
    assert_same_answers(results, quick_run(**settings, jobs=3))


@pytest.mark.usefixtures("forked_workers")
@pytest.mark.slow
def test_three_merged_shards_are_the_whole_study(cli, tmp_path):
    study = {"selectors": "top:size=2/3", "dgps": "toy:p=8/12", "replicates": 7}
    shards = [quick_run(**study, shard=f"{i}/3", out=tmp_path / f"shard{i}") for i in (1, 2, 3)]
    assert sum(len(shard.fits) for shard in shards) == 28
    assert "fits are in none of the folders" in cli("merge", "shard1", "shard2", "--out", "all", "--no-report").stderr
    cli("merge", "shard1", "shard2", "shard3", "--out", "all", "--no-report")
    assert_same_answers(harness.load(tmp_path / "all"), quick_run(**study))
    assert "0 still to do" in cli("run", "all/study.toml", "--dry-run").stdout
    quick_run(**study, seed=1, out=tmp_path / "other")
    with pytest.raises(harness.UsageError, match="different seeds"):
        merge([tmp_path / "other"], tmp_path / "all")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"selectors": "soler"}, "did you mean 'solar'"),
        ({"selectors": "bsolar:subsample=3"}, "did you mean 'subsamples'"),
        ({"selectors": "lasso:tune=bik"}, "did you mean 'bic'"),
        ({"selectors": "solar:subsamples=2.5"}, "whole number"),
        ({"selectors": "solar:holdout=maybe"}, "true or false"),
        ({"selectors": "solar:subsamples"}, "name=value"),
        ({"selectors": "solar:level=0.1:level=0.2"}, "twice"),
        ({"selectors": "knockoff:q=nan"}, "above 0 and below 1"),
        ({"selectors": "stability:q=3:bound=1:threshold=0.9"}, "at most two"),
        ({"selectors": SelectKBest(k=-3)}, "'k' parameter"),
        ({"selectors": RandomForestRegressor()}, "no get_support.*SelectFromModel"),
        ({"selectors": ","}, "no selector"),
        ({"dgps": "solar:k=200"}, "k = 200 true variables do not fit among p = 100"),
        ({"dgps": "solar:rho=1"}, "below 1"),
        ({"dgps": "solar:rho=-0.5"}, r"above -1/\(p - 1\)"),
        ({"dgps": "et-lasso:design=ar"}, "did you mean 'ar1'"),
        ({"dgps": "toy:n=many", "plugins": [PLUGIN]}, "must be a number"),
        ({"dgps": "data"}, "needs a table"),
        ({"dgps": "solar:n=10000000:p=10000000"}, "GB of memory"),
        ({"dgps": "solar" + "".join(f":{x}={'/'.join(map(str, range(9, 99)))}" for x in "npk")}, "729,000 points"),
        ({"replicates": 0}, "at least 1"),
        ({"replicates": 10**9}, "the limit is 5,000,000"),
        ({"replicate": 3}, "did you mean 'replicates'"),
        ({"jobs": 0}, "at least 1"),
        ({"timeout": -1}, "above 0"),
        ({"memory": "lots"}, "such as 500M"),
        ({"shard": "0/3"}, "from 1 to N"),
        ({"shard": "1/2", "until_se": 0.1}, "cannot be used with shard"),
        ({"backend": "desk"}, "did you mean 'dask'"),
        ({"plugins": ["absent.py"]}, "does not exist"),
        ({"data": "absent.csv", "target": "y"}, "does not exist"),
        ({"data": "absent.csv"}, "--target"),
        ({"lags": 3}, "no --data"),
    ],
    ids=lambda value: str(value)[:40],
)
def test_bad_input_is_refused_before_any_work(settings, message):
    with pytest.raises(harness.UsageError, match=message):
        Plan.of(Study.of(**settings))


@pytest.mark.parametrize(
    "arguments",
    [
        "run --selectors soler",
        "run --replicates x",
        "run --replicate 3",
        "run absent.toml",
        "rum",
        "report absent",
        "check x",
    ],
)
def test_bad_usage_is_one_line_and_status_2(cli, tmp_path, arguments):
    done = cli(*arguments.split(), status=2)
    assert (done.stdout, len(done.stderr.splitlines())) == ("", 1)
    assert not list(tmp_path.iterdir())


def test_help_imports_no_numerical_library():
    program = "import sys, harness.cli; print({'numpy', 'pandas', 'sklearn', 'rich'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stdout == "set()\n"


@pytest.mark.usefixtures("forked_workers")
@pytest.mark.slow
def test_a_long_summary_is_one_table_across_the_settings_unless_verbose(cli, tmp_path):
    selectors = "sis:size=1/2/3/4/5/6/7/8/9/10/11/12,slope:only=k=2"
    command = "run", "--selectors", selectors, "--dgps", "linear:n=40:p=20:k=0/2/3/4:rho=0.9", "--no-report"
    brief, whole = cli(*command).stdout, cli(*command, "--verbose").stdout
    assert (len(brief.splitlines()) < 30, len(whole.splitlines()) > 80) == (True, True)
    summary = harness.load(tmp_path / "reports/latest").summary.query("selector == 'sis:size=3'")
    row = next(line.split() for line in brief.splitlines() if line.startswith("sis:size=3 "))
    assert row[1:3] == [f"{summary[rate].mean():.2f}" for rate in ("tpr", "fdr")]
    assert row[6:9] == [f"{each:.2f}" for each in summary["f1"][1:]]
    assert f"and {whole.count(chr(10) + '* ') - 1} more notes" in brief
    assert "error rate on some setting (‡): slope." in brief
    assert "not to be compared: slope (1)." in brief
    assert "its own promise holds on some draws: slope." in brief
    assert brief.partition("Best overall")[2] == whole.partition("Best overall")[2] != ""


@pytest.mark.usefixtures("forked_workers")
@pytest.mark.slow
def test_the_table_across_the_settings_counts_failures_and_names_a_setting_left_out(cli, tmp_path):
    (tmp_path / "own.py").write_text(
        "import harness\ndef fragile(X, y):\n    assert len(y) > 30\n    return [0]\n"
        "def unknown(rng):\n    return harness.Dataset(rng.random((40, 20)), rng.random(40))\n"
    )
    selectors, dgps = "sis:size=1/2/3/4/5/6/7/8/9/10,own.py::fragile", "linear:n=30/40/50/60:p=20:k=2,own.py::unknown"
    command = "run", "--selectors", selectors, "--dgps", dgps, "--replicates", "3", "--no-report"
    lines = cli(*command, status=1).stdout.splitlines()
    rows = {line.split()[0]: line.split()[-1] for line in reversed(lines) if line}
    assert (rows["selector"], rows["own.py::fragile"], rows["sis:size=1"]) == ("failures", "3", "0")
    assert "* Left out, with no F1 to average: own.py::unknown." in lines
