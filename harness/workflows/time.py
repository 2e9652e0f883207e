"""`harness time`: pyperf's calibrated, multi-process timing of a fit.

pyperf runs this module again for each of its processes, so the study reaches them through the environment.
"""

import contextlib
import functools
import io
import json
import os
import subprocess
import sys
import time
from pathlib import Path

import pyperf

from ..adapters.fitted import own_seconds
from ..contract import Decline
from ..environments import for_timing
from ..errors import UsageError, describe
from ..execution import fitting
from ..messages import note
from ..output.files import replacing
from ..output.ownership import check_replaceable
from ..planning.entry import Entry
from ..planning.plan import Plan
from ..planning.seeds import selector_seed
from ..planning.study import Study

_REQUEST = "HARNESS_TIME_REQUEST"


def time_selectors(plan: Plan, output: Path, processes: int, values: int) -> bool:
    """Time each selector on each DGP's first draw, into a pyperf file. False if a fit failed."""
    check_replaceable([output])
    settings = plan.study.settings()
    cases, succeeded = [], True
    for dgp in plan.dgps:
        for selector in (each for each in plan.selectors if each.runs_on(dgp)):
            name = f"{selector.label} on {dgp.label}"
            case = json.dumps(settings | {"selectors": [selector.as_setting()], "dgps": [dgp.as_setting()]})
            try:
                _Case(plan, selector, dgp).seconds(1)
            except Decline as reason:
                note(f"{name}: skipped ({reason})")
            except Exception as error:
                note(f"{name}: failed with {describe(error)}")
                succeeded = False
            else:
                cases.append((name, case))
    if not cases:
        if succeeded:
            raise UsageError("there is nothing to time")
        return False
    with replacing(output) as draft:
        for case_and_name in cases:
            options = [f"--processes={processes}", f"--values={values}", f"--append={draft}", "--copy-env", "--quiet"]
            environment = for_timing() | {_REQUEST: json.dumps(case_and_name)}
            succeeded &= subprocess.run([sys.executable, "-m", __name__, *options], env=environment).returncode == 0
    return succeeded


class _Case:
    def __init__(self, plan: Plan, selector: Entry, dgp: Entry) -> None:
        self.fitter, self.data = fitting.Fitter(selector), fitting.draw(dgp, plan.study.seed, 0)
        self.seed = selector_seed(plan.study.seed, dgp.seed_key, 0, selector.seed_key)

    def seconds(self, loops: int) -> float:
        total = 0.0
        for _ in range(loops):
            estimator, fit, _ = self.fitter.prepare(self.data, self.seed)
            start = time.perf_counter()
            fit()
            elapsed = time.perf_counter() - start
            total += own_seconds(estimator) or elapsed
        return total


def _run_under_pyperf() -> None:
    name, settings = json.loads(os.environ[_REQUEST])

    @functools.cache
    def case() -> _Case:
        with contextlib.redirect_stderr(io.StringIO()):  # the first process has already said it
            plan = Plan.of(Study.of(**json.loads(settings)), is_one_fit=True)
        ready = _Case(plan, plan.selectors[0], plan.dgps[0])
        ready.seconds(1)  # whatever is compiled or imported on first use
        return ready

    pyperf.Runner(program_args=("-m", "harness.workflows.time")).bench_time_func(
        name, lambda loops: case().seconds(loops)
    )


if __name__ == "__main__":
    _run_under_pyperf()
