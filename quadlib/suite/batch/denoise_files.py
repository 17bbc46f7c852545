"""`quadlib denoise --out-dir`: a CSV for each file, and a table of them all."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

import quadlib as ql
from quadlib.core import atomic
from quadlib.core.checks import collected_warnings
from quadlib.files import reading
from quadlib.files.options import ReadOptions
from quadlib.signals.denoised_channels import Result
from quadlib.suite.batch import folder, runner
from quadlib.suite.batch.jobs import Job, Outcome
from quadlib.suite.results import signals as signal_results
from quadlib.suite.text import in_spreadsheet

DENOISED, CHANGES = ".denoised.csv", ".changes.csv"


def denoise_files(
    paths: Sequence[Path],
    out: Path,
    options: ReadOptions,
    settings: dict[str, Any],
    changes: Path | None = None,
    **where: Any,
) -> bool:
    """Whether every file was denoised. `changes` gets the changes of them all."""
    endings, tables = ([DENOISED, CHANGES], [changes]) if changes else ([DENOISED], [])
    stems = folder.plan(paths, out, endings, tables)
    outcomes = run_files(denoise_content, (options, settings, bool(changes)), stems, out, **where)
    if changes:
        each = [
            pd.read_csv(
                out / (outcome.facts["output"].removesuffix(DENOISED) + CHANGES),
                dtype=str,
                na_filter=False,
            ).assign(file=in_spreadsheet(name))
            for name, outcome in outcomes.items()
            if not outcome.error
        ]
        table = pd.concat([pd.DataFrame(columns=["file"]), *each])
        atomic.write_text(changes, table.to_csv(index=False, lineterminator="\n"))
    columns = ["output", "x", "y", "samples", "gaps", "sigma", "branches", "jumps", "notes"]
    return folder.summarise(out, outcomes, [*columns, "error", "units"])


def run_files(
    work: Callable[..., Outcome],
    shared: tuple[Any, ...],
    stems: dict[Path, str],
    out: Path,
    **where: Any,
) -> dict[str, Outcome]:
    """`work` gets each file's content, its name, the stem of its outputs, and then `shared`."""

    def arguments(path: Path) -> tuple[Any, ...]:
        return reading.read_bytes(path), path.name, stems[path], *shared

    jobs = [
        Job(str(path), work, partial(arguments, path), key=folder.key_of(path, out))
        for path in stems
    ]
    return runner.run(jobs, out, **where)


def denoise_content(
    content: bytes,
    name: str,
    stem: str,
    options: ReadOptions,
    settings: dict[str, Any],
    changes: bool,
) -> Outcome:
    signal = reading.read_content(content, name, options)
    with collected_warnings() as warnings:  # a worker's own stderr reaches nobody
        result = ql.denoise(signal, progress=False, **settings)
    return outcome_of(signal, result, stem, warnings, changes)


def outcome_of(
    signal: Any, result: Result, stem: str, warnings: Sequence[str] = (), changes: bool = False
) -> Outcome:
    facts = {
        "output": stem + DENOISED,
        **signal_results.facts(signal, result),
        "notes": "; ".join([*signal.attrs["notes"], *warnings]),
    }
    utc = signal_results.in_utc(signal)
    files = {stem + DENOISED: b"".join(signal_results.csv_chunks(result, utc))}
    if changes:
        files[stem + CHANGES] = signal_results.timed_csv(result.changes, utc)
    return Outcome(files, facts)
