"""An output folder for many files: the names in it, whose they are, and its summary."""

import os
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from quadlib.core import atomic
from quadlib.suite.batch import receipts
from quadlib.suite.batch.jobs import Outcome
from quadlib.suite.results import writing
from quadlib.suite.text import tell

SUMMARY = "summary.csv"


def key_of(path: Path, out: Path) -> str:
    """The same from any working folder, and after the inputs and `out` have moved together."""
    path, out = path.resolve(), out.resolve()
    return f"file {os.path.relpath(path, out) if path.drive == out.drive else path}"


def plan(
    paths: Sequence[Path], out: Path, endings: Sequence[str], tables: Sequence[Path]
) -> dict[Path, str]:
    """The inputs, each with the stem of its outputs. `tables` are the outputs about them all.

    What an earlier batch wrote is no input, though a pattern may catch it. Raises if an output
    would replace an input, another output, or the result of another file.
    """
    written: dict[Path, dict[Path, str]] = {}  # each earlier output's digest, by its receipt
    for receipt in (out / receipts.FOLDER).glob("*.json"):
        for file, digest in receipts.read(receipt)["files"].items():
            written.setdefault((out / file).resolve(), {})[receipt] = digest
    tables = [out / SUMMARY, *tables]
    ours = {*written, *(each.resolve() for each in tables if written and _is_gathered(each))}
    inputs = list({path.resolve(): path for path in paths if path.resolve() not in ours}.values())
    stems = _stems(inputs or list(dict.fromkeys(paths)))
    outputs = {out / (stem + ending): path for path, stem in stems.items() for ending in endings}
    writing.refuse_clashes(list(stems), [*outputs, *tables])
    for output, path in outputs.items():
        # An earlier release knew a file by its name as typed.
        own = receipts.path_of(out, key_of(path, out)), receipts.path_of(out, str(path))
        owners = written.get(output.resolve(), {})
        makers = {each for each in owners if receipts.has_digest(output, owners[each])}
        if makers and makers.isdisjoint(own):
            raise ValueError(
                f"{output} is the result of another file than {path}; delete it, or choose "
                "another --out-dir"
            )
    return stems


def _is_gathered(table: Path) -> bool:
    return table.is_file() and table.read_bytes().startswith((b"file,status,", b"file,place,"))


def _stems(paths: Sequence[Path]) -> dict[Path, str]:
    """Each file's stem, with as much of the path before it as keeps each name apart."""
    parts = [path.absolute().parts[1:] for path in paths]
    names = [path.stem for path in paths]
    for depth in range(1, max(map(len, parts)) + 1):
        counts = Counter(name.casefold() for name in names)
        names = [
            name if counts[name.casefold()] == 1 else "_".join(own[-depth:])
            for name, own in zip(names, parts, strict=True)
        ]
    return dict(zip(paths, names, strict=True))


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
    tell(f"see {out / SUMMARY}")
    return not any(outcome.error for outcome in outcomes.values())
