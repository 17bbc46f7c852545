"""`quadlib denoise --out-dir`: a CSV for each file, and a table of them all."""

from collections import Counter
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import quadlib as ql
from quadlib.core import atomic
from quadlib.core.checks import collected_warnings
from quadlib.suite.batch import runner
from quadlib.suite.batch.jobs import Job, Outcome
from quadlib.suite.files import reading, writing
from quadlib.suite.files.options import ReadOptions

SUMMARY = "summary.csv"


def denoise_files(
    paths: Sequence[Path], out: Path, options: ReadOptions, settings: dict[str, Any], **where: Any
) -> bool:
    """Whether every file was denoised."""
    paths = list(dict.fromkeys(paths))
    outputs = _output_names(paths)
    writing.refuse_clashes(paths, [out / name for name in [*outputs, SUMMARY]])

    def arguments(path: Path, output: str) -> tuple[Any, ...]:
        return reading.read_bytes(path), path.name, output, options, settings

    jobs = [
        Job(str(path), denoise_content, partial(arguments, path, output))
        for path, output in zip(paths, outputs, strict=True)
    ]
    outcomes = runner.run(jobs, out, **where)
    blank = dict.fromkeys(
        ["output", "x", "y", "samples", "gaps", "sigma", "branches", "jumps", "notes"]
    )
    rows = [
        {
            "file": name,
            "status": "failed" if outcome.error else "ok",
            **blank,
            **outcome.facts,
            "error": outcome.error,
        }
        for name, outcome in outcomes.items()
    ]
    atomic.write_text(out / SUMMARY, writing.table_csv(rows))
    return not any(outcome.error for outcome in outcomes.values())


def denoise_content(
    content: bytes, name: str, output: str, options: ReadOptions, settings: dict[str, Any]
) -> Outcome:
    signal = reading.read_content(content, name, options)
    with collected_warnings() as warnings:  # a worker's own stderr reaches nobody
        result = ql.denoise(signal, progress=False, **settings)
    facts = {
        "output": output,
        **writing.facts(signal, result),
        "notes": "; ".join([*signal.attrs["notes"], *warnings]),
    }
    return Outcome({output: b"".join(writing.csv_chunks(result))}, facts)


def _output_names(paths: Sequence[Path]) -> list[str]:
    """NAME.denoised.csv, with as much of the path before it as keeps each name apart."""
    parts = [path.absolute().parts[1:] for path in paths]
    names = [path.stem for path in paths]
    for depth in range(1, max(map(len, parts)) + 1):
        counts = Counter(name.casefold() for name in names)
        names = [
            name if counts[name.casefold()] == 1 else "_".join(own[-depth:])
            for name, own in zip(names, parts, strict=True)
        ]
    return [f"{name}.denoised.csv" for name in names]
