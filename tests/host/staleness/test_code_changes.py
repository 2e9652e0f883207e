"""An edit changes a selector's version if the selector can reach it, or if it may do more than define a name."""

import importlib
import shutil
import subprocess
import sys
import sysconfig
import textwrap

import pytest

import harness
from harness.discovery.registry import Registry
from harness.planning.entries import resolve
from harness.planning.plan import Plan
from harness.planning.study import Study
from tests.conftest import ROOT
from tests.host.support import PLUGIN, all_fits, posix_only, quick_run

SELECTOR = """
class Mine:
    def fit(self, X, y):
        {setup}
        self.support_ = [j < {size} for j in range(X.shape[1])]

    def get_support(self):
        return self.support_
"""
HOOK = """
import harness

@harness.hookimpl
def harness_selectors():
    return {"mine": Mine}
"""


def selector(size, setup="pass"):
    return SELECTOR.format(size=size, setup=setup)


def write(folder, files, **values):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        for old, new in values.items():
            text = text.replace(old, str(new))
        (folder / name).write_text(textwrap.dedent(text) + (HOOK if name == "plugin.py" else ""))


def version(selectors="mine", **settings):
    return Plan.of(Study.of(selectors=selectors, dgps="solar", **settings)).selectors[0].version


def size_selected(selectors, out, **settings):
    return quick_run(selectors, out=out, replicates=1, jobs=1, **settings).summary["n_selected"].item()


@pytest.fixture
def importable(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    yield
    for name, module in list(sys.modules.items()):
        if str(tmp_path) in str(getattr(module, "__dict__", {}).get("__file__")):
            del sys.modules[name]


# In each, the selector can reach USED, and cannot reach OTHER.
LAYOUTS = {
    "constants": {"plugin.py": "K = USED\nL = OTHER\n" + selector("K")},
    "another selector": {"plugin.py": selector("USED") + selector("OTHER").replace("Mine", "Theirs")},
    "a local name": {"plugin.py": "def size(): return OTHER\n" + selector("size", "size = USED")},
    "a base class": {
        "plugin.py": "class A: k = USED\nclass B: k = OTHER\n" + selector("self.k").replace(":", "(A):", 1)
    },
    "a main guard": {"plugin.py": selector("USED") + "if __name__ == '__main__': print(OTHER)"},
    "an attribute set later": {"plugin.py": selector("self.k") + "Mine.k = USED\nclass B: k = OTHER"},
    "a table filled later": {"plugin.py": "A, B = {}, {}\nC = {'k': OTHER}\nA['k'] = USED\n" + selector("A['k']")},
    "a global set by a call": {
        "plugin.py": "def setup(k):\n global K\n K = k\n_ = setup(USED)\nL = OTHER\n" + selector("K")
    },
    "a registry": {
        "plugin.py": "import rules, mine\n" + selector("rules.RULES['k']()"),
        "rules.py": "RULES = {}\ndef rule(f):\n RULES[f.__name__] = f\n",
        "mine.py": "from rules import rule\n@rule\ndef k(): return USED\ndef other(): return OTHER",
    },
    "a constructor that registers": {
        "plugin.py": "R = {}\ndef enter(k): R['k'] = k\nclass Rule:\n def __init__(self, k): enter(k)\n"
        "rule = Rule(USED)\nL = -OTHER\n" + selector("R['k']")
    },
    "a class's body": {"plugin.py": "R = {}\nclass A: R['k'] = USED\nclass B: k = OTHER\n" + selector("R['k']")},
    "subclasses": {"plugin.py": "class R: pass\nclass A(R): k = USED\n" + selector("R.__subclasses__()[0].k")},
    "a table under another name": {
        "plugin.py": "import near\nT = near.T\ndef enter(k): T['k'] = k\n_ = enter(USED)\n" + selector("near.T['k']"),
        "near.py": "T = {}\nL = OTHER",
    },
    "a method that registers": {
        "plugin.py": "import functools\n@functools.singledispatch\ndef size(x): return 0\n"
        "@size.register\ndef _(x: int): return USED\nL = OTHER\n" + selector("size(1)")
    },
    "a neighbour": {"plugin.py": "import near as n\n" + selector("n.a"), "near.py": "a = USED\nb = OTHER"},
    "a star": {"plugin.py": "from near import *\n" + selector("a"), "near.py": "a = USED\nb = OTHER"},
    "an import in fit": {"plugin.py": selector("near.a", "import near"), "near.py": "a = USED\nb = OTHER"},
    "a package imported in fit": {
        "plugin.py": selector("f()", "from kit import f"),
        "kit/__init__.py": "from .one import f\nfrom .two import g",
        "kit/one.py": "def f():\n from . import deep\n return deep.K",
        "kit/two.py": "def g(): return OTHER",
        "kit/deep.py": "K = USED",
    },
    "a namespace package": {
        "plugin.py": selector("space.a.K", "import space.a"),
        "space/a.py": "K = USED",
        "space/b.py": "K = OTHER",
    },
    "getattr": {"plugin.py": "import near\nL = OTHER\n" + selector("getattr(near, 'a')"), "near.py": "a = USED"},
    "globals": {"plugin.py": "K = USED\n" + selector("globals()['K']"), "far.py": "L = OTHER"},
    "import_module": {
        "plugin.py": "import importlib\n" + selector("importlib.import_module('near').a"),
        "near.py": "a = USED",
        "far.py": "a = OTHER",
    },
    "a factory": {
        "plugin.py": "import near\ndef make(k):"
        + textwrap.indent(selector("k + near.b"), " ")
        + " return Mine\nMine = make(0)",
        "near.py": "b = USED\nc = OTHER",
    },
    "an instance": {"plugin.py": selector("self.k") + "Mine = Mine()\nMine.k = USED", "far.py": "L = OTHER"},
    "a declared file": {
        "plugin.py": "import harness\n@harness.depends_on('k.txt', 'weights/*.txt')" + selector(1),
        "k.txt": "0",
        "weights/a.txt": "USED",
        "weights/notes.md": "OTHER",
    },
    "a file declared by a function that it calls": {
        "plugin.py": "import harness\nNAME = 'k.txt'\n@harness.depends_on(NAME)\ndef size(): return 1\n"
        "@harness.depends_on('l.txt')\ndef other(): pass\n" + selector("size()"),
        "k.txt": "USED",
        "l.txt": "OTHER",
    },
    "a file declared in a module that is imported late": {
        "plugin.py": selector("near.size()", "import near"),
        "near.py": "import harness\n@harness.depends_on('k.txt', 'absent')\ndef size(): return 1",
        "k.txt": "USED",
    },
    "a comprehension's namesake": {"plugin.py": "j = USED\ni = OTHER\n" + selector("n", "n = [i + j for i in [j]][0]")},
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_only_what_is_reached_counts(tmp_path, layout):
    def version_with(used, other, folder="here"):
        write(tmp_path / folder, LAYOUTS[layout], USED=used, OTHER=other)
        return version(plugins=[tmp_path / folder / "plugin.py"])

    first = version_with(1, 1)
    assert version_with(1, 2) == first
    assert version_with(2, 2) != first
    assert version_with(1, 1, "moved") == first


@pytest.mark.parametrize("layout", ["constants", "a factory"])
def test_comments_docstrings_and_layout_do_not_count(tmp_path, layout):
    write(tmp_path, LAYOUTS[layout], USED=1, OTHER=1)
    path = tmp_path / "plugin.py"
    first = version(plugins=[path])
    lines = ['"""About the file."""']
    for line in path.read_text().splitlines():
        indent = " " * (len(line) - len(line.lstrip()) + 4)
        lines += [f"{line}  # why", f'{indent}"""What."""' if "def fit" in line or "class " in line else ""]
    path.write_text("\n".join(lines).replace("range(X.shape[1])", "range( X.shape[1], )"))
    assert version(plugins=[path]) == first


def test_a_built_in_selector_is_untouched_by_edits_to_the_others(tmp_path):
    package = tmp_path / "copied_selectors"
    shutil.copytree(ROOT / "plugins/harness_selectors", package, ignore=shutil.ignore_patterns("__pycache__"))
    from harness.versions.modules import Modules
    from harness.versions.reach import Reach

    def edit(file, old, new):
        """The selectors that the edit reaches."""
        places = {"lasso": "Lasso", "abess": "ABESS", "nonconvex": "SCAD", "knockoff": "Knockoff"}

        def parts():
            modules = Modules()
            return {m: Reach(modules, package.name, [(f"{package.name}.{m}", (c,))]).parts for m, c in places.items()}

        before, text = parts(), (package / file).read_text()
        assert old in text
        (package / file).write_text(text.replace(old, new))
        return {name for name, after in parts().items() if after != before[name]}

    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(tmp_path)
        patch.setattr("harness.versions.modules.BUILT_IN", {"harness", package.name})
        assert edit("base.py", "What every built-in", "What each built-in") == set()
        assert edit("nonconvex.py", "class MCP(", "@decorated\nclass MCP(") == set()
        assert edit("solvers/subsets/splicing.py", "def least_squares_s", "@decorated\ndef least_squares_s") == {
            "abess"
        }
        assert edit("solvers/least_angle/homotopy.py", "def advance(", "@decorated\ndef advance(") >= {
            "lasso",
            "knockoff",
        }
        assert len(edit("inputs.py", "FEWEST_ROWS = 4", "FEWEST_ROWS = 5")) == 4


def test_a_built_in_method_follows_the_families_that_it_computes_with():
    for kind, name in (("selector", "lasso"), ("DGP", "logistic")):
        assert "harness.model.binomial" in resolve(kind, name, Registry())[0].code.parts


def test_a_reloaded_module_is_fitted_again(tmp_path, importable):
    write(tmp_path, {"notebook_method.py": selector(1)})
    module = importlib.import_module("notebook_method")
    old = module.Mine
    assert size_selected(module.Mine, tmp_path / "run") == 1
    write(tmp_path, {"notebook_method.py": selector(12)})
    importlib.reload(module)
    assert size_selected(module.Mine, tmp_path / "run") == 10
    assert size_selected(old, tmp_path / "run") == 1
    old.fit.__code__ = module.Mine.fit.__code__  # what %autoreload does to the objects that already exist
    assert size_selected(old, tmp_path / "run") == 10


def test_fits_made_between_an_edit_and_its_reload_are_not_taken_for_the_old_default(tmp_path, importable):
    text = selector("self.k") + "    def __init__(self, k=DEFAULT): self.k = k\n"
    write(tmp_path, {"edited.py": text}, DEFAULT=1)
    module = importlib.import_module("edited")
    write(tmp_path, {"edited.py": text}, DEFAULT=2.5)
    stale = version({"mine": module.Mine})
    assert version({"mine": importlib.reload(module).Mine}) != stale


def test_a_neighbour_that_fit_imports_is_noticed_and_is_this_plugins_own(tmp_path):
    for folder, size in (("a", 1), ("a", 2), ("b", 3)):
        write(tmp_path / folder, LAYOUTS["an import in fit"], USED=size, OTHER=0)
        assert size_selected("mine", tmp_path / "run", plugins=[PLUGIN, tmp_path / folder / "plugin.py"]) == size


def test_a_package_of_over_300_files(tmp_path, importable):
    files = {f"large/part_{i}.py": "K = 1" for i in range(320)}
    write(tmp_path, files | {"large/__init__.py": "from .part_7 import K\n" + selector("K")})
    method = importlib.import_module("large").Mine
    assert size_selected(method, tmp_path / "run") == 1
    write(tmp_path, {"large/part_8.py": "K = 2"})
    assert (size_selected(method, tmp_path / "run"), all_fits(tmp_path / "run")) == (1, 1)
    write(tmp_path, {"large/part_7.py": "K = 2"})
    assert size_selected(method, tmp_path / "run") == 2


@posix_only
def test_a_rebuilt_extension(tmp_path):
    source = """
        #include <Python.h>
        static PyModuleDef definition = {PyModuleDef_HEAD_INIT, "fast", NULL, -1};
        PyMODINIT_FUNC PyInit_fast(void) {
            PyObject *module = PyModule_Create(&definition);
            PyModule_AddIntConstant(module, "K", USED);
            return module;
        }
    """
    flags = ["-undefined", "dynamic_lookup"] if sys.platform == "darwin" else []
    build = ["cc", "-shared", "-fPIC", *flags, f"-I{sysconfig.get_path('include')}", "fast.c", "-o", "fast.so"]
    for size in (1, 2):
        write(tmp_path, {"plugin.py": selector("fast.K", "import fast"), "fast.c": source}, USED=size)
        if not shutil.which("cc") or subprocess.run(build, cwd=tmp_path).returncode:
            pytest.skip("needs a C compiler and Python's headers")
        assert size_selected("mine", tmp_path / "run", plugins=[PLUGIN, tmp_path / "plugin.py"]) == size


def test_an_installed_library_counts_by_its_version(tmp_path, monkeypatch):
    site = tmp_path / "site-packages"
    monkeypatch.syspath_prepend(site)
    write(tmp_path, {"plugin.py": selector("rival.K", "import rival")})

    def installed(number):
        write(site, {"rival.py": "K = 1", "rival-1.dist-info/METADATA": f"Name: rival\nVersion: {number}\n"})
        return version(plugins=[tmp_path / "plugin.py"])

    assert installed(1) != installed(2) == installed(2)


def test_a_declared_file_must_exist(tmp_path):
    write(tmp_path, {"plugin.py": LAYOUTS["a declared file"]["plugin.py"]})
    with pytest.raises(harness.UsageError, match=r"selector mine: it depends on .*k\.txt, which does not exist"):
        version(plugins=[tmp_path / "plugin.py"])


def test_code_that_changes_under_a_run_gives_errors_that_do_not_stand(tmp_path, importable):
    from harness.workflows.run import run_plan

    write(tmp_path, {"moving.py": selector(1)})
    method = importlib.import_module("moving").Mine
    plan = Plan.of(
        Study.of(selectors=method, dgps="toy", plugins=[PLUGIN], replicates=1, out=tmp_path / "run", report=False)
    )
    write(tmp_path, {"moving.py": selector(12)})
    assert "not the code that this run started with" in run_plan(plan).fits["message"].item()
    write(tmp_path, {"moving.py": selector(1) + "# a comment"})
    assert run_plan(plan).fits["n_selected"].item() == 1


def test_a_constant_that_is_set_in_memory_gets_a_warning_since_workers_import_the_file(tmp_path, importable, capsys):
    write(tmp_path, {"configured.py": "K = 1\nSEEN = {}\n" + selector("K", "SEEN[0] = 1")})
    module = importlib.import_module("configured")
    module.SEEN[0] = 1
    version(module.Mine)
    assert capsys.readouterr().err == ""
    module.K = 4
    version(module.Mine)
    assert "will run with K in configured.py as the file has it" in capsys.readouterr().err


def test_a_version_is_the_same_in_every_version_of_python(tmp_path):
    """The digests were written down on Python 3.11."""
    body = """
        import pathlib, numpy as np
        SIZES = {"a": 1, "b": -2.5e0, "é": (b"x", None, ...)}
        def label(x, *rest, width: int = 3, **more) -> str:
            match x:
                case [1, *_] | {"k": False}: return f"{x!r:>{width}}" f'{SIZES["a"]}' "\\n{}" f"{x=}"
            try: return [(y, x) for y in x] if 0 else f"{'a' if x else ''}{x:{width}.{2}f}"
            except ValueError: pass
        class Importable:
            def fit(self, X, y): self.support_ = [j < len(label(j)) for j in range(X.shape[1])]
            def get_support(self): return self.support_
        def make(size, path):
            def inner(X: np.ndarray, y):
                import os.path
                from math import floor
                return [floor(j) for j in np.arange(size) if all(each for each in label(path))]
            return inner
        def local_class():
            class Local(Importable):
                k: int = 2
                def fit(self, X, y): return super().fit(X[: self.k], y)
            return Local
        closure, Local = make(2, pathlib.PurePosixPath("a/b")), local_class()
        pair = (lambda X, y: [0]), (lambda X, y: [1])
        left, right = pair
    """
    write(tmp_path, {"portable.py": body})
    names = ("Importable", "closure", "Local", "left", "right")
    assert (
        " ".join(version(f"{tmp_path / 'portable.py'}::{name}")[:8] for name in names)
        == "62a33308 cca8c964 644bf0aa 872812fd 2a182c33"
    )
