import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import harness_selectors
from harness_selectors.solvers.compiled.compilation import KERNELS
from harness_selectors.solvers.warm_up import compile_kernels
from tests.host.support import posix_only
from tests.problems import regression

KERNEL = """
from harness_selectors.solvers.compiled.compilation import kernel

@kernel
def double(x):
    return 2 * x

print(double(2), sum(double.stats.cache_hits.values()))
"""


def python(program, folder, **variables):
    environment = os.environ | {name: str(value) for name, value in variables.items()}
    done = subprocess.run([sys.executable, "-c", program], cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done


@posix_only
@pytest.mark.parametrize(("mode", "second_time"), [(0o700, "4 1"), (0o777, "4 0")])
@pytest.mark.slow
def test_a_read_only_install_with_a_read_only_home_compiles_and_trusts_only_a_private_cache(
    tmp_path, mode, second_time
):
    # A file in the way stops root too, as permissions would not.
    (tmp_path / "__pycache__").touch()
    (tmp_path / "installed.py").write_text(KERNEL)
    cache = tmp_path / f"harness-kernels-{os.getuid()}"
    cache.mkdir()
    cache.chmod(mode)
    nowhere = dict.fromkeys(("HOME", "XDG_CACHE_HOME"), tmp_path / "__pycache__")
    for expected in ("4 0", second_time):
        assert (
            python("import installed", tmp_path, **nowhere, TMPDIR=tmp_path, NUMBA_CACHE_DIR="").stdout.strip()
            == expected
        )


@pytest.mark.slow
def test_an_edit_to_a_step_in_another_file_compiles_again_and_says_so_and_a_comment_does_not(tmp_path):
    (package := tmp_path / "mine").mkdir()
    (package / "outer.py").write_text("from .inner import factor\n" + KERNEL.replace("2 * x", "factor() * x"))
    inner = "from harness_selectors.solvers.compiled.compilation import step\n@step\ndef factor():\n    {}\n"
    for body, expected in (("return 2", "4 0"), ('"""Two."""\n    return 2  # why', "4 1"), ("return 30", "60 0")):
        (package / "inner.py").write_text(inner.format(body))
        done = python("import mine.outer", tmp_path, NUMBA_CACHE_DIR="")
        assert (done.stdout.strip(), "Compiling" in done.stderr) == (expected, expected.endswith("0"))


@pytest.mark.slow
def test_each_kernel_is_called_with_the_types_that_it_is_compiled_for():
    """Or it would be compiled twice, the second time during a fit."""
    compile_kernels()
    for shape in ((40, 10), (20, 1000)):
        X, y = regression(*shape)
        for name in set(harness_selectors.__all__) - {"Bolasso", "BestSubset", "Boruta"}:
            getattr(harness_selectors, name)().fit(X, y)
        harness_selectors.RelaxedLasso().fit(X, y > 0)
    for on_trees in (harness_selectors.Boruta(rounds=2), harness_selectors.IPSS(learner="boosting", pairs=2)):
        on_trees.fit(*regression(40, 10))
    harness_selectors.Solar(variant="fused").fit(*regression(40, 10))
    harness_selectors.Lasso().fit(*regression(400, 2000))
    assert len(KERNELS) > 20
    assert [each.__name__ for each in KERNELS if len(each.signatures) != 1] == []


@pytest.mark.slow
def test_the_lasso_loads_no_other_kernels(tmp_path):
    program = (
        "import numpy, harness_selectors as s; lasso = s.Lasso(); lasso.warm_up();"
        "X = numpy.eye(20); lasso.fit(X, range(20));"
        "from harness_selectors.solvers.compiled.compilation import KERNELS;"
        "print(*sorted({each.__module__.split('.')[2] for each in KERNELS if each.signatures}))"
    )
    assert python(program, tmp_path).stdout == "least_angle units\n"


@pytest.mark.slow
def test_unlike_processors_share_no_cache_file(tmp_path):
    (tmp_path / "installed.py").write_text(KERNEL)
    for count, processor in enumerate(({}, {"NUMBA_CPU_NAME": "generic"}), 1):
        python("import installed", tmp_path, **processor, NUMBA_CACHE_DIR=tmp_path / "shared")
        assert len(list(tmp_path.glob("shared/**/*.nbi"))) == count


FITS = """
import numpy as np, harness_selectors as s
from tests.problems import classification, regression
X, y = regression(30, 8, k=2)
made = s.Lasso(), s.FLASH(), s.Solar(), s.ABESS(), s.ETLasso(), s.BestSubset(), s.SLOPE(), s.L0L2(gammas=2)
fits = [each.set_params(**{"random_state": 0} if hasattr(each, "random_state") else {}).fit(X, y) for each in made]
fits += [s.MCP(folds=2, min_ratio=0.3, family="auto", random_state=0).fit(*classification(40, 5))]
fits += [s.ABESS(family="auto").fit(*classification(40, 5))]
fits += [s.Lasso(folds=2, grid=3, min_ratio=0.5, random_state=0).fit(*regression(12, 900, k=2))]
coefs = np.concatenate([each.coef_ for each in fits])
"""


@pytest.mark.slow
def test_the_kernels_give_the_same_answers_uncompiled(tmp_path):
    shutil.copytree(Path(__file__).parents[2], tmp_path / "tests", ignore=lambda _, names: set(names) - {"problems.py"})
    python(FITS + "np.save('coefs', coefs)", tmp_path, NUMBA_DISABLE_JIT=1)
    exec(FITS, compiled := {})
    np.testing.assert_allclose(np.load(tmp_path / "coefs.npy"), compiled["coefs"], atol=1e-6)
