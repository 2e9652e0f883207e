import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pytest

import harness
from harness.discovery.registry import Registry
from harness.execution.answers import outcome_of
from harness.execution.fitting import Fitter
from harness.planning.entries import resolve
from harness.planning.plan import Plan
from harness.planning.study import Study
from harness.workflows.run import run_plan
from tests.conftest import ROOT
from tests.host.support import all_fits, assert_same_answers, needs_r, posix_only, quick_run

SMALL = {"dgps": "linear:n=30:p=8:k=2", "replicates": 2, "jobs": 1, "report": False}


@pytest.fixture
def script(tmp_path):
    def write(text, name="rival.R"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return str(tmp_path / name)

    return write


def test_with_no_r_there_is_one_line_before_any_work(script, cli, monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    done = cli("run", "--selectors", script("select <- function(X, y) 1"), status=2)
    assert done.stderr.count("\n") == 1
    assert "no Rscript on the PATH" in done.stderr
    assert not (tmp_path / "reports").exists()


@needs_r
@pytest.mark.parametrize("family", ["gaussian", "binomial"])
@pytest.mark.usefixtures("forked_workers")
@pytest.mark.slow
def test_cv_glmnet_gives_what_it_gives_by_itself(family, fitted, draw, tmp_path):
    if not os.environ.get("REQUIRE_R") and subprocess.run(["Rscript", "-e", "library(glmnet)"]).returncode:
        pytest.skip("needs glmnet")
    data = draw(family)
    np.savetxt(tmp_path / "data.txt", np.column_stack([data.y, data.X]), "%.17g")
    program = (
        'd <- as.matrix(read.table("data.txt")); loadNamespace("glmnet") -> g; set.seed(7);'
        f'fit <- glmnet::cv.glmnet(d[, -1], d[, 1], family = "{family}", alpha = 0.7);'
        'cat(sprintf("%.17g", as.vector(coef(fit, s = "lambda.1se"))))'
    )
    printed = subprocess.run(["Rscript", "-e", program], cwd=tmp_path, capture_output=True, text=True, check=True)
    intercept, *coef = map(float, printed.stdout.split())
    outcome = fitted(f"{ROOT}/plugins/example/glmnet.R:alpha=0.7:s=lambda.1se", data)
    assert 0 < outcome.support.sum() < 12
    assert np.array_equal(outcome.support, np.array(coef) != 0)
    assert (outcome.coef, outcome.intercept) == (pytest.approx(coef, rel=1e-10), pytest.approx(intercept, rel=1e-10))


FORMS = """
select <- function(X, y, form = "indices", text = "é") switch(form,
  indices = c(2, 12), integers = c(2L, 12L), mask = seq_len(12) %in% c(2, 12), names = colnames(X)[c(2, 12)],
  coef = c(0, 0.5, rep(0, 9), -2), listed = list(selected = c(2, 12), scores = 12:1, nominal_fdr = 0.1),
  text = if (identical(text, "\\"); stop(\\"ü")) c(2, 12),
  data = list(selected = c(2, 12), diagnostics = list(x = X[3, 5], y = y[90])),
  sorted = sort(setNames(seq_len(12) %in% c(2, 12), colnames(X))), some = c("(Intercept)" = 3, V12 = -2, XV2 = 0.5),
  row = c("(Intercept)" = TRUE, setNames(seq_len(12) %in% c(2, 12), colnames(X))), which = c(V2 = 2L, V12 = 12L),
  shifted = c("(Intercept)" = 1L, V2 = 3L), nothing = NULL, empty = which(c(FALSE)),
  zero = c(0, 3), model = lm(y ~ X), unknown = c(1, NA)
)
"""


@needs_r
def test_the_forms_of_an_answer(script, draw):
    path, data, registry = script(FORMS), draw(), Registry()

    def answer(**parameters):
        (entry,) = resolve("selector", {"name": path} | parameters, registry)
        return outcome_of(Fitter(entry).fit(data, 0)[0], data)

    for form in ("indices", "integers", "mask", "names", "coef", "listed", "sorted", "some", "row", "which"):
        assert np.flatnonzero(answer(form=form).support).tolist() == [1, 11], form
    assert answer(form="some").coef[[1, 11]].tolist() == [0.5, -2]
    with pytest.raises(Exception, match="disagree with their names"):
        answer(form="shifted")
    assert answer(form="text", text='"); stop("ü').support.sum() == 2
    assert answer(form="data").diagnostics == {"x": data.X[2, 4], "y": data.y[89]}
    assert not answer(form="nothing").support.any() | answer(form="empty").support.any()
    for form, message in {"zero": "from 1 to 12, and it gave 0", "model": "returned a lm", "unknown": "NA"}.items():
        with pytest.raises(Exception, match=message):
            answer(form=form)


@needs_r
@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("library(absentpkg)\nselect <- function(X, y) 1", r'install.packages\("absentpkg"\)'),
        ("help <- function(X) absentpkg::f(X)\nselect <- function(X, y) help(X)", "no package absentpkg"),
        ("select <- function(X, y) {\n 1 +* 2 }", "rival.R:2:.*unexpected"),
        ("mine <- function(X, y) 1", "no function select.*::mine"),
        ("quit(status = 3)", "exited with status 3"),
        ("select <- function(X, y, k) 1", "k has no default"),
    ],
    ids=["library", "namespace", "syntax", "no function", "quit", "parameter"],
)
def test_a_script_that_cannot_run_is_refused_before_any_work(text, message, script):
    with pytest.raises(harness.UsageError, match=message):
        resolve("selector", script(text), Registry())


FAULTS = """
select <- function(X, y, how = "ok") {
  if (how == "error") stop("no good")
  if (how == "decline") decline("too few rows")
  if (how == "warn") { warning("careful"); cat("no newline"); sink(tempfile()); closeAllConnections() }
  if (how == "hang") repeat {}
  if (how == "memory") { big <- rnorm(3e7); Sys.sleep(2) }
  if (how == "die") tools::pskill(Sys.getpid(), tools::SIGKILL)
  if (how == "slow") Sys.sleep(0.2)
  list(selected = 1, diagnostics = list(process = Sys.getpid()))
}
"""


@needs_r
@posix_only
@pytest.mark.slow
def test_faults_stay_with_their_fits_and_nothing_is_left_behind(script, tmp_path, monkeypatch):
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setenv("TMPDIR", str(scratch))
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    selectors = f"{script(FAULTS)}:how=ok/error/decline/warn/slow/hang/memory/die/after"
    results = harness.run(selectors, **SMALL | {"replicates": 1}, timeout=3, memory="100M")
    fits = results.fits.set_index(results.fits["selector"].str.partition("=")[2])
    assert fits["status"].tolist() == ["ok", "error", "skipped", "ok", "ok", "timeout", "crash", "crash", "ok"]
    assert fits["message"][["error", "decline"]].tolist() == ["RError: in select(): no good", "too few rows"]
    assert "memory limit" in fits["message"]["memory"]
    assert "R died with SIGKILL" in fits["message"]["die"]
    assert fits["warnings"]["warn"] == "RWarning: careful"
    assert fits["seconds"]["slow"] >= 0.2
    assert results.diagnostics["value"][:3].nunique() == 1
    assert not [each for each in Path(scratch).iterdir() if len(each.name) > len("harness-12345678")]


@needs_r
@pytest.mark.slow
def test_an_edit_is_noticed_and_a_comment_is_not(script, tmp_path):
    main = 'select <- function(X, y) { source("helper.R"); sample(ncol(X), size()) }'
    script("size <- function() 2", "helper.R")
    path, settings = script(main), SMALL | {"out": tmp_path / "run"}
    first = harness.run(path, **settings)
    script(f"# A comment\n{main.replace('; ', chr(10))}")
    assert_same_answers(first, harness.run(path, **settings))
    assert all_fits(tmp_path / "run") == 2
    script("size <- function() 3", "helper.R")
    assert harness.run(path, **settings).fits["n_selected"].tolist() == [3, 3]


@needs_r
@pytest.mark.slow
def test_on_dask_and_with_no_shared_disk(script, tmp_path):
    (tmp_path / "gone").mkdir()
    script("size <- 3", "gone/helper.R")
    path = script('source("helper.R")\nselect <- function(X, y) sample(ncol(X), size)', "gone/rival.R")
    local, plan = harness.run(path, **SMALL), Plan.of(Study.of(selectors=path, backend="dask", **SMALL))
    shutil.rmtree(tmp_path / "gone")
    assert_same_answers(local, run_plan(plan))
    assert local.fits["selected"].nunique() == 2


UNTIDY = """
level <- 1
counter <- local({ calls <- 0; function() calls <<- calls + 1 })
made <- (function(unused) { kept <- 1; function() kept <<- kept + 1 })(stop("never evaluated"))
select <- function(X, y) {
  seen <- c(level = level, calls = counter(), kept = made(), left = exists("left"), option = getOption("mine", 0),
            digits = getOption("digits"), at_home = file.exists("rival.R"), random = runif(1))
  RNGkind("L'Ecuyer-CMRG")
  options(mine = 1, digits = 3)
  setwd(tempdir())
  rm(list = ls(globalenv()), envir = globalenv())
  left <<- TRUE
  list(selected = 1L, diagnostics = seen)
}
"""


def fitter_of(reference):
    return Fitter(resolve("selector", reference, Registry())[0])


@needs_r
def test_each_fit_starts_from_the_state_that_the_script_left(script, draw):
    fitter = fitter_of(script(UNTIDY))
    first, *others = (fitter.fit(draw(), 5)[0].diagnostics_ for _ in range(3))
    assert others == [first, first]
    assert list(first.values())[:-1] == [1, 1, 2, 0, 0, 7, 1]


@needs_r
@pytest.mark.slow
def test_rivals_in_one_script_keep_their_own_files_and_packages(script, draw, tmp_path):
    for name, size in {"a": 1, "b": 4}.items():
        (tmp_path / name).mkdir()
        script(f"size <- function() {size}", f"{name}/common.R")
        script('source("common.R", local = TRUE); select <- function(X, y) seq_len(size())', f"{name}/method.R")
    path = script(
        "a <- local({ source('a/method.R', local = TRUE, chdir = TRUE); select })\n"
        "b <- local({ source('b/method.R', local = TRUE, chdir = TRUE); select })\n"
        "attaching <- function(X, y) { library(splines); 1L }\n"
        "looking <- function(X, y) seq_len(2 + exists('bs'))"
    )
    fitters, data = [fitter_of(f"{path}::{name}") for name in ("a", "b", "attaching", "looking")], draw()
    assert [outcome_of(each.fit(data, 0)[0], data).support.sum() for each in fitters] == [1, 4, 1, 2]


@needs_r
@posix_only
@pytest.mark.parametrize("call", ["parallel::mclapply", "mclapply"])
def test_the_forks_of_mclapply_are_seeded(call, script, draw):
    once = f"unlist({call}(c(a = 1, b = 2), function(i, k) i * k + runif(1), k = 10, mc.cores = 2))"
    fitter = fitter_of(
        script(
            "library(parallel)\n" * (call == "mclapply")
            + f"select <- function(X, y) list(selected = 1L, diagnostics = c(one = {once}, two = {once}))"
        )
    )
    first, again, other = (fitter.fit(draw(), seed)[0].diagnostics_ for seed in (1, 1, 2))
    assert first == again
    assert {name: int(value) for name, value in first.items()} == {"one.a": 10, "one.b": 20, "two.a": 10, "two.b": 20}
    assert len({round(value % 1, 9) for value in (*first.values(), *other.values())}) == 8


@needs_r
def test_named_coefficients_do_not_vanish(script, draw):
    path = script(
        "twice <- function(X, y) c(V1 = 2.5, V3 = 1.5, V1 = 0)\n"
        "single <- function(X, y) matrix(2, dimnames = list('V7', 's1'))"
    )
    data = draw()
    with pytest.raises(Exception, match="two values named V1"):
        fitter_of(f"{path}::twice").fit(data, 0)
    outcome = outcome_of(fitter_of(f"{path}::single").fit(data, 0)[0], data)
    assert (np.flatnonzero(outcome.support).tolist(), outcome.coef[6]) == ([6], 2)


WATCHED = """
depends_on("declared/*.txt")
at_load <- readRDS(file.path("data", "load.rds"))
loaded <- function(X, y) seq_len(at_load)
by_path <- function(X, y) seq_len(parallel::mclapply(1:2, function(i) read.csv("data/k.csv")$k, mc.cores = 2)[[1]])
by_variable <- function(X, y) seq_len(as.integer(Sys.getenv("MY_R_SIZE")))
unseen <- function(X, y) seq_len(file.size(Sys.glob("declared/*")))
rules <- list(usual = function() getExportedValue(paste0("ti", "ny"), "size")())
by_package <- function(X, y) seq_len(rules$usual())
tidy <- function(X, y) { saveRDS(runif(1), file <- tempfile()); readRDS(file); Sys.time(); 1L }
"""


@needs_r
@pytest.mark.slow
def test_what_a_script_reads_and_loads_is_watched(script, tmp_path, monkeypatch):
    for folder in ("data", "declared", "library", "tiny/R"):
        (tmp_path / folder).mkdir(parents=True)
    monkeypatch.setenv("R_LIBS", str(tmp_path / "library"))
    path, sizes = script(WATCHED), dict.fromkeys(("loaded", "by_path", "by_variable", "unseen", "by_package"), 1)

    def change(name, size):
        sizes[name] = size
        if name == "loaded":
            subprocess.run(["Rscript", "-e", f"saveRDS({size}, 'data/load.rds')"], cwd=tmp_path, check=True)
        elif name == "by_package":
            (tmp_path / "tiny/DESCRIPTION").write_text(f"Package: tiny\nVersion: {size}.0\nTitle: T\nLicense: MIT\n")
            (tmp_path / "tiny/NAMESPACE").write_text("export(size)\n")
            (tmp_path / "tiny/R/size.R").write_text(f"size <- function() {size}\n")
            subprocess.run(
                ["R", "CMD", "INSTALL", "-l", "library", "tiny"], cwd=tmp_path, check=True, capture_output=True
            )
        elif name == "by_variable":
            monkeypatch.setenv("MY_R_SIZE", str(size))
        else:
            file, text = ("data/k.csv", f"k\n{size}\n") if name == "by_path" else ("declared/a.txt", "." * size)
            (tmp_path / file).write_text(text)

    # What the script reads as it loads counts for all six of its functions.
    for names, refitted in (
        (list(sizes), 6),
        (["by_path", "by_variable", "by_package"], 3),
        (["loaded"], 6),
        (["unseen"], 6),
    ):
        before = all_fits(tmp_path / "out") if (tmp_path / "out").exists() else 0
        for name in names:
            change(name, sizes[name] + 1)
        selectors = [f"{path}::{name}" for name in (*sizes, "tidy")]
        run = quick_run(selectors, replicates=1, jobs=1, out=tmp_path / "out", trust_stored=True)
        assert run.fits["n_selected"].tolist() == [*sizes.values(), 1]
        assert all_fits(tmp_path / "out") - before == refitted


@needs_r
def test_loading_a_package_takes_none_of_a_fits_time_or_random_numbers(script, draw):
    fitter = fitter_of(
        script("""
            setHook(packageEvent("splines", "onLoad"), function(...) { runif(1); skipped <<- 1e4 })
            skipped <- 0
            clock <- Sys.time
            unlockBinding("Sys.time", baseenv())
            assign("Sys.time", function() clock() + skipped, baseenv())
            select <- function(X, y) {
              loadNamespace(paste0("spli", "nes"))
              list(selected = 1L, diagnostics = c(random = runif(1), skipped = skipped))
            }
        """)
    )
    (first, seconds), (second, _) = (fitter.fit(draw(), 3) for _ in range(2))
    assert first.diagnostics_ == {"random": second.diagnostics_["random"], "skipped": 1e4}
    assert seconds < 1e4
