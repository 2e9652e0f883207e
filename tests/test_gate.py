"""The documented GitHub gate, run as it is written on a scratch repository with a flat layout."""

import os
import subprocess
import sysconfig

import pytest
import yaml

from tests.conftest import ROOT
from tests.host.support import posix_only
from tests.test_documentation import new_environment, shell

pytestmark = [posix_only, pytest.mark.slow]

PROJECT = """
[project]
name = "mine"
version = "1"
[project.entry-points."harness.plugins"]
mine = "mine"
"""
PACKAGE = """
import numpy as np
import harness

class Top:
    size = {size}
    def fit(self, X, y):
        self.scores_ = np.abs(y @ X)
    def get_support(self):
        return self.scores_ >= np.sort(self.scores_)[-self.size]

class Second(Top):
    size = {second}

@harness.hookimpl
def harness_selectors():
    return dict(top=Top, {offers})
"""


@pytest.fixture
def gate(tmp_path):
    """Commits a base and a head, and runs the gate's step. pip is real, and works offline."""
    checkout, temporary, environment = (tmp_path / name for name in ("checkout", "temporary", "environment"))
    (checkout / "mine").mkdir(parents=True)
    temporary.mkdir()
    (checkout / "pyproject.toml").write_text(PROJECT)
    borrowed = f"import site; site.addsitedir({sysconfig.get_path('purelib')!r})"
    (new_environment(environment) / "this_checkout.pth").write_text(borrowed)
    for program in ("pip", "harness"):
        (environment / "bin" / program).write_text(f'#!/bin/sh\nexec {environment}/bin/python -m {program} "$@"\n')
        (environment / "bin" / program).chmod(0o755)

    def commit(size=3, second=2, offers=""):
        (checkout / "mine/__init__.py").write_text(PACKAGE.format(size=size, second=second, offers=offers))
        script = (
            "git init -q; git add .; git -c user.name=t -c user.email=t@example.org commit -qm t; git rev-parse HEAD"
        )
        return shell(script, checkout).strip()

    def run(selectors, **head):
        variables = {
            "PATH": f"{environment / 'bin'}{os.pathsep}{os.environ['PATH']}",
            "BASE": commit(),
            "HARNESS": "selection-harness",
            "SELECTORS": selectors,
            "DGPS": "linear:n=40:p=10:k=3",
            "RUNNER_TEMP": str(temporary),
            "GITHUB_WORKSPACE": str(checkout),
            "GITHUB_STEP_SUMMARY": str(tmp_path / "summary"),
            **dict.fromkeys(("PIP_NO_INDEX", "PIP_NO_DEPS", "PIP_DISABLE_PIP_VERSION_CHECK"), "1"),
            "PIP_NO_BUILD_ISOLATION": "0",  # which is how pip spells "no isolation"
        }
        commit(**head)
        step = yaml.safe_load((ROOT / "docs/regression-gate.yml").read_text())["jobs"]["gate"]["steps"][-1]["run"]
        step = step.replace("harness compare", "harness compare --metrics tpr,fdr")  # no test depends on a clock
        command = ["bash", "-eo", "pipefail", "-c", step]
        done = subprocess.run(command, cwd=checkout, env=os.environ | variables, capture_output=True, text=True)
        assert {each.name for each in checkout.iterdir()} <= {
            ".git",
            "build",
            "mine",
            "mine.egg-info",
            "pyproject.toml",
        }
        return done.returncode, (tmp_path / "summary").read_text() + done.stderr

    return run


def test_a_pull_request_that_adds_a_selector_passes(gate):
    status, summary = gate("top,second", offers="second=Second")
    assert status == 0, summary
    assert "not compared: `second`" in summary
    assert "| top | tpr |" in summary


def test_a_pull_request_that_loses_power_fails(gate):
    status, summary = gate("top", size=1)
    assert status == 1
    assert "1 regression" in summary
