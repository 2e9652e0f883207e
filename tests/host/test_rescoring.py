"""A new or changed metric is scored from the stored answers."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import harness
from harness.discovery.registry import Registry
from harness.execution import fitting
from harness.metrics import harness_metrics
from harness.planning.entries import resolve
from harness.storage.answers import Answer
from harness.storage.store import Store
from tests.conftest import ROOT
from tests.host.support import PLUGIN, all_fits, quick_run

METRIC = """

def mine(outcome):
    return {}

@harness.hookimpl
def harness_metrics():
    return dict(mine=harness.Metric(mine, "lower"))
"""


@given(st.integers(1, 20), st.data())
def test_an_answer_comes_back_to_the_last_bit(p, data):
    def vector(values):
        return st.lists(values, min_size=p, max_size=p).map(np.array)

    numbers = st.none() | vector(st.just(0.0) | st.floats(allow_nan=False))
    answer = Answer(*map(data.draw, (vector(st.booleans()), numbers, st.none() | st.floats(-9, 9), numbers)))
    packed = answer.packed()
    np.testing.assert_equal(tuple(Answer.unpacked(packed)), tuple(answer))
    assert Answer.unpacked(packed[:-1] + bytes([packed[-1] ^ 1])) is None


@pytest.mark.usefixtures("forked_workers")
def test_a_new_metric_a_comment_and_another_selector_refit_nothing(tmp_path, cli):
    path, out = tmp_path / "mine.py", tmp_path / "run"
    study = {"selectors": "top:size=1/2/3/4/5/6/7/8/9/10", "replicates": 100, "plugins": [path], "out": out}
    path.write_text(PLUGIN.read_text())
    before = quick_run(**study).fits
    edited = PLUGIN.read_text().replace("def fit(self, X, y):", "def fit(self, X, y):  # why")
    edited = edited.replace('{"top": Top}', '{"top": Top, "other": Other}') + "class Other(Top): pass\n"
    path.write_text(edited + METRIC.format("outcome.support.sum() + 0.5"))
    dry = " ".join(cli("run", "run/study.toml", "--dry-run").stdout.split())
    assert "; 0 still to do" in dry
    assert "1,000 stored fits will be scored by the new or changed metric mine" in dry
    after = quick_run(**study).fits
    assert all_fits(out) == 1000
    pd.testing.assert_frame_equal(after[before.columns], before)
    assert after["mine"].eq(before["n_selected"] + 0.5).all()


@pytest.mark.usefixtures("forked_workers")
def test_rescoring_equals_a_fresh_run_for_every_part_of_the_answer(tmp_path, plugin):
    study = {
        "selectors": "lasso,knockoff,sis",
        "dgps": "linear:n=50:p=12:k=3,logistic:n=50:p=8",
        "replicates": 2,
        "jobs": 1,
    }
    harness.run(**study, out=tmp_path / "run", report=False)
    parts = "outcome.coef @ outcome.data.X[0] + outcome.intercept + outcome.scores @ outcome.data.test[0][0]"
    path = plugin(METRIC.format(f"{parts} + len(outcome.diagnostics) + np.random.rand()"))
    rescored = harness.run(**study, plugins=[path], out=tmp_path / "run", report=False).fits
    assert all_fits(tmp_path / "run") == 12
    assert rescored["mine"].notna().sum() >= 10
    fresh = harness.run(**study, plugins=[path]).fits
    pd.testing.assert_frame_equal(
        rescored.drop(columns=["seconds", "peak_memory"]),
        fresh.drop(columns=["seconds", "peak_memory"]),
        check_exact=True,
    )


def test_diagnostics_are_stored_and_reach_a_later_metric(tmp_path, plugin):
    source = """
class Counting:
    def fit(self, X, y):
        self.p, self.diagnostics_ = X.shape[1], {"steps": np.int64(4), "first": y[0], "path": [1, 2]}
    def get_support(self):
        return np.arange(self.p) < 2

@harness.hookimpl
def harness_selectors():
    return {"counting": Counting}
"""
    first = quick_run("counting", plugins=[PLUGIN, plugin(source)], out=tmp_path / "run")
    assert first.fits["warnings"].str.contains("leaves out path").all()
    path = plugin(
        source + METRIC.format("outcome.diagnostics['first'] - outcome.data.y[0] + outcome.diagnostics['steps']")
    )
    assert quick_run("counting", plugins=[PLUGIN, path], out=tmp_path / "run").fits["mine"].eq(4).all()
    assert harness.load(tmp_path / "run").diagnostics.query("name == 'steps'")["value"].tolist() == [4] * 6
    assert all_fits(tmp_path / "run") == 6


@pytest.mark.parametrize("fault", ["1 / 0", "__import__('os')._exit(3)", "__import__('time').sleep(99)"])
def test_a_metrics_fault_costs_no_fit_and_goes_when_it_is_mended(tmp_path, plugin, fault):
    study = {"out": tmp_path / "run", "replicates": 2, "timeout": 1}
    broken = quick_run(plugins=[PLUGIN, plugin(METRIC.format(fault))], **study).fits
    assert broken["tpr"].notna().all()
    assert broken["warnings"].str.startswith("metric mine failed" if "import" in fault else "UserWarning: metric").all()
    mended = quick_run(plugins=[PLUGIN, plugin(METRIC.format("1"))], **study).fits
    assert (mended["mine"].tolist(), mended["warnings"].tolist()) == ([1, 1], ["", ""])
    assert all_fits(tmp_path / "run") == 2


def test_an_answer_is_never_scored_against_other_data(tmp_path, plugin):
    source = """
def careless(rng):
    X = np.random.default_rng().normal(size=(20, 5))
    return harness.Dataset(X, X[:, 0], np.eye(5)[0])

@harness.hookimpl
def harness_dgps():
    return {"careless": careless}
"""
    quick_run(dgps="careless", plugins=[PLUGIN, plugin(source)], out=tmp_path / "run")
    path = plugin(source + METRIC.format("abs(outcome.scores - abs(outcome.data.y @ outcome.data.X)).max()"))
    assert quick_run(dgps="careless", plugins=[PLUGIN, path], out=tmp_path / "run").fits["mine"].eq(0).all()


@pytest.mark.usefixtures("forked_workers")
def test_rescored_shards_merge_with_their_answers(tmp_path, plugin, cli):
    for shard in (1, 2):
        for plugins in ([PLUGIN], [PLUGIN, plugin(METRIC.format("1"))]):
            quick_run(plugins=plugins, shard=f"{shard}/2", out=tmp_path / str(shard), jobs=1)
    cli("merge", 1, 2, "--out", "whole", "--no-report")
    assert harness.load(tmp_path / "whole").fits["mine"].tolist() == [1] * 6
    assert quick_run(plugins=[PLUGIN, plugin(METRIC.format("2"))], out=tmp_path / "whole").fits["mine"].eq(2).all()
    assert all_fits(tmp_path / "whole") == 6


def test_a_metric_cannot_change_what_another_sees(plugin):
    source = METRIC.format("outcome.support.fill(True)").replace(
        '"lower"))', '"lower"), size=harness.Metric(size, None))'
    )
    fits = quick_run(plugins=[PLUGIN, plugin(source + "def size(outcome): return outcome.support.sum()")], jobs=1).fits
    assert fits["size"].eq(fits["n_selected"]).all()


@pytest.mark.parametrize("intercept", [np.array([0.5, 0.0, -0.5]), np.empty(0), 0.0, None])
def test_an_answer_has_room_for_several_classes_and_for_no_intercept(intercept):
    coef = np.array([[0, 1.5, 0, 0], [0, -2, 0, 1e-300], [0, 0, 0, 0]])
    answer = Answer(coef.any(axis=0), coef, intercept, None, np.arange(6.0).reshape(2, 3))
    found = Answer.unpacked(answer.packed())
    np.testing.assert_equal(tuple(found), tuple(answer))
    assert type(found.intercept) is type(intercept)


def test_an_answer_of_a_later_version_is_not_misread():
    packed = Answer(np.ones(3, dtype=bool), None, None, None).packed()
    assert Answer.unpacked(bytes([packed[0] + 1]) + packed[1:]) is None


def test_the_answers_that_b334cbb_stored_give_its_scores_again():
    folder = ROOT / "tests/release/stored-b334cbb/run"
    with Store(folder) as store:
        study = store.revisions.find().study
        fits = [(fit.record, store.answer(fit.id)) for fit in store.fits(study)]
    dgps, metrics = {each.id: resolve("DGP", each.setting, Registry())[0] for each in study.dgps}, harness_metrics()
    assert len(fits) == 30
    for record, stored in fits:
        data = fitting.draw(dgps[record.dgp], study.seed, record.replicate)
        outcome = fitting.stored_outcome(stored, data, fitting.draw_digest(data))
        assert fitting.score(outcome, metrics) == pytest.approx(json.loads(record.scores))
