import sys

import pytest

from harness.tracking import FLOOR, asv_suite
from tests.host.support import PLUGIN

SCENARIO = {"hard": "toy:n=20:mark=0"}


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Installs the quick plugin by entry point, with one edit, and returns asv's view of its selector."""
    (tmp_path / "mine-1.dist-info").mkdir()
    (tmp_path / "mine-1.dist-info/METADATA").write_text("Name: mine\nVersion: 1\n")
    (tmp_path / "mine-1.dist-info/entry_points.txt").write_text("[harness.plugins]\nmine = tracked\n")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def measure(old="", new="", scenario=SCENARIO):
        (tmp_path / "tracked.py").write_text(PLUGIN.read_text().replace(old, new))
        sys.modules.pop("tracked", None)
        suite = asv_suite(scenario, 30, ["top"])()
        arguments = (suite.setup_cache(), "top", "hard")
        suite.setup(*arguments)
        suite.time_fit.setup(*arguments)
        suite.time_fit(*arguments)
        return suite.track_missed_rate(*arguments), suite.track_fdr(*arguments), suite.track_fdr.version

    yield measure
    sys.modules.pop("tracked", None)


@pytest.mark.slow
def test_worse_is_higher_and_an_edit_that_changes_nothing_moves_nothing(install):
    missed, fdr, version = install()
    assert install("It misbehaves", "It may misbehave") == (missed, fdr, version)
    assert install("[-self.size]", "[-1]")[0] > 1.3 * missed
    assert install("[-self.size]", "[-8]")[1] > 1.3 * fdr


def test_a_rate_of_zero_has_a_floor_and_a_changed_scenario_a_new_version(install):
    easy = install(scenario={"hard": "toy:n=2000:mark=0"})
    assert easy[0] == FLOOR
    assert easy[2] != install()[2]


def test_a_failing_fit_fails_and_a_declined_scenario_is_skipped(install):
    with pytest.raises(RuntimeError, match="AssertionError"):
        install("time.sleep(self.pause)", "assert X[0, 0] < 1")
    with pytest.raises(NotImplementedError, match="not for me"):
        install("time.sleep(self.pause)", "misbehave('decline')")
