"""The environment of a process that fits, so that a time depends neither on the cores nor on what ran before."""

import os

ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMBA")} | {
    "VECLIB_MAXIMUM_THREADS": "1"
}
# Left to itself, glibc returns a fit's memory and fetches it again for the next, until some larger block is freed.
KEEP_MEMORY = {"MALLOC_MMAP_THRESHOLD_": str(2**25), "MALLOC_TRIM_THRESHOLD_": str(2**27)}


def for_timing() -> dict[str, str]:
    return KEEP_MEMORY | os.environ | ONE_THREAD
