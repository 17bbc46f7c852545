"""`read_signal` on clean files of a million rows, beside `pandas.read_csv`."""

import tempfile
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import quadlib as ql
from benchmarks.timing import seconds, target

ROWS = 10**6


def run() -> None:
    y, t = np.random.default_rng(0).normal(size=ROWS), np.arange(ROWS) / 1000
    stamps = pd.date_range("2024", periods=ROWS, freq="s")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "signal.csv")
        for name, x, values in (
            ("six digits", t, y.round(5)),
            ("all digits", t, y),
            ("dates", stamps, y.round(5)),
        ):
            pd.DataFrame({"time": x, "y": values}).to_csv(path, index=False)
            ratio = seconds(partial(ql.read_signal, path)) / seconds(partial(pd.read_csv, path))
            target(f"{name}: time over pandas'", ratio, most=4)
            tracemalloc.start()
            ql.read_signal(path)
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
            target(f"{name}: peak memory over the file's size", peak / path.stat().st_size, most=6)
