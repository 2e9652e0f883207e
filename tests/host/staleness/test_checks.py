"""The check by refitting, one draw for each replicate, and what the watch must leave alone."""

import os
import sqlite3
import time

import pandas as pd
import pytest

import harness
from harness.analysis.compare import compare
from harness.analysis.ranking import Ranking
from harness.scratch import temporary_folder
from tests.host.support import PLUGIN, all_fits, quick_run

pytestmark = pytest.mark.usefixtures("forked_workers")

# The size of a file is something that no watch sees.
UNSEEN = """
import os, time
HERE = os.path.dirname(__file__)
def knob(): return os.path.getsize(HERE + "/knob")
def top(X, y, more=0):
    with open(HERE + "/calls", "a") as log: print(X.shape[1], file=log)
    return {answer}
def dgp(rng, p=6):
    X, coef = rng.standard_normal((40, p)), np.eye(p)[0]
    test, stated = (X.copy(), X @ coef), dict()
    {draw}
    return harness.Dataset(X, X @ coef, coef, test=test, **stated)
def first(X, y): return [np.abs(y @ X).argmax()]
def same(X, y): return first(X, y)
"""


@pytest.fixture
def project(plugin, tmp_path, capsys):
    class Project:
        out = tmp_path / "out"

        def write(self, answer="list(range(knob() + more))", draw="pass"):
            self.path = plugin(UNSEEN.format(answer=answer, draw=draw))
            self.turn(1)

        def turn(self, size):
            (tmp_path / "knob").write_text("." * size)

        def run(self, selectors="top", dgps=None, **settings):
            (tmp_path / "calls").write_text("")
            named = [f"{self.path}::{each}" for each in selectors.split(",")]
            results = quick_run(named, dgps or f"{self.path}::dgp", **{"out": self.out, "jobs": 1} | settings)
            self.calls, self.said = (tmp_path / "calls").read_text().split(), " ".join(capsys.readouterr().err.split())
            return results

    return Project()


@pytest.mark.slow
def test_three_fits_of_a_method_are_repeated_over_different_settings_unless_they_are_trusted(project, cli):
    project.write()
    study = {"selectors": "top:more=0/1/2/3", "dgps": "toy:p=10/11/12/13"}
    first = project.run(**study)
    assert project.run(**study).fits.equals(first.fits)
    assert len(project.calls) == len(set(project.calls)) == 3
    project.turn(2)
    assert project.run(**study, trust_stored=True).fits.equals(first.fits)
    for command in (
        ["run", "out/study.toml", "--dry-run"],
        ["run", "out/study.toml", "--trust-stored"],
        ["report", "out"],
    ):
        cli(*command)
    harness.load(project.out)
    assert (project.out.parent / "calls").read_text() == ""


def test_one_difference_outdates_the_method_at_all_parameters_and_no_other(project):
    project.write()
    project.run("top:more=0/1,first", "toy")
    project.turn(3)
    assert project.run("top,first", "toy").summary["n_selected"].tolist() == [3, 1]
    assert "a stored fit, made again, differs in its selection" in project.said
    assert all_fits(project.out) == 24
    assert project.run("top:more=1", "toy", trust_stored=True).summary["n_selected"].item() == 4
    assert harness.load(project.out, revision=1).summary["n_selected"].tolist() == [1, 2, 1]


@pytest.mark.parametrize(
    ("part", "words"),
    [
        ("'coef': np.eye(10)[0] * knob()", "coefficients"),
        ("'scores': np.arange(10.0) ** knob()", "scores"),
        ("'diagnostics': {'steps': knob(), 'clock': time.time()}", "diagnostic steps"),
    ],
)
def test_the_whole_answer_is_compared(project, part, words):
    project.write(answer=f"{{'selected': [0], {part}}}")
    project.run(dgps="toy")
    project.run(dgps="toy")
    assert all_fits(project.out) == 6
    project.turn(2)
    project.run(dgps="toy")
    assert f"differs in its {words}" in project.said
    assert all_fits(project.out) == 12


@pytest.mark.parametrize(
    "answer",
    ["np.random.default_rng().random(X.shape[1]) < 0.5", "[len(top.__dict__.setdefault('seen', []).__iadd__([1]))]"],
)
def test_a_method_that_differs_from_itself_is_named_once_and_kept(project, answer):
    project.write(answer=answer)
    first = project.run(dgps="toy:p=60")
    for is_named in (True, False):
        assert project.run(dgps="toy:p=60").fits.equals(first.fits)
        assert project.said.count("plugin.py::top is not repeatable") == is_named
    assert project.calls == []


@pytest.mark.parametrize(
    "draw",
    [
        "X[20, 3] += knob()",
        "test[1][5] += knob()",
        "coef = np.eye(p)[knob()]",
        "stated['noise_variance'] = knob()",
        "stated['covariance'] = knob() * np.eye(p)",
    ],
)
@pytest.mark.parametrize("trust_stored", [False, True])
def test_a_selector_added_after_a_dgp_changed_unseen_is_not_paired_with_older_draws(project, draw, trust_stored):
    project.write(draw=draw)
    before = project.run("first").records
    project.turn(2)
    after = project.run("first,same", trust_stored=trust_stored).records
    assert len(after) == 12
    assert after["draw"].nunique() == 6
    assert not set(after["draw"]) & set(before["draw"])
    assert "plugin.py::dgp has changed (a stored draw, made again, differs in its data)" in project.said


UNSEEDED = "X = np.random.default_rng().standard_normal(X.shape)"


def test_an_unseeded_dgp_is_named_once_and_its_selectors_still_share_each_draw(project):
    project.write(draw=UNSEEDED)
    assert project.run("first,same", replicates=1, jobs=2).records["draw"].nunique() == 1
    project.run("first,same", replicates=1)
    assert "plugin.py::dgp is not repeatable" in project.said
    stored = all_fits(project.out)
    project.run("first,same", replicates=1)
    assert ("repeatable" in project.said, all_fits(project.out)) == (False, stored)
    assert project.run("first,same,top", replicates=3).records["draw"].nunique() == 3


def test_merge_and_compare_refuse_other_draws(project, cli, tmp_path):
    project.write(draw="X[20, 3] += knob()")
    old = project.run("first", out=tmp_path / "a")
    project.run("same", out=tmp_path / "b")
    project.turn(2)
    project.run("same", out=tmp_path / "c")
    cli("merge", "a", "b", "--out", "fine", "--no-report")
    assert "DGP plugin.py::dgp gave other data in c" in cli("merge", "a", "c", "--out", "bad", status=2).stderr
    assert not (tmp_path / "bad/store.sqlite").exists()
    with pytest.raises(harness.UsageError, match="share no draws"):
        compare(old, project.run("first", out=tmp_path / "d"))


def test_fits_that_were_stored_on_unlike_draws_are_not_ranked_and_are_made_again(project, cli):
    project.write()
    project.run("first,same")
    with sqlite3.connect(project.out / "store.sqlite") as db:  # as a store of format 1 could have them
        db.execute("UPDATE fits SET draw = 'other', checksum = NULL WHERE replicate < 2 AND id % 2")
    ranking = Ranking.of(harness.load(project.out).records)
    assert ranking.replicates == (2, 3, 4, 5)
    assert "unlike data in 2 replicates" in " ".join(cli("report", "out").stdout.split())
    assert Ranking.of(project.run("first,same", trust_stored=True).records).replicates == tuple(range(6))
    assert all_fits(project.out) == 16


def test_shards_merge_with_what_they_used_unless_that_differs(project, cli, tmp_path, monkeypatch):
    project.write(answer="[int(os.environ['MY_COLUMN'][-1])]")
    for name, shard, value in (("a", "1/2", "secret-1"), ("b", "2/2", "secret-1"), ("c", "2/2", "secret-2")):
        monkeypatch.setenv("MY_COLUMN", value)
        project.run(shard=shard, out=tmp_path / name)
    assert "the environment variable MY_COLUMN" in cli("merge", "a", "c", "--out", "bad", status=2).stderr
    cli("merge", "a", "b", "--out", "out", "--no-report")
    assert not any(b"secret" in each.read_bytes() for each in project.out.iterdir())
    assert "(the environment variable MY_COLUMN)" in " ".join(cli("run", "out/study.toml", "--dry-run").stdout.split())
    monkeypatch.setenv("MY_COLUMN", "secret-1")
    project.run(trust_stored=True)
    assert project.calls == []


def test_a_methods_own_files_and_the_shells_variables_put_nothing_out_of_date(plugin, tmp_path, monkeypatch):
    path = plugin("""
        import glob, os, pathlib, sqlite3, subprocess, sys, tempfile
        HERE = os.path.dirname(__file__)
        def top(X, y):
            with tempfile.TemporaryDirectory() as folder:
                np.save(folder + "/X.npy", X)
                np.load(folder + "/X.npy")
            program = "import time; open('made', 'w').write(str(time.time()))"
            subprocess.run([sys.executable, "-S", "-c", program], cwd=HERE, env=os.environ | {})
            open(HERE + "/made").read()
            with sqlite3.connect(HERE + "/log.db") as db:
                db.execute("CREATE TABLE IF NOT EXISTS log (n)")
                db.execute("INSERT INTO log VALUES (1)")
            glob.glob(HERE + "/*.prior"), list(pathlib.Path(HERE).rglob("*.prior"))
            os.getenv("SLURM_JOB_ID"), dict(os.environ), os.cpu_count()
            return [0]
    """)
    for number in ("1", "2", "3"):
        monkeypatch.setenv("SLURM_JOB_ID", number)
        monkeypatch.setenv("UNRELATED", number)
        (tmp_path / f"{number}.log").touch()
        quick_run(f"{path}::top", out=tmp_path / "out", replicates=2, jobs=1, trust_stored=True)
    assert all_fits(tmp_path / "out") == 2


READING = """
import os
HERE, KEPT = os.path.dirname(__file__), []
def size():
    if not KEPT: KEPT.append(int(open(HERE + "/n.txt").read()))
    return KEPT[0]
def top(X, y, more=0): return list(range(size() + more))
def other(X, y): return [0]
"""


def save(path, text):
    path.write_text(text)
    os.utime(path, (time.time() - 5,) * 2)


def test_a_file_that_is_read_once_counts_for_all_who_share_it_and_moves_with_them(plugin, tmp_path):
    for folder, size in (("a", 1), ("b", 1), ("b", 3)):
        (tmp_path / folder).mkdir(exist_ok=True)
        path = plugin(READING, f"{folder}/plugin.py")
        save(tmp_path / folder / "n.txt", str(size))
        run = quick_run(f"{path}::top:more=0/1,{path}::other", out=tmp_path / "out", jobs=1, trust_stored=True)
        assert run.summary["n_selected"].tolist() == [size, size + 1, 1]
    assert all_fits(tmp_path / "out") == 30


def test_a_metric_that_reads_a_file_scores_again_when_that_changes(plugin, tmp_path):
    hook = "@harness.hookimpl\ndef harness_metrics(): return {'mine': harness.Metric(lambda outcome: size(), None)}"
    for size in (1, 2, 1):
        save(tmp_path / "n.txt", str(size))
        assert set(quick_run(plugins=[PLUGIN, plugin(READING + hook)], out=tmp_path / "out").fits["mine"]) == {size}
    assert all_fits(tmp_path / "out") == 6


EDITING = """
import os
def edit(name, text):
    # As its author would: not by this process, and long enough ago.
    path = os.path.join(os.path.dirname(__file__), name)
    if os.path.exists(os.path.dirname(path) + "/editing"):
        os.posix_spawnp("sh", ["sh", "-c", f"echo '{text}' > {path}; touch -t 200001010000 {path}"], {}) and os.wait()
def late(X, y):
    edit("tuning_of_mine.py", "K = 4")
    import tuning_of_mine
    edit("tuning_of_mine.py", "K = 1")
    return list(range(tuning_of_mine.K))
def reading(X, y):
    size = int(open(os.path.dirname(__file__) + "/n.txt").read())
    return list(range(size))
def editor(X, y): return edit("n.txt", "4") or [0]
"""


@pytest.mark.skipif(os.name != "posix", reason="needs a POSIX shell")
@pytest.mark.parametrize("selectors", ["late", "reading,editor"])
def test_what_is_edited_during_a_run_and_put_back_leaves_no_fit_behind(tmp_path, monkeypatch, selectors):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr("sys.dont_write_bytecode", True)
    module = f"edited_{selectors[:4]}"
    (tmp_path / f"{module}.py").write_text(EDITING)
    (tmp_path / "editing").touch()
    sizes = []
    for _ in range(2):
        save(tmp_path / "tuning_of_mine.py", "K = 1\n")
        save(tmp_path / "n.txt", "1")
        named = [f"{module}.{each}" for each in selectors.split(",")]
        fits = quick_run(named, out=tmp_path / "out", replicates=2, jobs=1, trust_stored=True).fits
        sizes.append(fits["n_selected"].tolist()[:2])
        (tmp_path / "editing").unlink(missing_ok=True)
    assert sizes == [[pd.NA, pd.NA] if selectors == "late" else [1, 4], [1, 1]]


def test_what_a_killed_run_left_is_removed_by_the_next_and_a_living_ones_is_not(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    (abandoned := tmp_path / "harness-old").mkdir()
    (tmp_path / "out").mkdir()
    drafts = [tmp_path / "out" / f".{writer}.results.csv" for writer in (4_999_999, os.getppid())]
    with temporary_folder() as living:
        for file in (abandoned / ".harness-in-use", *living.iterdir(), *drafts):
            file.touch()
            os.utime(file, (0, 0))
        quick_run(out=tmp_path / "out", jobs=1)
        quick_run(jobs=1)
        assert [each.exists() for each in (abandoned, living, *drafts)] == [False, True, False, True]


def test_a_library_counts_for_each_method_whose_own_library_imports_it(plugin, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(site := tmp_path / "site-packages")
    monkeypatch.setattr("sys.dont_write_bytecode", True)
    path = plugin("".join(f"def {name}(X, y):\n import {name}_lib\n return {name}_lib.pick()\n" for name in "ab"))
    outer = "import inner_lib\ndef pick(): return list(range(inner_lib.N))"
    for size in (1, 3):
        for name, text, version in (("a_lib", outer, 1), ("b_lib", outer, 1), ("inner_lib", f"N = {size}", size)):
            (site / f"{name}-1.dist-info").mkdir(parents=True, exist_ok=True)
            (site / f"{name}-1.dist-info/METADATA").write_text(f"Name: {name}\nVersion: {version}\n")
            (site / f"{name}.py").write_text(text)
        run = quick_run(f"{path}::a,{path}::b", out=tmp_path / "out", jobs=1, trust_stored=True)
        assert run.summary["n_selected"].tolist() == [size, size]
