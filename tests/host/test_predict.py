"""A table's final models, on that table and on others, and the files for a paper."""

import io
import json

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy import special
from sklearn.metrics import r2_score, roc_auc_score

import harness
from harness import Dataset, UsageError
from harness.analysis.predictors import Predictors
from harness.execution.answers import outcome_of
from harness.metrics.prediction import predictor_at
from harness.model import family_named
from harness.tables.imputing import Imputer
from harness.tables.options import TableOptions
from harness.tables.reader import read_table
from harness.workflows.select.applying import predictions
from harness.workflows.select.splits import ImputedSplit, part_of
from harness_selectors import ABESS, Lasso, SureIndependenceScreening
from tests.responses import FAMILIES, drawn

pytestmark = pytest.mark.usefixtures("forked_workers")

N = 150


def messy(seed=0, family="gaussian"):
    rng = np.random.default_rng(seed)
    a, b, c = rng.normal(size=(3, N))
    frame = pd.DataFrame({"a": 10 + 3 * a, "b": np.where(rng.random(N) < 0.2, np.nan, a + b), "crp": np.exp(c)})
    frame["=site"] = rng.choice(np.array(["north", "+south", "east", None]), N, p=[0.4, 0.3, 0.25, 0.05])
    frame["mood"] = rng.choice(["never", "rarely", "often", "always"], N)
    frame["bp"] = [f"{high}/{low}" for high, low in rng.integers((100, 60), (180, 99), (N, 2))]
    frame["smoker"], frame["w"] = rng.choice(np.array(["Y", None]), N), rng.uniform(0.5, 2, N)
    signal = a + c / 2 + 1.5 * (frame["=site"] == "+south") + frame["smoker"].notna() - 1
    y = family_named(family).draw(rng, np.outer([0, 1, -1], signal) if family == "multinomial" else signal.to_numpy())
    if family == "cox":
        return frame.assign(y=y[:, 0], died=1 * (rng.random(N) < 0.8))
    return frame.assign(y=np.array(["no", "yes", "zero"])[y.astype(int)] if family_named(family).has_classes else y)


@pytest.mark.parametrize(
    ("family", "flags"),
    [
        ("gaussian", {"log": ["crp"], "adjust": ["b", "mood"], "missing": "impute", "interactions": True}),
        ("gaussian", {"missing": "model", "squares": True, "offset": "w"}),
        ("binomial", {"adjust": ["bp"], "weights": "w"}),
        ("poisson", {"offset": "w", "missing": "model", "adjust": ["b"]}),
        ("multinomial", {}),
        ("cox", {"event": "died", "adjust": ["=site"], "missing": "impute"}),
    ],
)
def test_a_stored_model_gives_its_fits_predictions_in_any_order_of_columns(family, flags):
    frame = messy(family=family)
    table = read_table(TableOptions(data=frame, target="y", family=family, **flags), keep_copies=False)
    data, kind = part_of(table.dataset, np.arange(N), np.arange(N)), family_named(family)
    extras = {"sample_weight": data.weights, "offset": data.offset, "covariates": data.covariates}
    fitted = outcome_of(SureIndependenceScreening(size=6, family=family).fit(data.X, data.y, **extras), data)
    refitted = harness.Outcome(**vars(fitted) | {"coef": None})
    for outcome in (fitted, refitted):
        stored = json.dumps(Predictors.fitted(table, {"one": outcome}, outcome, "one").plain())
        found = predictions(Predictors.of(json.loads(stored)), frame.drop(columns="y").iloc[::-1, ::-1], None)[::-1]
        expected = table.coding.origin + table.coding.unit * predictor_at(outcome, data.X)
        expected = expected if family == "cox" else kind.mean(expected).T
        np.testing.assert_allclose(found.select_dtypes("number").squeeze(), expected, rtol=1e-6, atol=1e-8)


def test_the_imputer_is_scikit_learns_and_a_split_trains_it_on_its_own_rows():
    from sklearn.experimental import enable_iterative_imputer  # noqa: F401
    from sklearn.impute import IterativeImputer

    values = messy()[["a", "b", "crp"]].to_numpy()
    values = (values - np.nanmean(values, axis=0)) / np.nanstd(values, axis=0)
    np.testing.assert_allclose(
        Imputer.fitted([("", None)] * 3, values).filled(values), IterativeImputer().fit_transform(values), atol=1e-6
    )

    def split(frame):
        table = read_table(TableOptions(data=frame[["a", "b", "y"]], target="y", missing="model"), False)
        found = ImputedSplit(table.gappy, ordered=True)(np.random.default_rng(0), table=table.dataset)
        return found.X[:, 1] * table.features[1].scale + table.features[1].mean

    changed = messy().assign(b=lambda frame: frame["b"].where(frame.index < 125, -frame["b"]))
    np.testing.assert_allclose(split(changed), split(messy()), atol=1e-9)


def test_lags_and_a_logged_target_are_undone():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"x": rng.normal(size=N), "y": np.exp(rng.normal(size=N).cumsum() / 5)})
    found = harness.select(frame, "y", "sis:size=1", log="y", lags=1, splits=0).predict(frame)["prediction"]
    slope, intercept = np.polyfit(np.log(frame["y"][:-1]), np.log(frame["y"][1:]), 1)
    np.testing.assert_allclose(found, np.exp(intercept + slope * np.log(frame["y"].shift())))


@pytest.mark.parametrize(("family", "score"), [("gaussian", r2_score), ("binomial", roc_auc_score)])
def test_another_cohort_is_scored_as_scikit_learn_scores_it(family, score):
    first, second = messy(0, family), messy(1, family)
    found = harness.select(first, "y", "abess", adjust="crp", validate=second, splits=4)
    figures = found.prediction.set_index(["rows", "selector"])
    own, alone = (figures.loc["validation", name] for name in ("abess", "(covariates alone)"))
    assert own["estimate"] == pytest.approx(score(second["y"], found.predict(second)["prediction"]))
    assert alone["estimate"] < own["low"] < own["estimate"] < own["high"]
    assert figures.loc["held out", "abess"]["estimate"] == pytest.approx(own["estimate"], abs=0.15)
    assert "share of that of crp alone" in " ".join(repr(found).split())
    with pytest.raises(UsageError, match=r"--validate: .* lacks 1 column of the model: mood"):
        harness.select(first, "y", "abess", validate=second.drop(columns="mood"))


@pytest.mark.slow
def test_the_commands_their_files_and_their_errors(cli, tmp_path):
    messy().to_csv(tmp_path / "t.csv", index=False)
    flags = ["--selectors", "abess", "--splits", 2, "--out", "s", "--no-report", "--fdr", 0.05, "--format", "json"]
    done = cli("select", "t.csv", "--target", "y", *flags)
    found = json.loads(done.stdout)
    assert "--fdr is only for --recommend" in done.stderr
    assert {"a", "=site", "smoker"} <= set(found["conclusion"]["supported"])
    assert "150 rows and 9 columns" in found["methods"]
    assert "Zhong" in (tmp_path / "s/methods.txt").read_text().splitlines()[-3]
    cells = [cell for row in openpyxl.load_workbook(tmp_path / "s/effects.xlsx").active for cell in row]
    assert {cell.data_type for cell in cells if cell.value in ("=site", "+south")} == {"s"}
    assert "'=site,'+south" in (tmp_path / "s/effects.csv").read_text()
    assert len(pd.read_csv(io.StringIO(cli("predict", "s", "t.csv").stdout))["prediction"].dropna()) == N

    messy().drop(columns="a").to_csv(tmp_path / "lacking.csv", index=False)
    messy().replace("east", "west").to_csv(tmp_path / "unseen.csv", index=False, sep=";")
    assert "lacks 1 column of the model: a" in cli("predict", "s", "lacking.csv", status=2).stderr
    assert "label 'west' on line" in cli("predict", "s", "unseen.csv", status=2).stderr
    assert "filled the gaps" in cli("predict", "s", "unseen.csv", "--na", "=site=west").stderr
    (tmp_path / "s/models.json").write_text("{}")
    assert "damaged" in cli("predict", "s", "t.csv", status=2).stderr


def test_a_selection_that_predicts_worse_than_the_mean_and_near_copies_are_remarked_on():
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(40, 60))).add_prefix("x")
    frame = frame.join((3 * frame.drop(columns="x0")).round(1).add_suffix("_again"))
    found = harness.select(frame, "x0", "sis:size=12", splits=4)
    assert any("predicts worse than the mean" in line for line in found.notes)
    assert any("near copies" in line and "_again" in line for line in found.notes)
    assert "supports no finding" in found.conclusion["text"]


@pytest.mark.parametrize("family", FAMILIES)
def test_an_estimator_predicts_by_its_coefficients(family):
    X, y, extra = drawn(family, extras=["covariates"])
    y = np.array(["p", "q", "r"])[y.astype(int)] if family_named(family).has_classes else y
    fit = ABESS(family=family).fit(X, y, **extra)
    predictor = X @ fit.coef_.T + extra["covariates"] @ fit.covariate_coef_.T + fit.intercept_
    if family_named(family).has_classes:
        chances = special.softmax(predictor if predictor.ndim > 1 else np.column_stack([0 * predictor, predictor]), 1)
        np.testing.assert_allclose(fit.predict_proba(X, **extra), chances)
        assert fit.predict(X, **extra).tolist() == np.unique(y)[chances.argmax(axis=1)].tolist()
    else:
        np.testing.assert_allclose(fit.predict(X, **extra), np.exp(predictor) if family == "poisson" else predictor)
        assert not hasattr(fit, "predict_proba")
    with pytest.raises(ValueError, match="covariates"):
        fit.predict(X)


def test_the_host_still_asks_a_subclass_that_has_its_own_predict():
    class Shifted(Lasso):
        def predict(self, X):
            return super().predict(X) + 1

    X, y, _ = drawn("gaussian")
    plain, shifted = (outcome_of(each(tune="bic").fit(X, y), Dataset(X, y, test=(X, y))) for each in (Lasso, Shifted))
    assert plain.predicted is None
    np.testing.assert_allclose(shifted.predicted, X @ plain.coef + plain.intercept + 1)


def test_predictions_stay_in_line_with_the_file_and_far_values_are_named(tmp_path, capsys):
    frame = messy()[["a", "b", "crp", "y"]]
    found = harness.select(frame, "y", "abess", splits=0, missing="model", validate=frame)
    assert any("has the table that was fitted" in line for line in found.notes)
    (tmp_path / "new.csv").write_text("a,b,crp\n9,1,1\n,,\n\n-999,1,1\n12,1,1\n")
    predicted = found.predict(tmp_path / "new.csv")["prediction"]
    assert predicted.isna().tolist() == [False, True, False, False]
    assert "a is -999 on line 5, far outside" in capsys.readouterr().err
    found.predict(pd.DataFrame({"a": [9, None], "crp": [1, 2]}))
    assert "filled from b too" in capsys.readouterr().err
