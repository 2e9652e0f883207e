"""The environment of a process that fits, so that a time depends neither on the cores nor on what ran before."""

import os

ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMBA")} | {
    "VECLIB_MAXIMUM_THREADS": "1"
}
# Left to itself, glibc returns a fit's memory and fetches it again for the next, until some larger block is freed.
KEEP_MEMORY = {
    name: os.environ.get(name, str(size))
    for name, size in (("MALLOC_MMAP_THRESHOLD_", 2**25), ("MALLOC_TRIM_THRESHOLD_", 2**27))
}
FOR_TIMING = ONE_THREAD | KEEP_MEMORY
