"""`quadlib denoise --out-dir`: a CSV for each file, and a table of them all."""

from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

import quadlib as ql
from quadlib.core import atomic
from quadlib.core.checks import collected_warnings
from quadlib.core.text import in_spreadsheet
from quadlib.files import reading
from quadlib.files.options import ReadOptions
from quadlib.suite.batch import runner
from quadlib.suite.batch.jobs import Job, Outcome
from quadlib.suite.results import signals as signal_results
from quadlib.suite.results import writing

SUMMARY, DENOISED, CHANGES = "summary.csv", ".denoised.csv", ".changes.csv"


def denoise_files(
    paths: Sequence[Path],
    out: Path,
    options: ReadOptions,
    settings: dict[str, Any],
    changes: Path | None = None,
    **where: Any,
) -> bool:
    """Whether every file was denoised. `changes` gets the changes of them all."""
    endings, shared = [DENOISED, CHANGES][: 1 + bool(changes)], (options, settings, bool(changes))
    outcomes = run_files(denoise_content, shared, paths, out, endings, changes, **where)
    if changes:
        tables = [
            pd.read_csv(
                out / (outcome.facts["output"].removesuffix(DENOISED) + CHANGES),
                dtype=str,
                na_filter=False,
            ).assign(file=in_spreadsheet(name))
            for name, outcome in outcomes.items()
            if not outcome.error
        ]
        table = pd.concat([pd.DataFrame(columns=["file"]), *tables])
        atomic.write_text(changes, table.to_csv(index=False, lineterminator="\n"))
    columns = ["output", "x", "y", "samples", "gaps", "sigma", "branches", "jumps", "notes"]
    return summarise(out, outcomes, [*columns, "error", "units"])


def run_files(
    work: Callable[..., Outcome],
    shared: tuple[Any, ...],
    paths: Sequence[Path],
    out: Path,
    endings: Sequence[str],
    gathered: Path | None = None,
    **where: Any,
) -> dict[str, Outcome]:
    """`work` gets each file's content, its name, the stem of its outputs, and then `shared`.

    No output, `gathered` included, may be an input or another output.
    """
    paths = list(dict.fromkeys(paths))
    stems = output_stems(paths)
    outputs = [out / (stem + ending) for stem in stems for ending in endings]
    writing.refuse_clashes(paths, [*outputs, out / SUMMARY, *filter(None, [gathered])])

    def arguments(path: Path, stem: str) -> tuple[Any, ...]:
        return reading.read_bytes(path), path.name, stem, *shared

    jobs = [
        Job(str(path), work, partial(arguments, path, stem))
        for path, stem in zip(paths, stems, strict=True)
    ]
    return runner.run(jobs, out, **where)


def summarise(out: Path, outcomes: dict[str, Outcome], columns: list[str]) -> bool:
    """Write a row for each file. Returns whether all succeeded."""
    rows = [
        {
            "file": name,
            "status": "failed" if outcome.error else "ok",
            **dict.fromkeys(columns),
            **outcome.facts,
            "error": outcome.error,
        }
        for name, outcome in outcomes.items()
    ]
    atomic.write_text(out / SUMMARY, writing.table_csv(rows))
    return not any(outcome.error for outcome in outcomes.values())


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


def output_stems(paths: Sequence[Path]) -> list[str]:
    """Each file's stem, with as much of the path before it as keeps each name apart."""
    parts = [path.absolute().parts[1:] for path in paths]
    names = [path.stem for path in paths]
    for depth in range(1, max(map(len, parts)) + 1):
        counts = Counter(name.casefold() for name in names)
        names = [
            name if counts[name.casefold()] == 1 else "_".join(own[-depth:])
            for name, own in zip(names, parts, strict=True)
        ]
    return names
