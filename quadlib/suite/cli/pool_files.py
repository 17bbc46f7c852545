"""`quadlib denoise --pool`: files as traces of one system, their pooled tables and one report."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from quadlib.core import atomic
from quadlib.core.checks import collected_warnings
from quadlib.core.text import printable
from quadlib.files import pooling, reading, writing
from quadlib.files.options import ReadOptions
from quadlib.suite.batch.denoise_files import DENOISED, SUMMARY, output_stems
from quadlib.suite.reports import pages

TABLES, REPORT = ("rates", "levels", "segments"), "report.html"


def pool_files(
    paths: Sequence[Path],
    out: Path,
    report: Path | None,
    options: ReadOptions,
    levels: int | None,
    progress: bool | None,
) -> tuple[bool, str]:
    """Whether every file was used, and a summary."""
    paths, report = list(dict.fromkeys(paths)), report or out / REPORT
    own = {
        str(p): out / (stem + DENOISED) for p, stem in zip(paths, output_stems(paths), strict=True)
    }
    tables = {name: out / f"{name}.csv" for name in TABLES}
    writing.refuse_clashes(paths, [*own.values(), *tables.values(), out / SUMMARY, report])
    out.mkdir(parents=True, exist_ok=True)
    atomic.check_folder(report)
    with collected_warnings() as warnings:
        sources = {str(path): partial(reading.read_bytes, path) for path in paths}
        pool = pooling.pooled(sources, options, levels, progress)
    rows = [
        {"file": name, "status": "ok", **writing.facts(pool.signals[name], pool.group[name])}
        | {"output": own[name].name, "notes": "; ".join(pool.signals[name].attrs["notes"])}
        if name in pool.group
        else {"file": name, "status": "failed", "error": pool.failures[name]}
        for name in own
    ]
    columns = [
        "file",
        "status",
        "output",
        "x",
        "y",
        "samples",
        "gaps",
        "sigma",
        "jumps",
        "notes",
        "error",
    ]
    files = {path: writing.timed_csv(pool.table(name)) for name, path in tables.items()}
    files[out / SUMMARY] = writing.table_csv(
        [{key: row.get(key) for key in columns} for row in rows]
    ).encode()
    files[report] = pages.pool_page(pool, warnings).encode()
    for name, result in pool.group.items():
        writing.write_all({own[name]: writing.csv_chunks(result)})
    writing.write_all({path: [content] for path, content in files.items()})
    lines = [f"warning: {each}" for each in warnings]
    lines += [", ".join(f"{name}: {fact}" for name, fact in pool.facts.items())]
    lines += [
        f"{row.source} to {row.target}: {row.rate:.4g} (95%: {row.low:.4g} to {row.high:.4g})"
        for row in pool.group.rates.itertuples()
    ]
    return not pool.failures, "\n".join([*lines, f"see {printable(str(report))}"])
