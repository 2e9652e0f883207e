import json
import subprocess
import sys

import pytest

import harness
from harness.analysis.compare import compare
from tests.host.support import PLUGIN, quick_run

pytestmark = pytest.mark.usefixtures("forked_workers")

SELECTOR = """
    import time

    class Mine:
        def __init__(self, random_state=None):
            self.random_state = random_state
        def fit(self, X, y):
            {extra}
            rng = np.random.default_rng(self.random_state)
            self.support_ = rng.random(X.shape[1]) < np.where(np.arange(X.shape[1]) < 3, {power}, {false})
        def get_support(self):
            return self.support_

    @harness.hookimpl
    def harness_selectors():
        return dict(mine=Mine)
"""


@pytest.fixture
def version(plugin, tmp_path):
    def run(name, power=0.9, false=0.07, extra="pass", **settings):
        path = plugin(SELECTOR.format(power=power, false=false, extra=extra))
        return quick_run("mine", **{"plugins": [PLUGIN, path], "replicates": 60, "out": tmp_path / name} | settings)

    return run


def with_times(results, factor):
    """The same run as if it had taken that much longer, with noise. No test depends on a clock."""
    results.records["seconds"] = factor * (0.01 + 0.001 * ((results.records["replicate"] * int(7 * factor)) % 5))
    return results


def verdicts(old, new, factor=1, **options):
    return {
        each.metric: each.verdict for each in compare(with_times(old, 1), with_times(new, factor), **options).changes
    }


@pytest.mark.slow
def test_a_slowdown_a_halved_tpr_and_a_doubled_fdr_are_each_caught(version):
    old = version("old")
    assert verdicts(old, version("slow"), factor=3) == {"tpr": "same", "fdr": "same", "seconds": "regression"}
    assert verdicts(old, version("blind", power=0.45))["tpr"] == "regression"
    careless = version("careless", false=0.18)
    assert verdicts(old, careless) == {"tpr": "same", "fdr": "regression", "seconds": "same"}
    assert verdicts(careless, old)["fdr"] == "improvement"
    assert verdicts(old, careless, thresholds={"fdr": 0.5})["fdr"] == "negligible"


def test_unchanged_runs_pass_on_twenty_settings():
    old, new = (quick_run(dgps={"name": "toy", "n": list(range(20, 40))}, jobs=jobs) for jobs in (1, 2))
    comparison = compare(old, new, ["tpr", "fdr"])
    assert (comparison.regressions, [each.verdict for each in comparison.changes]) == (0, ["same"] * 40)


def test_fits_that_newly_fail_or_are_missing_are_regressions(version):
    old = version("old")
    for name, changes, reason in [
        ("failing", {"extra": "assert X[0, 0] < 1"}, "error: AssertionError"),
        ("declining", {"extra": "raise harness.Decline('no')"}, "skipped: no"),
        ("shorter", {"replicates": 50}, "missing"),
    ]:
        comparison = compare(old, version(name, **changes), ["tpr"])
        assert [loss.reason for loss in comparison.losses] == [reason]
        assert comparison.regressions == 1


def test_runs_that_share_no_draws_are_refused_with_the_reason(version):
    old = version("old", replicates=3)
    for settings, reason in (({"seed": 1}, "seeds are 0 and 1"), ({"dgps": "toy:p=12"}, "no DGP in common")):
        with pytest.raises(harness.UsageError, match=reason):
            compare(old, version("new", replicates=3, **settings))


def test_times_from_another_machine_are_not_judged(version):
    old, new = with_times(version("old"), 1), with_times(version("new"), 3)
    new.records["machine"] = "elsewhere"
    comparison = compare(old, new)
    assert comparison.regressions == 0
    assert "different machines" in comparison.notes[0]


def test_the_commands_status_and_formats(version, cli):
    version("old"), version("new", power=0.45)
    assert "No regression." in cli("compare", "old", "old").stdout
    assert "| mine | tpr |" in cli("compare", "old", "new", "--format", "markdown", status=1).stdout
    found = json.loads(cli("compare", "old", "new", "--metrics", "tpr", "--format", "json", status=1).stdout)
    assert found["changes"][0]["low"] < found["changes"][0]["change"] < found["changes"][0]["high"] < 0
    cli("compare", "old", "new", "--metrics", "tpr", "--threshold", "tpr=0.9")
    assert "did you mean 'tpr'" in cli("compare", "old", "new", "--threshold", "tprr=1", status=2).stderr


@pytest.mark.slow
def test_harness_time_writes_a_file_that_pyperf_compares(cli, tmp_path):
    flags = ["--plugin", PLUGIN, "--selectors", "top:size=2/3,top:fault=decline", "--dgps", "toy:mark=1"]
    assert "skipped" in cli("time", *flags, "--processes", 2, "--values", 1, "-o", "a.json").stderr
    command = [sys.executable, "-m", "pyperf", "compare_to", "-v", "a.json", "a.json"]
    compared = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stdout
    assert "top:size=2 on toy:mark=1" in compared
    assert "top:size=3 on toy:mark=1" in compared


def test_few_draws_catch_a_collapse_and_otherwise_say_that_they_are_too_few(version, cli):
    (
        version("old", power=1, replicates=5),
        version("blind", power=0, replicates=5),
        version("weak", power=0.7, replicates=5),
    )
    assert "1 regression" in cli("compare", "old", "blind", "--metrics", "tpr", status=1).stdout
    assert "too few draws to be judged" in cli("compare", "old", "weak", "--metrics", "tpr").stdout
