"""`make league` refits what has changed, and nothing else."""

import re
import sys
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
from click.testing import CliRunner

from benchmarks.league import shipping
from benchmarks.league.__main__ import main
from harness import UsageError
from harness.planning import tracks
from harness.workflows.league import reference
from harness_selectors import ETLasso
from tests.host.league.support import shipped

ALL = ["sis:size=9", "sis:size=8", "abess"]


@pytest.fixture
def small(tmp_path, forked_workers):
    return shipped(tmp_path)


@pytest.fixture
def refitted(small, monkeypatch):
    """The selectors of each run after the first shipping."""
    runs, run_plan = [], shipping.run_plan

    def noted(plan):
        runs.append([each.label for each in plan.selectors])
        return run_plan(plan)

    monkeypatch.setattr(shipping, "run_plan", noted)
    return runs


def edit(monkeypatch, name):
    """As if this rival's code had changed."""
    plan_of = shipping.plan_of

    def edited(*arguments, **given):
        plan = plan_of(*arguments, **given)
        others = [replace(each, version="edited") if each.name == name else each for each in plan.selectors]
        return replace(plan, selectors=others)

    monkeypatch.setattr(shipping, "plan_of", edited)


def files_of(suite):
    return {file.name: file.read_bytes() for file in suite.folder.iterdir()}


def test_only_a_new_rival_is_fitted_beside_the_yardstick(small, refitted, tmp_path):
    files, before = files_of(small), reference.shipped_fits(small).query("selector == 'sis:size=8'")
    assert (files_of(shipped(tmp_path)), refitted) == (files, [])
    after = reference.shipped_fits(shipped(tmp_path, rivals=small.rivals | {"et": ["et-lasso"]}))
    assert refitted == [["et-lasso", "abess"]] * 2
    assert after.query("selector == 'sis:size=8'").reset_index(drop=True).equals(before.reset_index(drop=True))
    assert (after["selector"] == "et-lasso").sum() == 9
    assert not list((tmp_path / "fits").iterdir())


def test_a_yardstick_that_has_become_quicker_shows_as_quicker(tmp_path, monkeypatch, forked_workers):
    fits_of, seconds = reference.fits_of, {"abess": 8.0, "sis:size=9": 1.0, "sis:size=8": 1.0}
    monkeypatch.setattr(
        reference, "fits_of", lambda *of: fits_of(*of).assign(seconds=lambda f: f.selector.map(seconds))
    )
    shipped(tmp_path)
    edit(monkeypatch, "abess")
    seconds |= {"abess": 3 * 4.0, "sis:size=9": 3 * 1.0}  # on a slower machine
    times = reference.shipped_fits(shipped(tmp_path)).groupby("selector")["seconds"].mean().dropna()
    assert times.to_dict() == {"abess": 4, "sis:size=9": 1, "sis:size=8": 1}


@pytest.mark.parametrize(("library", "runs"), [("numpy", [ALL, ALL]), ("selection-harness", [])])
def test_the_caption_names_only_libraries_that_made_the_fits(small, refitted, tmp_path, monkeypatch, library, runs):
    upgraded = shipping.versions_here() | {library: "99"}
    monkeypatch.setattr(shipping, "versions_here", lambda: upgraded)
    assert reference.shipped_entries(shipped(tmp_path))["made_with"] == upgraded
    assert refitted == runs


def test_a_redefined_metric_refits_all_and_edited_anchors_do_not(small, refitted, tmp_path, monkeypatch):
    monkeypatch.setattr(shipping.anchors, "__file__", __file__)
    shipped(tmp_path)
    monkeypatch.setattr(shipping, "version_of", lambda _: "raised")
    shipped(tmp_path)
    assert refitted == [["abess"], ["abess"], ALL, ALL]


def test_an_edit_that_is_undone_after_ctrl_c_leaves_no_results_behind(small, refitted, tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as meanwhile:
        edit(meanwhile, "sis")
        meanwhile.setattr(shipping, "best_entries", interrupt)
        with pytest.raises(KeyboardInterrupt):
            shipped(tmp_path)
    shipped(tmp_path)
    assert refitted == [ALL, ALL]


@pytest.mark.parametrize(
    ("name", "damage"),
    [
        ("fits.csv.gz", lambda file: pd.read_csv(file)[1:].to_csv(file, index=False)),
        ("practice-fits.csv.gz", lambda file: file.write_bytes(file.read_bytes()[:60])),
        ("practice-draws.csv.gz", Path.unlink),
        ("entries.json", Path.unlink),
        ("entries.json", lambda file: file.write_text("{}")),
    ],
)
def test_a_missing_or_damaged_file_is_made_again(small, tmp_path, name, damage):
    def content():
        suites = small, replace(small, is_practice=True)
        frames = [read(each) for each in suites for read in (reference.shipped_fits, reference.shipped_draws)]
        answers = [each.drop(columns="seconds", errors="ignore").to_csv() for each in frames]
        return answers, reference.shipped_entries(small)["entries"]

    before = content()
    damage(small.folder / name)
    shipped(tmp_path)
    assert content() == before


@pytest.mark.parametrize(
    ("right", "slip", "message"),
    [
        ('"sis:size=5"', '"sis:sise=5"', "did you mean 'size'"),
        ('"sis:size=5"', '"sis:size=5', "cannot read .*league.toml: .*line"),
        ('"sis:size=5"', '"sis"', "continuous: these forms repeat another.*: sis"),
        ('"solar:holdout=true"', '"solar:subsamples=10"', "repeat another.*: solar:subsamples=10"),
        ('without = ["t-rex"', 'without = ["t-rx"', "of the binary track 't-rx'; did you mean 't-rex'"),
        ('with = ["k"', 'with = ["kk"', "of the nonlinear track 'kk'"),
    ],
)
def test_a_slip_in_the_rules_is_named(tmp_path, monkeypatch, right, slip, message):
    rules = (tracks.installed_rulebook().folder / "league.toml").read_text(encoding="utf-8")
    (tmp_path / "league").mkdir()
    (tmp_path / "league/league.toml").write_text(rules.replace(right, slip), encoding="utf-8")
    monkeypatch.setattr(tracks, "study_folders", lambda: [tmp_path])
    monkeypatch.setattr(shipping, "run_plan", None)
    done = CliRunner().invoke(main, ["--write", str(tmp_path / "league.md")])
    assert done.exit_code == 1
    assert re.search(message, done.output)


@pytest.mark.skipif(sys.platform != "linux", reason="needs forked workers")
def test_a_failure_rewrites_nothing_and_is_tried_again(small, tmp_path, monkeypatch):
    rivals, files = small.rivals | {"et": ["et-lasso"]}, files_of(small)
    with monkeypatch.context() as meanwhile:
        meanwhile.setattr(ETLasso, "_select", lambda *_: 1 / 0)  # which the forked workers inherit
        with pytest.raises(UsageError, match="a rival failed"):
            shipped(tmp_path, rivals=rivals)
    assert files_of(small) == files
    assert set(reference.shipped_fits(shipped(tmp_path, rivals=rivals))["status"]) == {"ok"}
