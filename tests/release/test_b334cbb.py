"""The two promises, held against what b334cbb computed and stored. These tests use public names only."""

import json
import pickle
import shutil

import numpy as np
import pytest
from sklearn.base import clone

import harness
from tests.host.support import all_fits
from tests.release import studies_b334cbb as studies
from tests.release.holding import assert_holds, contents, read

pytestmark = pytest.mark.usefixtures("forked_workers")

STORED = studies.HERE / "stored-b334cbb"


@pytest.fixture
def folders(tmp_path):
    shutil.copytree(STORED, tmp_path, dirs_exist_ok=True)
    shutil.copy(studies.HERE / "newcomer.py", tmp_path)
    return tmp_path


@pytest.mark.slow
def test_every_selector_gives_the_answer_that_it_did():
    found, expected = studies.selections(), read(STORED / "selections.csv")
    answered = expected["status"] == "ok"  # what it declined, it may have learnt since
    assert expected.loc[answered, "selector_name"].nunique() == 27
    # Logistic SCAD and MCP now meet their optimality conditions, as docs/upgrading.md says.
    corrected = expected["selector_name"].isin(["scad", "mcp"]) & (expected["dgp_name"] == "logistic")
    held = answered & ~corrected
    assert_holds(found[held], expected[held].reset_index(drop=True), but=["message", "warnings"])
    for now, then in zip(found.loc[corrected, "selected"], expected.loc[corrected, "selected"], strict=True):
        assert len(set(now.split()) ^ set(then.split())) <= 2


def test_every_newer_dgp_draws_what_it_did():
    found, expected = studies.draws(STORED / "table.csv"), read(STORED / "draws.csv")
    is_weak = expected["dgp"].str.contains("signal=weak")  # whose weak effects no longer count as false
    assert_holds(found[~is_weak], expected[~is_weak].reset_index(drop=True))
    corrected = ["fp", "fdp", "tnr", "precision", "f1", "exact", "size_error", "fwer", "mcc"]
    assert_holds(found[is_weak], expected[is_weak].reset_index(drop=True), but=corrected)


@pytest.mark.parametrize("name", ["run", "select/planted", "league/newcomers", "league/yardstick"])
def test_a_stored_run_opens_whole_and_is_not_changed_by_reading(folders, name):
    before = contents(folders / name)
    results = harness.load(folders / name)
    assert_holds(results.fits, read(STORED / name / "results.csv"))
    assert_holds(results.summary, read(STORED / name / "summary.csv"))
    assert contents(folders / name) == before


@pytest.mark.slow
def test_a_run_goes_on_with_the_same_draws(folders, cli):
    cli("run", "run/study.toml", "--replicates", 4, "--jobs", 1)
    longer = read(folders / "run/results.csv")
    assert len(longer) == 40
    assert_holds(longer.query("replicate < 3"), read(STORED / "run/results.csv"), but=["seconds"])


@pytest.mark.slow
def test_a_select_folder_is_reported_and_its_command_selects_the_same(folders, cli):
    found = json.loads(cli("report", "select", "--format", "json").stdout)
    picks = read(STORED / "select/selected.csv").set_index("column")
    expected = {name: sorted(picks.index[picks[name] == 1]) for name in ("lasso", "abess", "newcomer.py::top")}
    assert found["selected"] == expected
    assert found["recommendation"]["ranking"].keys() == expected.keys()
    cli(*studies.COMMANDS["select"].split(), "--out", "select", "--no-report", "--jobs", 1)
    # The covariate is now in the logistic models, as docs/upgrading.md says. A rival with none selects as before.
    now, then = (read(each / "select/summary.csv") for each in (folders, STORED))
    assert_holds(now[1:], then[1:][["selector", "n_selected", "stability", "stability_se"]].reset_index(drop=True))
    assert (now["held_out_error"] < then["held_out_error"]).all()
    assert_holds(read(folders / "select/selected.csv")[:3], picks.reset_index())
    # The planted truths are from another sampler, as docs/upgrading.md says. The earlier fits stay in the store.
    now, then = (read(each / "select/planted/results.csv") for each in (folders, STORED))
    assert_holds(now, then[["selector", "dgp", "replicate", "status"]])
    assert all_fits(folders / "select/planted") == len(now) + len(then)


@pytest.mark.slow
def test_a_league_folder_goes_on_to_the_same_standings(folders, cli):
    cli(*studies.COMMANDS["league"].split(), "--edition", 1, "--out", "league", "--no-report", "--jobs", 1)
    assert_holds(read(folders / "league/standings.csv"), read(STORED / "league/standings.csv"), but=["relative_time"])
    assert_holds(read(folders / "league/scores.csv"), read(STORED / "league/scores.csv"))


@pytest.mark.filterwarnings("ignore:Trying to unpickle")
def test_pickled_objects_work():
    objects = pickle.loads((STORED / "objects.pickle").read_bytes())
    X, y = objects["dataset"].X, objects["dataset"].y
    assert len(objects["estimators"]) == 27
    for estimators, response in ((objects["estimators"], y), (objects["classifiers"], objects["classes"])):
        for estimator in estimators:
            support, coef = estimator.get_support(), estimator.coef_
            assert not support.any() or np.array_equal(estimator.transform(X), X[:, support])
            for again in (clone(estimator).fit(X, response), estimator.fit(X, response)):
                assert np.array_equal(again.get_support(), support), estimator
                np.testing.assert_allclose(again.coef_, coef, atol=1e-5, err_msg=repr(estimator))
    assert_holds(objects["results"].fits, read(STORED / "run/results.csv"))
    assert "newcomer.py::shrunk" in repr(objects["results"])
    assert objects["selections"].selected["sis:size=2"] == ["x0", "x7"]
    assert "Columns selected for y" in repr(objects["selections"])
