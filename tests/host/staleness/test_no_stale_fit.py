"""However a method changes, its old fits are never shown. The truth is what the test itself wrote."""

import os
import re
import shutil
import sys
import tempfile
import time
from pathlib import Path

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from tests.host.staleness.kinds import FORMS, KINDS, UNSEEN
from tests.host.support import all_fits, quick_run

REPLICATES = 4
# Each in a folder of its own, with whatever else an author keeps in such a file.
LAYOUTS = st.fixed_dictionaries(
    {kind: st.tuples(st.sampled_from(FORMS), st.permutations(range(1, 8)), st.booleans()) for kind in KINDS}
)


class Project:
    def __init__(self, folder, layouts, patch):
        self.folder, self.layouts, self.patch = folder, layouts, patch
        self.names = {kind: f"kind{place}x{folder.name[-6:]}" for place, kind in enumerate(layouts)}
        (folder / "site-packages").mkdir()
        patch.syspath_prepend(folder / "site-packages")
        patch.setenv("PYTHONDONTWRITEBYTECODE", "1")
        patch.setattr(sys, "dont_write_bytecode", True)
        self.sizes = {}

    def write(self, kind, size, remark=""):
        name, self.sizes[kind] = self.names[kind], size
        shutil.rmtree(self.folder / name, ignore_errors=True)

        def filled(text):
            return re.sub(r"(?<![A-Z])K\b", str(size), text.replace("K_DOTS", "." * size).replace("NAME", name))

        for file, text in KINDS[kind].items():
            if file == "ENVIRONMENT":
                self.patch.setenv(name, str(size))
                continue
            path = Path(os.path.normpath(self.folder / name / filled(file)))
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(filled(f"{remark}\n{text}\n{self.layouts[kind][0]}" if file == "method.py" else text))
        for module in [each for each in sys.modules if each.startswith(name)]:
            del sys.modules[module]

    def refitted_by_a_run(self, **options):
        """The kinds with new fits. Every answer must be today's."""
        time.sleep(0.03)  # a file that is made during a fit is taken for the fit's own
        selectors = {kind: f"{self.folder / name / 'method.py'}::top" for kind, name in self.names.items()}
        fits = quick_run(selectors, replicates=REPLICATES, jobs=1, out=self.folder / "out", **options).records
        assert fits.loc[fits["status"] != "ok", "message"].tolist() == []
        assert {kind: set(own) for kind, own in fits.groupby("selector")["n_selected"]} == {
            kind: {size} for kind, size in self.sizes.items()
        }
        is_new = fits["session"] > getattr(self, "session", 0)
        self.session = max(fits["session"].max(), getattr(self, "session", 0))
        return set(fits.loc[is_new, "selector"])


@pytest.mark.slow
@pytest.mark.parametrize("timeout", [None, 600])
@settings(max_examples=2, phases=[Phase.generate])
@given(layouts=LAYOUTS)
def test_no_change_leaves_a_stale_fit_and_no_remark_costs_one(timeout, layouts):
    assert len(KINDS) >= 20
    with tempfile.TemporaryDirectory() as folder, pytest.MonkeyPatch.context() as patch:
        project = Project(Path(folder), layouts, patch)
        for kind, (_, sizes, _) in layouts.items():
            project.write(kind, sizes[0])
        assert project.refitted_by_a_run(timeout=timeout) == set(KINDS)

        # The code and the watch must see these by themselves, and must not take one method's change for another's.
        seen = [kind for kind in KINDS if kind not in UNSEEN]
        for half in (True, False):
            changed = {kind for kind in seen if layouts[kind][2] is half}
            for kind in changed:
                project.write(kind, layouts[kind][1][1])
            assert project.refitted_by_a_run(trust_stored=True) == changed

        for kind in UNSEEN:
            project.write(kind, layouts[kind][1][1])
        assert project.refitted_by_a_run() == set(UNSEEN)

        stored = all_fits(project.folder / "out")
        for kind in seen:
            project.write(kind, layouts[kind][1][0], remark='"""About it."""  # and why')
        assert project.refitted_by_a_run() == set()
        assert all_fits(project.folder / "out") == stored

        for kind in seen:
            project.write(kind, layouts[kind][1][0], remark="def nothing_calls_this(x=1):\n return x + 1")
        by_reflection = {"a base that registers", "a metaclass", "a name in a text", "a computed import"}
        assert project.refitted_by_a_run() == by_reflection
