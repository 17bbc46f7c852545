"""Each stage and part of `denoise`, switched off in turn. One that nothing misses should go."""

import multiprocessing
from typing import Any
from unittest.mock import patch

import numpy as np
from threadpoolctl import threadpool_limits

import quadlib as ql
from benchmarks import hard_records, public_records, records
from benchmarks.records import Record
from benchmarks.timing import row
from quadlib.core.checks import collected_warnings
from quadlib.core.machine import cores
from quadlib.signals import channel, fit, oversampled, pipeline, steps

# Each with what stands in for it.
PARTS: dict[str, tuple[Any, str, Any]] = {
    "plain jumps": (channel, "plain_jumps", lambda *_: np.empty(0, np.intp)),
    "outliers": (channel, "_outliers", lambda t, y, least: 0 * y),
    "a local scale": (channel, "partition", lambda *_: np.empty(0, np.intp)),
    "cycles": (fit, "strongest_line", lambda *_: None),
    "a varying roughness": (fit, "adapted", lambda background: (background, 0.0)),
    "faint steps": (steps.Steps, "proposed", lambda own: own),
    "levels": (pipeline, "_levels", lambda *_: None),
    "blocks": (oversampled, "oversampling", lambda y: 1),
}


def _outcome(record: Record) -> tuple[float, float]:
    """The error, and the F1 of the jumps."""
    with collected_warnings():
        result = ql.denoise(record.y)
    places = result.jumps["place"].to_numpy() + 0.5
    error = 1.0 if record.truth is record.y else record.error(result.values)
    return error, records.f1(record.jumps, places, record.slack)


def _changes(record: Record) -> list[tuple[float, float]]:
    """Without each part: the ratio of the errors, and the gain in F1."""
    (error, f1), changes = _outcome(record), []
    for stand_in in PARTS.values():
        with patch.object(*stand_in):
            own_error, own_f1 = _outcome(record)
        changes.append((own_error / error, own_f1 - f1))
    return changes


def run() -> None:
    cases = [kinds.draw(name, 0) for kinds in (records, hard_records) for name in kinds.KINDS]
    names, ways = public_records.DEVELOPMENT[::2], public_records.WAYS
    cases += [public_records.draw(name, way, 0) for name in names for way in ways]
    with multiprocessing.get_context("spawn").Pool(cores(), threadpool_limits, (1,)) as pool:
        changes = np.transpose(pool.map(_changes, cases, 1), (1, 2, 0))
    row(f"without, on {len(cases)} records", "worse", "better", "largest error ratio", "F1 lost")
    row("---", *["--:"] * 4)
    for part, (ratios, gains) in zip(PARTS, changes, strict=True):
        worse, better = (ratios > 1.05) | (gains < -0.05), (ratios < 1 / 1.05) | (gains > 0.05)
        counts = worse.sum(), (better & ~worse).sum()
        row(part, *counts, f"{ratios.max():.2f}", f"{-gains.sum():z.1f}")
