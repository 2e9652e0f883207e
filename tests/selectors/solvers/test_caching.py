import os
import subprocess
import sys

import pytest

from tests.host.support import posix_only

KERNEL = """
from harness_selectors.solvers.compiled.compilation import kernel

@kernel
def double(x):
    return 2 * x

print(double(2), sum(double.stats.cache_hits.values()))
"""


@posix_only
@pytest.mark.parametrize(("mode", "second_time"), [(0o700, "4 1"), (0o777, "4 0")])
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
