"""The clock is a fake one, which only the code under test moves."""

import builtins
import types

import numba
import pytest

import harness
from harness.execution import stopwatch
from harness.execution.limits import PAUSED, RESUMED, Limits


@pytest.fixture
def clock(monkeypatch):
    fake = types.SimpleNamespace(now=0.0)
    fake.perf_counter = lambda: fake.now
    monkeypatch.setattr(stopwatch, "time", fake)
    return fake


def test_a_first_calls_imports_are_not_timed(clock, tmp_path, monkeypatch):
    (tmp_path / "slow_to_import.py").write_text("from harness.execution.stopwatch import time\ntime.now += 100")
    monkeypatch.syspath_prepend(tmp_path)

    def fit():
        import slow_to_import  # noqa: F401

        clock.now += 2

    assert stopwatch.seconds_of(fit, first_call=True) == 2
    assert clock.now == 102


def test_compilation_is_not_timed(clock):
    def compiling(_):
        clock.now += 100

    def fit():
        with stopwatch.numba_listener("numba:compile", compiling, lambda _: None):
            seconds = numba.njit(lambda: 2)()
        clock.now += seconds

    measured = stopwatch.seconds_of(fit, first_call=False)
    assert clock.now > 100
    assert measured == 2


@pytest.mark.slow
def test_compilation_during_a_fit_counts_towards_neither_limit(plugin):
    slow_to_compile = """
        import time

        import numba
        from numba.core import event

        KEPT = []

        class Slow(event.Listener):
            def on_start(self, _):
                KEPT.append(np.ones(20_000_000))
                time.sleep(1.5)

            def on_end(self, _):
                pass

        def mine(X, y, after=0.0):
            with event.install_listener("numba:compile", Slow()):
                first = numba.njit(lambda: 0)()
            time.sleep(after)
            return [first]
    """
    selectors = f"{plugin(slow_to_compile)}::mine:after=0/30"
    results = harness.run(selectors, "linear:n=9:p=3:k=1", replicates=1, jobs=1, timeout=1, memory="100M")
    assert results.fits["status"].tolist() == ["ok", "timeout"]


@pytest.mark.parametrize(("importer", "pauses"), [("harness.model.binomial", 1), ("harness_dgps", 1), ("mine", 0)])
def test_only_our_own_imports_pause_the_limits_and_only_once(importer, pauses, monkeypatch):
    monkeypatch.setattr(builtins, "__import__", builtins.__import__)
    sent = []
    Limits(sent.append, None).excuse_own_imports()
    exec("from json import decoder\nfrom json import decoder", {"__name__": importer})
    assert [kind for kind, _ in sent] == [PAUSED, RESUMED] * pauses
