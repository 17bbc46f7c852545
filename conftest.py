"""Settings shared by the unit tests, the doctests and the notebooks."""

import os

# Before NumPy loads: the tests run in parallel, and their kernels inherit this too.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", QUADLIB_SHOW="static")

from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")
