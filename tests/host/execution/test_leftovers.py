"""What comes from outside a fit is not held against it, and nothing outlives its worker."""

import os
import signal
import subprocess
import sys
import time

import psutil
import pytest

import harness
from tests.host.support import PLUGIN, is_gone, posix_only, quick_run, start, wait_until

SELECTOR = """
import ctypes, os, signal, subprocess, sys, threading, time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

POOL = ThreadPoolExecutor(1)

def die_soon():
    time.sleep(0.25)
    os._exit(1)

def start_children():
    sleep = [sys.executable, "-c", "import time; time.sleep(99)"]
    children = [subprocess.Popen(sleep, **each).pid for each in ({{}}, {{"start_new_session": True}})]
    if hasattr(os, "fork"):
        children.append(os.fork() or time.sleep(99) or os._exit(0))
    Path(__file__).with_name("draft").write_text(" ".join(map(str, children)))
    Path(__file__).with_name("draft").rename(Path(__file__).with_name("children"))

class Mine:
    def fit(self, X, y):
        self.p, self.diagnostics_ = X.shape[1], dict(pid=os.getpid())
        {}
    def get_support(self):
        return np.arange(self.p) < 3

@harness.hookimpl
def harness_selectors():
    return dict(mine=Mine)
"""


@posix_only
@pytest.mark.parametrize("how", ["SIGTERM", "SIGKILL"])
@pytest.mark.slow
def test_a_signal_that_reaches_the_worker_first_is_not_stored_as_a_crash(tmp_path, plugin, how):
    path = plugin(SELECTOR.format("Path(__file__).with_name(f'{os.getpid()}.pid').touch(); time.sleep(99)"))
    run = start("--plugin", path, "--selectors", "mine", "--dgps", "toy", "--jobs", 1, "--out", tmp_path / "run")
    wait_until(lambda: list(tmp_path.glob("*.pid")))
    os.kill(int(next(tmp_path.glob("*.pid")).stem), getattr(signal, how))
    time.sleep(0.5)
    run.terminate()
    assert run.wait(30) == 130
    assert harness.load(tmp_path / "run").summary["pending"].item() == 20


@posix_only
@pytest.mark.slow
def test_a_worker_that_is_asked_to_stop_is_replaced_unless_the_fit_keeps_doing_it(tmp_path, plugin):
    once = "(f := Path(__file__).with_name('once')).exists() or (f.touch(), signal.raise_signal(signal.SIGTERM))"
    for action, status in ((once, "ok"), ("signal.raise_signal(signal.SIGTERM)", "crash")):
        fits = quick_run("mine", plugins=[PLUGIN, plugin(SELECTOR.format(action))], replicates=1).fits
        assert fits["status"].item() == status


@pytest.mark.parametrize(
    "action",
    [
        "threading.Thread(target=die_soon, daemon=True).start()",
        "POOL.submit(die_soon)",
        "__import__('_thread').start_new_thread(die_soon, ())",  # as unseen as a thread of C's
    ],
)
def test_a_thread_left_behind_costs_the_next_selector_nothing(plugin, action):
    fits = quick_run("mine,top:pause=0.5", plugins=[PLUGIN, plugin(SELECTOR.format(action))], replicates=2, jobs=1).fits
    assert fits["status"].eq("ok").all()
    if "_thread" not in action:
        assert fits["warnings"].str.contains("left a thread running").tolist() == [True, True, False, False]


def test_an_idle_pool_is_no_reason_for_a_new_worker(plugin):
    path = plugin(SELECTOR.format("POOL.submit(int).result()"))
    results = quick_run("mine,top", plugins=[PLUGIN, path], jobs=1)
    assert results.diagnostics["value"].nunique() == 1
    assert results.fits["warnings"].eq("").all()


@pytest.mark.parametrize("end", ["pass", "os._exit(1)", "time.sleep(99)", "parent"])
@pytest.mark.parametrize("like_windows", [False, True][: 1 + (os.name == "posix")])
@pytest.mark.slow
def test_a_workers_children_end_with_it(tmp_path, plugin, monkeypatch, end, like_windows):
    if like_windows:
        in_every_worker(LIKE_WINDOWS.replace(", signal.SIGKILL", ""), tmp_path, monkeypatch)
    path = plugin(SELECTOR.format(f"start_children(); {'time.sleep(99)' if end == 'parent' else end}"))
    limit = [] if end == "parent" else ["--timeout", 2]
    run = start(
        "--plugin", path, "--selectors", "mine", "--dgps", "toy", "--replicates", 1, "--out", tmp_path / "run", *limit
    )
    wait_until((tmp_path / "children").exists)
    if end == "parent":
        run.kill()
    run.wait(30)
    children = list(map(int, (tmp_path / "children").read_text().split()))
    wait_until(lambda: all(map(has_ended, children)), 10)


def has_ended(pid):
    try:
        return is_gone(psutil.Process(pid))
    except psutil.NoSuchProcess:
        return True


def in_every_worker(code, tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text(f"import sys\nif 'loky' in ' '.join(sys.orig_argv):\n {code}")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))


LIKE_WINDOWS = """import os, signal, types, joblib
 from harness.execution import leftovers
 def refuse(*_): raise OSError(9, "Bad file descriptor")
 os.set_inheritable, leftovers.sys = refuse, types.SimpleNamespace(**vars(sys) | {"platform": "win32"})
 del os.setsid, os.setpgid, os.killpg, os.fork, signal.SIGKILL"""


@posix_only
def test_a_worker_needs_nothing_that_windows_lacks(tmp_path, monkeypatch):
    in_every_worker(LIKE_WINDOWS, tmp_path, monkeypatch)
    for name in ("os.killpg", "signal.pthread_sigmask"):
        monkeypatch.delattr(name)
    fits = quick_run("top,top:fault=hard-exit/hang", "toy:mark=1", replicates=1, timeout=1, memory="1G").fits
    assert fits["status"].tolist() == ["ok", "crash", "timeout"]


@posix_only
def test_the_cause_of_a_failed_start_is_given(tmp_path, monkeypatch):
    in_every_worker("sys.modules['threadpoolctl'] = None", tmp_path, monkeypatch)
    with pytest.raises(harness.UsageError, match=r"cannot start: .*threadpoolctl"):
        quick_run(jobs=1)


def test_commands_are_quoted_for_powershell_on_windows(monkeypatch):
    from harness.messages import command_line

    monkeypatch.setattr(sys, "platform", "win32")
    assert command_line(["replay", r"C:\runs", "a:k=1", "it's $x"]) == r"replay C:\runs a:k=1 'it''s $x'"


@posix_only
def test_an_alarm_and_numpys_error_state_are_not_left_for_the_next_selector(plugin):
    source = SELECTOR.format("signal.signal(signal.SIGALRM, lambda *_: 1 / 0); signal.alarm(1); np.seterr(all='raise')")
    later = "class Later(Mine):\n def fit(self, X, y): self.p = X.shape[1]; time.sleep(1.2); np.log(0)\n"
    path = plugin(source.replace("mine=Mine", "mine=Mine, later=Later") + later)
    assert quick_run("mine,later", plugins=[PLUGIN, path], replicates=1, jobs=1).fits["status"].eq("ok").all()


KILLED_BEFORE_THE_TASK_IS_SENT = """
import os, signal, time, psutil
from harness.execution import launch, slot

class Fatal:
    def __reduce__(self):
        time.sleep(0.2)
        print(*(child.pid for child in psutil.Process().children()), flush=True)
        os.kill(os.getpid(), signal.SIGKILL)

launch.serve = Fatal()
slot.Slot()
time.sleep(60)
"""


@posix_only
def test_a_worker_ends_with_a_parent_that_is_killed_before_it_sends_the_task():
    parent = subprocess.Popen([sys.executable, "-c", KILLED_BEFORE_THE_TASK_IS_SENT], stdout=subprocess.PIPE)
    with parent:
        children = [int(pid) for pid in parent.stdout.readline().split()]
    assert children
    wait_until(lambda: not any(psutil.pid_exists(pid) and not is_gone(psutil.Process(pid)) for pid in children), 20)
