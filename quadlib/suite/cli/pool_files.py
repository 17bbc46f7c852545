"""`quadlib denoise --pool`: files as traces of one system, their pooled tables and one report."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from quadlib.core import atomic
from quadlib.core.checks import collected_warnings
from quadlib.files import reading
from quadlib.files.options import ReadOptions
from quadlib.suite.batch import folder, pooling, receipts
from quadlib.suite.batch.denoise_files import DENOISED, outcome_of
from quadlib.suite.batch.jobs import Outcome
from quadlib.suite.reports import pages

COLUMNS = ["output", "x", "y", "samples", "gaps", "sigma", "jumps", "notes", "error"]
COLUMNS += ["branches", "units"]  # a table's new columns go after its old ones


def pool_files(
    paths: Sequence[Path],
    out: Path,
    report: Path,
    options: ReadOptions,
    levels: int | None,
    progress: bool | None,
) -> tuple[pooling.Pool, list[str]]:
    """The pool, and its warnings."""
    tables = [out / f"{name}.csv" for name in pooling.TABLES]
    stems = folder.plan(paths, out, [DENOISED], [*tables, report])
    out.mkdir(parents=True, exist_ok=True)
    atomic.check_folder(report)
    with receipts.locked(out):
        with collected_warnings() as warnings:
            names = list(map(str, stems))
            pool = pooling.pooled(names, reading.read_bytes, options, levels, progress)
        outcomes = {}
        for name, (path, stem) in zip(names, stems.items(), strict=True):
            if name in pool.failures:
                outcome = Outcome(error=pool.failures[name])
            else:
                outcome = outcome_of(pool.signals[name], pool.group[name], stem)
            receipts.store(out, folder.key_of(path, out), "", outcome)
            outcomes[name] = replace(outcome, files={})
        receipts.store(out, "pool", "", Outcome({f"{n}.csv": pool.csv(n) for n in pooling.TABLES}))
        atomic.write_text(report, pages.pool_page(pool, warnings))
        folder.summarise(out, outcomes, COLUMNS)
    return pool, warnings
