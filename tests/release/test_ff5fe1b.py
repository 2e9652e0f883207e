"""The two promises, held against what ff5fe1b computed and stored. These tests use public names only."""

import json
import pickle
import shutil

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone

import harness
from tests.release import studies
from tests.release.holding import assert_holds, contents, read

pytestmark = pytest.mark.usefixtures("forked_workers")

STORED = studies.HERE / "stored"
RUNS = ["data", "shard-1", "shard-2"]


@pytest.fixture
def folders(tmp_path):
    shutil.copytree(STORED, tmp_path, dirs_exist_ok=True)
    shutil.copy(studies.HERE / "plugin.py", tmp_path)
    return tmp_path


@pytest.mark.slow
def test_every_selector_selects_what_it_did():
    found, expected = studies.selections(), read(STORED / "selections.csv")
    answered = expected["status"] == "ok"  # what it declined, it may have learnt since
    assert_holds(found[answered], expected[answered].reset_index(drop=True), but=["message", "warnings"])


def test_every_dgp_draws_what_it_did():
    assert_holds(studies.draws(STORED / "table.csv"), read(STORED / "draws.csv"))


@pytest.mark.parametrize("name", RUNS)
def test_a_stored_run_opens_whole_and_is_not_changed_by_reading(folders, name):
    before = contents(folders / name)
    results = harness.load(folders / name)
    assert_holds(results.fits, read(STORED / name / "results.csv"))
    assert_holds(results.summary, read(STORED / name / "summary.csv"))
    assert results.provenance[0]["packages"]["selection-harness"] == "0.1.0"
    assert contents(folders / name) == before


@pytest.mark.slow
def test_a_data_run_is_reported_and_goes_on_with_the_same_draws(folders, cli):
    cli("report", "data")
    assert (folders / "data/store.sqlite").read_bytes() == (STORED / "data/store.sqlite").read_bytes()
    assert_holds(read(folders / "data/results.csv"), read(STORED / "data/results.csv"))
    assert_holds(read(folders / "data/columns.csv"), read(STORED / "data/columns.csv"))
    cli("run", "data/study.toml", "--replicates", 4, "--jobs", 1)
    longer = read(folders / "data/results.csv")
    assert len(longer) == 16
    assert_holds(longer.query("replicate < 3"), read(STORED / "data/results.csv"), but=["seconds"])


@pytest.mark.slow
def test_a_select_folder_is_reported_and_its_command_selects_the_same(folders, cli):
    found = json.loads(cli("report", "select", "--format", "json").stdout)
    picks = read(STORED / "select/selected.csv").set_index("column")
    expected = {name: sorted(picks.index[picks[name] == 1]) for name in ("lasso", "abess", "stability")}
    assert found["selected"] == expected
    assert found["recommendation"]["ranking"].keys() == expected.keys()
    assert_holds(harness.load(folders / "select/planted").fits, read(STORED / "select/planted/results.csv"))
    cli(*studies.COMMANDS["select"].split(), "--out", "select", "--no-report", "--jobs", 1)
    for name in ("selected.csv", "summary.csv"):
        assert_holds(read(folders / "select" / name), read(STORED / "select" / name))


def test_shards_merge_and_the_same_command_makes_the_same_shard(folders, cli):
    cli("merge", "shard-1", "shard-2", "--out", "whole", "--no-report", status=1)
    cell = ["dgp", "selector", "replicate"]
    shards = pd.concat([read(STORED / name / "results.csv") for name in RUNS[1:]]).sort_values(cell, ignore_index=True)
    assert_holds(read(folders / "whole/results.csv").sort_values(cell), shards)
    cli(*studies.COMMANDS["shard-2"].split(), "--out", "again", "--no-report", status=1)
    assert_holds(read(folders / "again/results.csv"), read(STORED / "shard-2/results.csv"), but=["seconds"])


@pytest.mark.filterwarnings("ignore:Trying to unpickle")
def test_pickled_objects_work():
    objects = pickle.loads((STORED / "objects.pickle").read_bytes())
    X, y = objects["dataset"].X, objects["dataset"].y
    assert len(objects["estimators"]) == 20
    for estimator in objects["estimators"]:
        support = estimator.get_support()
        assert not support.any() or np.array_equal(estimator.transform(X), X[:, support])
        assert np.array_equal(clone(estimator).fit(X, y).get_support(), support), estimator
        assert np.array_equal(estimator.fit(X, y).get_support(), support), estimator
    assert_holds(objects["results"].fits, read(STORED / "data/results.csv"))
    assert "data:k=2" in repr(objects["results"])
