"""Methods named by an import path or a file, their labels, and the study that a run saves."""

import shutil
import sys
import tomllib

import pandas as pd
import pytest
from sklearn.linear_model import LassoCV

import harness
from harness.planning.plan import Plan
from harness.planning.study import Study
from harness.workflows.run import merge
from harness_selectors import Solar
from tests.host.support import PLUGIN, all_fits, assert_same_answers

MINE = """
    def top(X, y, k=2, random_state=None):
        noisy = np.abs(y @ X) * np.random.default_rng(random_state).random(X.shape[1])
        return np.argsort(-noisy)[:k]

    def world(rng, *, n=20):
        X = rng.standard_normal((n, 6))
        return harness.Dataset(X, X[:, 0], support=[0])
"""
SMALL = {"dgps": "linear:n=30:p=8:k=2", "replicates": 2, "jobs": 1, "report": False}


def plan(selectors, dgps="linear", **settings):
    return Plan.of(Study.of(selectors=selectors, dgps=dgps, **settings))


@pytest.mark.slow
def test_references_work_in_every_command_and_the_saved_study_repeats_from_anywhere(cli, plugin, tmp_path):
    (tmp_path / "first, folder").mkdir()
    plugin(MINE, "mine.py")
    filtered = "sklearn.feature_selection.SelectKBest:k=2:score_func=sklearn.feature_selection.f_regression"
    selectors = f"mine.py::top:k=1/3,sklearn.linear_model.LassoCV:cv=3:label=CV,{filtered}"
    cli(
        "run", "--selectors", selectors, "--dgps", "mine.py::world:n=25", "--replicates", 2, "--no-report", "--out", "a"
    )
    first = harness.load(tmp_path / "a")
    assert first.summary["selector"].tolist()[:3] == ["mine.py::top:k=1", "mine.py::top:k=3", "CV"]
    replayed = cli("replay", "a", "--selector", "mine.py::top:k=3", "--replicate", 1).stdout
    assert f"selected: {first.fits['selected'][3]}\n" in replayed
    assert "DGP mine.py::world" in cli("check", "mine.py::world").stdout
    for name in ("a", "mine.py"):
        shutil.move(tmp_path / name, tmp_path / "first, folder")
    assert_same_answers(first, harness.run(study=tmp_path / "first, folder/a/study.toml", jobs=1))


@pytest.mark.parametrize(
    ("selectors", "message"),
    [
        ("absent.py::top", "'absent.py' does not exist"),
        ("mine.py", "as in mine.py::top, mine.py::world"),
        ("mine.py::tpo", "did you mean 'top'"),
        ("mine.py::top:kk=3", "did you mean 'k'"),
        ("mine.top", "write mine.py::top"),
        ("broken.py::top", "failed to load at line 3: ZeroDivisionError"),
        ("LassoLarsIC", "import path"),
        ("sklearn.linear_model.ElasticNetCV:l1_ratio=[0.5,1]", "a list goes in a study file"),
        ("nowhere.Method", "no package 'nowhere'"),
        ("sklearn.linear_model.LasoCV", "did you mean 'LassoCV'"),
        ("sklearn.linear_model:LassoCV", "with dots alone"),
        ("sklearn.feature_selection.RFECV", "estimator is given by its import path"),
        ("sklearn.feature_selection.RFECV:estimator=sklearn.svm.LinearSRV", "did you mean 'LinearSVR'"),
        ("sklearn.linear_model.Lasso:alpha=-1", "'alpha' parameter"),
        ("lasso:label=A,abess:label=A", "two selectors have the label 'A'"),
    ],
)
def test_a_bad_reference_is_explained(selectors, message, plugin, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plugin(MINE, "mine.py")
    plugin("1 / 0", "broken.py")
    monkeypatch.setattr(sys, "path", [each for each in sys.path if each and not each.startswith(str(tmp_path.parent))])
    with pytest.raises(harness.UsageError, match=message):
        plan(selectors)


def test_an_estimator_inside_another_is_given_by_its_import_path():
    (entry,) = plan("sklearn.feature_selection.RFE:estimator=sklearn.linear_model.Ridge:estimator__alpha=3").selectors
    assert entry.estimator().estimator.alpha == 3
    assert plan([entry.as_setting()]).selectors[0].version == entry.version


@pytest.mark.usefixtures("forked_workers")
@pytest.mark.slow
def test_labels_change_no_seed_and_refit_nothing(plugin, tmp_path):
    mine = f"{plugin(MINE, 'mine.py')}::top"
    first = harness.run([f"{mine}:k=1/2", "lasso:tune=bic", LassoCV(cv=3)], **SMALL, out=tmp_path / "run")
    labelled = [
        f"{mine}:k=1/2:label=One/Two",
        {"name": "lasso", "tune": "bic", "label": "a: b/c"},
        {"CV": LassoCV(cv=3)},
    ]
    settings = SMALL | {"dgps": f"{SMALL['dgps']}:label=Small", "out": tmp_path / "run"}
    second = harness.run(labelled, **settings)
    assert second.summary["selector"].tolist() == ["One", "Two", "a: b/c", "CV"]
    assert set(second.fits["dgp"]) == {"Small"}
    assert second.fits["selected"].equals(first.fits["selected"])
    assert all_fits(tmp_path / "run") == 8


@pytest.mark.parametrize(
    ("request_", "labels"),
    [
        ("knockoff:q=0.1/0.2:label=K", ["K:q=0.1", "K:q=0.2"]),
        ("lasso:label=n/p", ["n/p"]),
        ("lasso,lasso:label=10", ["10"]),
        ({"BIC": "lasso:tune=bic", "a, b": {"name": "abess"}}, ["BIC", "a, b"]),
        ({"Mine": "susie:label=x"}, ["Mine"]),
        ("susie:label=x", ["susie:label=x"]),
        ({"name": "sklearn.linear_model.LassoCV", "alphas": [[0.1, 1.0]], "cv": "none"}, None),
    ],
    ids=str,
)
def test_an_entrys_setting_gives_it_back(request_, labels):
    plugins = [PLUGIN.parent.parent / "release/plugin.py"]
    entries = plan(request_, plugins=plugins).selectors
    assert labels is None or [entry.label for entry in entries] == labels
    again = plan([entry.as_setting() for entry in entries], plugins=plugins).selectors
    assert [(e.label, e.key, e.version) for e in again] == [(e.label, e.key, e.version) for e in entries]


def test_a_saved_study_with_objects_says_that_it_cannot_repeat(tmp_path, cli):
    harness.run({"lasso": Solar()}, **SMALL, out=tmp_path / "run")
    text = (tmp_path / "run/study.toml").read_text()
    assert "cannot repeat" in text.splitlines()[0]
    assert tomllib.loads(text)["dgps"] == ["linear:k=2:n=30:p=8"]
    with pytest.raises(harness.UsageError, match="lasso cannot be repeated from the saved study"):
        harness.run(study=tmp_path / "run/study.toml")
    assert "FILE.py::NAME" in cli("replay", "run", status=2).stderr


def test_two_versions_of_a_file_share_their_seeds_and_merge(plugin, tmp_path):
    for folder, change in (("old", "[:k]"), ("new", "[: k + 1]")):
        (tmp_path / folder).mkdir()
        plugin(MINE.replace("[:k]", change), f"{folder}/mine.py")
    both = [f"{tmp_path}/{folder}/mine.py::top" for folder in ("old", "new")]
    for shard in (1, 2):
        harness.run(both, **SMALL, shard=f"{shard}/2", out=tmp_path / str(shard))
    fits = merge([tmp_path / "1", tmp_path / "2"], tmp_path / "all", report=False).fits
    selected = fits.pivot(index="replicate", columns="selector", values="selected").map(lambda text: set(text.split()))
    assert (selected["old/mine.py::top"] < selected["new/mine.py::top"]).tolist() == [True, True]


POOLS = """
    import multiprocessing
    from concurrent.futures import ProcessPoolExecutor

    import joblib
    from neighbour import WEIGHT

    def score(column):
        return WEIGHT * float(column.sum())

    def best(X, y, pool):
        columns = list((X * y[:, None]).T)
        if pool == "joblib":
            scores = joblib.Parallel(2)(joblib.delayed(score)(each) for each in columns)
        elif pool == "plain":
            scores = list(map(score, columns))
        else:
            spawn = multiprocessing.get_context("spawn")
            kinds = {"executor": ProcessPoolExecutor, "pool": multiprocessing.Pool, "spawn": spawn.Pool}
            with kinds[pool](2) as workers:
                scores = list(workers.map(score, columns))
        return [np.argmax(scores)]

    @harness.hookimpl
    def harness_selectors():
        return {"best": best}
"""


@pytest.mark.slow
def test_a_method_may_run_its_own_processes(plugin, cli, tmp_path, monkeypatch):
    monkeypatch.delenv("LOKY_MAX_CPU_COUNT")
    plugin("WEIGHT = 2", "neighbour.py")
    selectors = "best:pool=plain/joblib/executor/pool/spawn"
    arguments = ["--dgps", SMALL["dgps"], "--replicates", 2, "--timeout", 100, "--no-report", "--out", "run"]
    done = cli("run", "--plugin", plugin(POOLS), "--selectors", selectors, *arguments, fresh=True)
    assert "leaked" not in done.stderr
    fits = pd.read_csv(tmp_path / "run/results.csv")
    assert fits.groupby("replicate")["selected"].nunique().tolist() == [1, 1]
    assert fits["warnings"].isna().all()
    for pool in ("joblib", "spawn"):
        assert (
            f"selected: {fits['selected'][0]}\n"
            in cli("replay", "run", "--selector", f"best:pool={pool}", fresh=True).stdout
        )
