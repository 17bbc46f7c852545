"""`quadlib denoise --pool`: files as traces of one system, their pooled tables and one report."""

from collections.abc import Sequence
from pathlib import Path

from quadlib.core import atomic
from quadlib.core.checks import collected_warnings
from quadlib.files import reading
from quadlib.files.options import ReadOptions
from quadlib.suite.batch import folder, pooling, receipts
from quadlib.suite.batch.denoise_files import DENOISED
from quadlib.suite.batch.jobs import Outcome
from quadlib.suite.reports import pages
from quadlib.suite.results import signals as signal_results
from quadlib.suite.results import writing

COLUMNS = [
    "output",
    "x",
    "y",
    "samples",
    "gaps",
    "sigma",
    "jumps",
    "notes",
    "error",
    "branches",
    "units",
]


def pool_files(
    paths: Sequence[Path],
    out: Path,
    report: Path,
    options: ReadOptions,
    levels: int | None,
    progress: bool | None,
) -> tuple[pooling.Pool, list[str]]:
    """The pool, and its warnings."""
    tables = {name: out / f"{name}.csv" for name in pooling.TABLES}
    stems = folder.plan(paths, out, [DENOISED], [*tables.values(), report])
    own = {str(path): out / (stem + DENOISED) for path, stem in stems.items()}
    out.mkdir(parents=True, exist_ok=True)
    atomic.check_folder(report)
    with receipts.locked(out), collected_warnings() as warnings:
        pool = pooling.pooled(list(own), reading.read_bytes, options, levels, progress)
    outcomes = {}
    for name, output in own.items():
        if name in pool.failures:
            outcomes[name] = Outcome(error=pool.failures[name])
            output.unlink(missing_ok=True)  # an earlier one would pass for this file's
            continue
        signal, result = pool.signals[name], pool.group[name]
        writing.write_all(
            {output: signal_results.csv_chunks(result, signal_results.in_utc(signal))}
        )
        facts = {"output": output.name, "notes": "; ".join(signal.attrs["notes"])}
        outcomes[name] = Outcome(facts=facts | signal_results.facts(signal, result))
    files = {path: [pool.csv(name)] for name, path in tables.items()}
    writing.write_all(files | {report: [pages.pool_page(pool, warnings).encode()]})
    folder.summarise(out, outcomes, COLUMNS)
    return pool, warnings
