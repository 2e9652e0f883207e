"""`harness explore`. Its error rates are in the calibration report."""

import json
import shlex

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.calibration import exploring
from harness import UsageError
from harness.analysis.exploring.gaps import Contest
from harness.analysis.exploring.regions import Condition, Sample, lowest_region
from harness.discovery.registry import Registry
from harness.output.explore.words import summary
from harness.planning.spaces import Space
from harness.planning.tracks import Factor
from harness.workflows.explore import Question, explore
from tests.host.support import all_fits

pytestmark = pytest.mark.usefixtures("forked_workers")

METHODS = """
    def world(rng, *, n: int = 40, noise: float = 1.0, kind: str = "a"):
        X, coef = rng.normal(size=(n, 12)), 1.0 * (np.arange(12) < 3)
        return harness.Dataset(X, X @ coef + noise * rng.normal(size=n), coef)

    def rival(X, y):
        return np.argsort(-abs(y @ X))[:3]

    def frail(X, y):
        if len(y) > 150:
            raise MemoryError("too many rows")
        return rival(X, y)

    def liar(X, y):
        return {"selected": np.arange(3 if len(y) > 40 else 9), "nominal_fdr": 0.1}
"""
SPACE = "plugin.py::world:n=20..200:noise=0..1:kind=a/b"


def test_a_planted_weakness_is_found_and_a_twin_gives_nothing():
    weakness = exploring.WEAKNESSES[0]
    assert exploring.verdicts(weakness.space, weakness, False, seed=1000)[1]
    assert not exploring.verdicts(weakness.space, None, False, seed=1000)[0]


@settings(max_examples=8)
@given(st.integers(0, 1000))
def test_a_region_has_the_conditions_of_a_step_and_no_other(seed):
    rng, factors = np.random.default_rng(seed), [Factor(name, range=(0, 1), digits=2) for name in "ab"]
    points = pd.DataFrame({"a": rng.random(600), "b": rng.random(600), "c": rng.choice(list("xyz"), 600)})
    leads = -1.0 * ((points["a"] > 0.7) & (points["c"] != "y")).to_numpy()
    region = lowest_region([*factors, Factor("c", levels=list("xyz"))], points, Sample(leads, np.ones(600)))
    assert sorted(region) == [Condition("a", "over", 0.7), Condition("c", "in", ("x", "z"))]


@settings(max_examples=15)
@given(st.floats(0, 1, exclude_max=True))
def test_a_point_lies_in_its_ranges_with_each_parameters_type(quantile):
    registry = Registry()
    space = Space.stated("linear:n=20..25:k=3:rho=0.101..0.999:snr=1..50:design=ar1/block", registry)
    entry = space.entry(point := space.at([quantile] * 4), registry, None)
    assert entry.given == point | {"k": 3}
    assert (type(point["n"]), 20 <= point["n"] <= 25, 0.101 <= point["rho"] <= 0.999) == (int, True, True)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("linear", "nothing varies"),
        ("linear:rho=0.9..0.1", "no range"),
        ("linear:rho=0..2", "rho must be"),
        ("linear:rh=0..1", "did you mean 'rho'"),
        ("linear:n=20..40/80", "not both"),
        ("linear:n=20..40,solar", "one DGP"),
    ],
)
def test_a_bad_space_is_refused(text, cause):
    with pytest.raises(UsageError, match=cause):
        Space.stated(text, Registry())


def test_a_failed_fit_has_the_worst_rate_and_no_loss():
    fits = {"selector": ["a", "b"] * 2, "replicate": [0, 0, 1, 1], "status": ["error", "ok", "ok", "ok"]}
    records = pd.DataFrame(fits | {"dgp": "d", "draw": "x", "value": [np.nan, 0.3, 0.2, 0.1]}).rename(
        columns={"value": "m"}
    )
    of_rate, of_loss = (Contest("a", ["b"], "m", "m", -1, each).pairs(records) for each in (True, False))
    assert (of_rate["own"].tolist(), of_loss["own"].tolist()) == ([1, 0.2], [0.2])


@pytest.mark.slow
def test_the_command_confirms_resumes_and_its_line_repeats_the_figure(cli, plugin, tmp_path):
    plugin(METHODS)
    flags = [
        "explore",
        "--selectors",
        "plugin.py::frail",
        "--against",
        "plugin.py::rival",
        "--dgps",
        SPACE,
        "--budget",
        600,
    ]
    found = json.loads(cli(*flags, "--seed", 3, "--format", "json", status=1).stdout)
    worst, stores = found["behind"][0], list((tmp_path / "reports/explore").glob("*/store.sqlite"))
    assert (found["factors"], found["ahead"], worst["parameters"]["n"] > 150) == (["n"], [], True)
    assert worst["low"] <= worst["difference"] <= worst["high"] < 0
    assert sum(all_fits(each.parent) for each in stores) == found["fits"] <= 600
    assert "is behind plugin.py::rival when n is over 1" in (tmp_path / "reports/explore/report.html").read_text()

    assert json.loads(cli(*flags, "--seed", 3, "--format", "json", "--no-report", status=1).stdout) == found
    assert sum(all_fits(each.parent) for each in stores) == found["fits"]
    cli(*shlex.split(worst["command"])[1:], "--no-report", status=1)
    assert pd.read_csv(tmp_path / "reports/latest/summary.csv")["f1"][1] == pytest.approx(worst["theirs"])


@pytest.mark.slow
def test_a_method_is_held_to_its_own_promise(cli, plugin):
    plugin(METHODS)
    flags = ["--dgps", SPACE, "--budget", 300, "--no-report"]
    said = " ".join(cli("explore", "--selectors", "plugin.py::liar", *flags).stdout.split())
    assert "breaks its promise when n is under 4" in said
    assert "FDR 0.667 against a promised 0.100" in said
    assert "states no nominal_fdr" in cli("explore", "--selectors", "plugin.py::rival", *flags, status=2).stderr


def test_draws_that_are_left_out_are_counted_and_only_is_refused(plugin, tmp_path):
    path = plugin(METHODS)
    flags = {"dgps": [f"{path}::world:n=20..200"], "track": None, "metric": "fp", "budget": 60, "out": tmp_path / "out"}
    explored, _ = explore(Question(selectors=[f"{path}::frail"], against=[f"{path}::rival"], **flags))
    assert "frail in 12% of the space. Such a draw is left out" in " ".join(summary(explored))
    with pytest.raises(UsageError, match="takes no only="):
        explore(Question(selectors=["lasso"], against=["sis:only=n>60"], **flags))
