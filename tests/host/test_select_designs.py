"""`harness select` on repeated rows and with covariates, and from Python."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import special
from sklearn.linear_model import LassoCV, LinearRegression

import harness
from harness.execution.answers import counted
from harness.metrics import prediction
from harness.storage.answers import Answer
from harness.tables.covariates import taken_out
from harness.tables.options import TableOptions
from harness.tables.reader import read_table
from harness.workflows.select.planting import Plausible, Truth
from harness.workflows.select.splits import split_table
from harness_dgps.planted import planted

pytestmark = pytest.mark.usefixtures("forked_workers")


def visits(jitter=0.1, subjects=30, seed=0):
    rng, subject = np.random.default_rng(seed), np.arange(5 * subjects) % subjects
    values = rng.normal(size=(subjects, 31))[subject] + jitter * rng.normal(size=(5 * subjects, 31))
    return pd.DataFrame(values).add_prefix("x").rename(columns={"x0": "y"}).assign(who=[f"w{i}" for i in subject])


def table_of(frame, keep_copies=False, **flags):
    return read_table(TableOptions(data=frame, target="y", **flags), keep_copies)


def confounded(binary, n=600):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(n, 8))).add_prefix("x").assign(sex=rng.choice(["f", "m"], n))
    age = rng.normal(size=n)
    frame = frame.assign(age=50 + 10 * age, grey=age + 0.4 * rng.normal(size=n), months=600 + 120 * age)
    predictor = 2 * age + (frame["sex"] == "m") + frame["x3"]
    return frame.assign(y=rng.random(n) < special.expit(predictor) if binary else predictor + rng.normal(size=n))


@pytest.mark.slow
def test_noise_earns_no_credit_from_any_selector_once_its_subjects_are_grouped():
    def careless(X, y):
        return np.arange(25)

    def careful(X, y, groups):
        return {"selected": [], "note": f"{len(set(groups))} groups"}

    defaults = "lasso,solar,stability,abess,plss,et-lasso,knockoff,flash"
    found = harness.select(visits(), "y", [defaults, LassoCV(alphas=5), careless, careful], groups="who")
    assert found.summary["held_out_error"].min() >= 0.9
    assert [note.split(":")[0] for note in found.notes if "takes no groups" in note] == ["careless"]
    assert "careful: 30 groups" in found.notes
    assert len(found.selected["LassoCV:alphas=5"]) < 10
    leaky = harness.select(visits(), "y", "lasso", splits=3)
    assert leaky.summary["held_out_error"].item() < 0.2
    assert "give --groups who" in str(leaky.notes)


def test_exact_copies_are_grouped_unless_chance_explains_them():
    copies = visits(jitter=0).drop(columns="who")
    table = table_of(copies)
    assert "120 rows repeated" in str(table.notes)
    for seed in range(5):
        split = split_table(np.random.default_rng(seed), table=table.dataset)
        assert (len(split.y), len(set(split.groups))) == (120, 24)
        assert not set(split.y) & set(split.test[1])
    assert table_of(copies, independent_rows=True).dataset.groups is None
    assert table_of(copies, keep_copies=True).dataset.groups is None
    assert (
        table_of(pd.DataFrame(np.random.default_rng(0).integers(2, size=(200, 4)), columns=list("abcy"))).dataset.groups
        is None
    )


@pytest.mark.parametrize("jitter", [0.1, 1, 100])
def test_planted_noise_is_as_correlated_within_groups_as_the_target(jitter):
    table, rng = table_of(visits(jitter, 500), groups="who").dataset, np.random.default_rng(0)
    truth = Truth(np.array([0]), np.array([1.0]), 0.0)
    for drawn in (planted(rng, table=table), Plausible([truth])(rng, table=table)):
        noise = (drawn.y - drawn.X @ drawn.coef).reshape(5, -1)
        assert np.corrcoef(noise)[np.triu_indices(5, 1)].mean() == pytest.approx(1 / (1 + jitter**2), abs=0.07)
        np.testing.assert_array_equal(drawn.groups, table.groups)


def test_a_class_within_one_group_is_refused():
    with pytest.raises(harness.UsageError, match="one class lies in 1 group"):
        table_of(visits().assign(y=lambda frame: frame["who"] == "w3"), groups="who")


def test_lags_stay_within_a_group():
    frame = visits()[["y", "who"]]
    data = table_of(frame, groups="who", lags=1).dataset
    assert np.corrcoef(data.X[:, 0], frame["y"][:-30])[0, 1] == pytest.approx(1)


@pytest.mark.parametrize("binary", [False, True])
def test_a_stand_in_for_a_covariate_is_not_selected_given_it(binary):
    frame = confounded(binary)
    found = harness.select(frame, "y", "lasso:tune=bic,et-lasso", adjust="age,sex", splits=5)
    assert all("x3" in columns and "grey" not in columns for columns in found.selected.values())
    assert "explain exactly: months" in str(found.notes)
    assert found.summary["held_out_error"][0] == pytest.approx(0.87 if binary else 0.5, abs=0.08)


def test_adjusting_gives_the_coefficients_and_errors_of_the_joint_model():
    table = table_of(confounded(False), adjust=["age", "sex"]).dataset
    split = split_table(np.random.default_rng(0), table=table)
    joint = np.c_[table.X, table.covariates]
    train = np.flatnonzero(np.isin(table.covariates[:, 1], split.covariates[:, 1]))
    tested = np.setdiff1d(np.arange(600), train)
    errors = table.y[tested] - LinearRegression().fit(joint[train], table.y[train]).predict(joint[tested])
    seen = taken_out(split)
    support, coef = np.ones(seen.X.shape[1], dtype=bool), LinearRegression().fit(seen.X, seen.y).coef_
    np.testing.assert_allclose(coef, LinearRegression().fit(joint[train], table.y[train]).coef_[: len(coef)], atol=1e-9)
    outcome = counted(Answer(support, coef, 0.0, None), {}, split)
    assert prediction.test_error(outcome) == pytest.approx(np.mean(errors**2), rel=1e-8)


@pytest.mark.slow
def test_python_gives_the_commands_results_and_marks_what_rests_on_one_row(cli, tmp_path):
    frame = (
        confounded(False, 80).drop(columns="months").assign(build=["star"] + ["lean", "stocky", "lean"] * 26 + ["lean"])
    )
    frame.loc[0, "y"] += 30
    frame.round(6).to_csv(tmp_path / "t.csv", index=False)
    printed = cli("select", "t.csv", "--target", "y", "--selectors", "lasso,abess", "--no-report").stdout
    found = harness.select(pd.read_csv(tmp_path / "t.csv"), target="y", selectors="lasso,abess", out=tmp_path / "py")
    assert repr(found) == printed.rstrip("\n")
    assert "build=star (one row)" in printed
    assert found.votes.query("one_row == 1")["column"].tolist() == ["build=star"]
    pd.testing.assert_frame_equal(found.summary, pd.read_csv(tmp_path / "reports/select-t/summary.csv"), atol=1e-4)
    assert "run that code again" in cli("replay", "py/fits", "--selector", "abess", "--dgp", "split", status=2).stderr


def test_a_run_takes_a_frame(tmp_path):
    frame = confounded(False, 80).round(3)
    frame.to_csv(tmp_path / "t.csv", index=False)
    runs = [harness.run("abess", data=each, target="y", replicates=3) for each in (frame, tmp_path / "t.csv")]
    assert runs[0].fits["selected"].tolist() == runs[1].fits["selected"].tolist()


def test_a_dry_run_shows_each_column_and_fits_nothing(cli, tmp_path):
    confounded(True, 40).assign(day="2020-01-01", one=1, gone=2).to_csv(tmp_path / "t.csv")
    flags = ["select", "t.csv", "--target", "y", "--adjust", "age", "--drop", "gone", "--dry-run"]
    columns = {each.pop("column"): each for each in json.loads(cli(*flags, "--format", "json").stdout)["columns"]}
    uses = [columns[name]["use"] for name in ("sex", "age", "y", "day", "gone")]
    assert uses == ["candidate", "covariate", "target", "dropped: dates", "dropped: as asked"]
    assert (columns["sex"]["read_as"], "constant" in columns["one"]["use"]) == ("2 labels", True)
    assert "an unnamed index" in cli(*flags).stdout
    assert not (tmp_path / "reports").exists()
