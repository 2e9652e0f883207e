import os
import subprocess
import sys

import pytest

import harness_selectors
from harness_selectors.solvers.compiled import folders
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
    nowhere = dict.fromkeys(("HOME", "XDG_CACHE_HOME"), str(tmp_path / "__pycache__"))
    environment = os.environ | nowhere | {"TMPDIR": str(tmp_path), "NUMBA_CACHE_DIR": ""}
    command = [sys.executable, "-c", "import installed"]
    for expected in ("4 0", second_time):
        done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
        assert done.stdout.strip() == expected, done.stderr


def test_each_kernel_is_called_with_the_types_that_it_is_compiled_for():
    """Or it would be compiled twice, the second time during a fit."""
    compile_kernels()
    for shape in ((40, 10), (20, 1000)):
        X, y = regression(*shape)
        for name in set(harness_selectors.__all__) - {"Bolasso", "BestSubset"}:
            getattr(harness_selectors, name)().fit(X, y)
        harness_selectors.RelaxedLasso().fit(X, y > 0)
    harness_selectors.Solar(variant="fused").fit(*regression(40, 10))
    kernels = [each for folder in folders._FOLDERS.values() for each in folder]
    assert len(kernels) > 20
    assert [each.compiled.__name__ for each in kernels if len(each.compiled.signatures) != 1] == []


@pytest.mark.slow
def test_the_lasso_loads_no_other_kernels():
    program = (
        "import numpy, harness_selectors as s; lasso = s.Lasso(); lasso.warm_up();"
        "X = numpy.eye(20); lasso.fit(X, range(20));"
        "from harness_selectors.solvers.compiled.folders import _FOLDERS as f;"
        "print(*sorted(name.rpartition('.')[2] for name in f if any(k.compiled.signatures for k in f[name])))"
    )
    assert (
        subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stdout
        == "least_angle solvers\n"
    )


def test_unlike_processors_share_no_cache_file(tmp_path):
    (tmp_path / "installed.py").write_text(KERNEL)
    for count, processor in enumerate(({}, {"NUMBA_CPU_NAME": "generic"}), 1):
        environment = os.environ | processor | {"NUMBA_CACHE_DIR": str(tmp_path / "shared")}
        subprocess.run([sys.executable, "-c", "import installed"], cwd=tmp_path, env=environment, check=True)
        assert len(list(tmp_path.glob("shared/*/*.nbi"))) == count
