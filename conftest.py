"""Settings shared by the unit tests, the doctests and the notebooks."""

import os

# Before NumPy loads: the tests run in parallel, and their kernels inherit this too.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", QUADLIB_SHOW="static")

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")

# The slowest files, which start first so that no core waits for the other at the end.
SLOWEST = (
    "test_denoise.py",
    "test_dashboard.py",
    "test_batches.py",
    ".ipynb",
    "test_reports.py",
    "test_explorers.py",
    "test_own_notebooks.py",
)


def pytest_collection_modifyitems(items: list[pytest.Item]) -> None:
    items.sort(key=lambda item: [not item.path.name.endswith(name) for name in SLOWEST])
