import json
import shlex
import shutil

import numpy as np
import pandas as pd
import pytest

import harness
from harness import Dataset
from harness.workflows.select.splits import split_table
from tests.conftest import ROOT
from tests.host.support import PLUGIN, posix_only
from tests.release import studies

pytestmark = pytest.mark.usefixtures("forked_workers")

SHARED = ROOT.parent / "shared" / "data"


def table(path, unit=1.0, strength=1.0, n=120):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(n, 8)), columns=["=cmd()", "-b", "c", "d", "e", "f", "g", "h"])
    frame["price"] = unit * (strength * (3 * frame["=cmd()"] + 2 * frame["-b"]) + rng.normal(size=n))
    frame.to_csv(path, index=False)


def select(cli, *flags, **options):
    return json.loads(cli("select", *flags, "--format", "json", "--no-report", **options).stdout)


@pytest.mark.slow
def test_select_names_the_columns_in_any_unit_and_keeps_names_as_text(cli, tmp_path):
    table(tmp_path / "dollars.csv", 1000)
    table(tmp_path / "thousands.csv")
    dollars, thousands = (select(cli, name, "--target", "price") for name in ("dollars.csv", "thousands.csv"))
    assert dollars["selected"] == thousands["selected"]
    assert dollars["selected"]["plss"] == ["=cmd()", "-b"]
    assert dollars["selectors"]["plss"]["held_out_error"] == pytest.approx(1 / 14, rel=0.4)
    assert dollars["selectors"]["plss"]["stability"] == 1
    assert dollars["selectors"]["knockoff"]["held_out_error"] == pytest.approx(1)
    assert pd.read_csv(tmp_path / "reports/select-dollars/selected.csv")["column"].tolist()[:2] == ["'=cmd()", "'-b"]


def test_the_selection_is_redone_in_each_split_so_noise_earns_no_credit(cli, tmp_path):
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(50, 400))).add_prefix("x")
    frame.to_csv(tmp_path / "noise.csv", index=False)
    found = select(cli, "noise.csv", "--target", "x0", "--selectors", "sis:size=10", "--recommend")
    assert found["selectors"]["sis:size=10"]["held_out_error"] > 1
    assert found["recommendation"]["selector"] is None
    assert "no signal" in found["recommendation"]["explanation"]


@pytest.mark.slow
def test_recommend_takes_the_most_powerful_selector_that_holds_the_fdr(cli, tmp_path):
    table(tmp_path / "t.csv")
    flags = ["--selectors", "sis:size=1/2/6", "--recommend", "--replicates", 20]
    advice = select(cli, "t.csv", "--target", "price", *flags)["recommendation"]
    assert (advice["selector"], advice["strength"]["k"]) == ("sis:size=2", 2)
    assert advice["strength"]["snr"] == pytest.approx(13, rel=0.4)
    assert advice["confidence"] > 0.95
    assert "trust sis:size=2" in cli("report", "reports/select-t", "--format", "markdown").stdout
    replayed = cli("replay", "reports/select-t/planted", "--selector", "sis:size=6", "--dgp", "more-signals")
    fits = harness.load(tmp_path / "reports/select-t/planted").fits
    assert fits.query("selector == 'sis:size=6' and dgp == 'more-signals'")["selected"].iloc[0] in replayed.stdout
    assert "has changed" not in replayed.stderr


@posix_only
@pytest.mark.slow
def test_a_failing_selector_is_reported_and_can_be_replayed(cli, tmp_path):
    table(tmp_path / "t.csv")
    done = cli("select", "t.csv", "--target", "price", "--plugin", PLUGIN, "--selectors", "top,top:size=99", status=1)
    command = next(line for line in done.stderr.splitlines() if "harness replay" in line)
    replayed = cli(*shlex.split(command)[1:], status=1).stderr
    assert "IndexError" in replayed
    assert "has changed" not in replayed


def test_splits_keep_both_classes_and_a_series_is_tested_on_its_future():
    rows = np.arange(100.0)[:, None]
    for seed in range(20):
        split = split_table(
            np.random.default_rng(seed), table=Dataset(rows, 1.0 * (rows[:, 0] < 10), family="binomial")
        )
        assert (split.y.sum(), split.test[1].sum()) == (8, 2)
        assert not set(split.X[:, 0]) & set(split.test[0][:, 0])
        series = split_table(np.random.default_rng(seed), table=Dataset(rows, rows[:, 0]), ordered=True)
        assert series.X.max() < series.test[0].min()


@pytest.mark.skipif(not SHARED.is_dir(), reason="the public tables are not beside this checkout")
@pytest.mark.parametrize(
    ("file", "flags", "rows", "expected"),
    [
        ("hitters.csv", "--target Salary", 263, "Hits"),
        ("hitters.csv", "--target Salary --interactions", 263, "Hits"),
        ("boston.csv", "--target medv --drop black", 506, "lstat"),
        ("riboflavin.csv.gz", "--target y", 71, "YOAB_at"),
        ("internet_ads.csv.gz", "--target class", 3279, "width"),
        ("stocks_open_2010_2014.csv", "--target GOOG --lags 252", 1006, "GOOG_lag1"),
        ("fifa19.csv.gz", "--target Wage", 18207, "Value"),
    ],
)
@pytest.mark.slow
def test_real_tables(cli, file, flags, rows, expected):
    found = select(cli, SHARED / file, *flags.split(), "--selectors", "lasso", "--splits", 2, "--jobs", 1)
    assert found["rows"] == rows
    assert expected in found["selected"]["lasso"]
    assert found["selectors"]["lasso"]["held_out_error"] < 0.9


@pytest.mark.slow
def test_equal_effects_are_planted_as_the_first_release_did(cli, tmp_path):
    shutil.copy(ROOT / "tests/release/stored/table.csv", tmp_path)
    cli(*studies.COMMANDS["select"].split(), "--plant", "equal", "--out", "s", "--no-report", "--jobs", 1)
    found, expected = (
        pd.read_csv(each / "planted/results.csv") for each in (tmp_path / "s", studies.HERE / "stored/select")
    )
    assert found["selected"].equals(expected["selected"])
