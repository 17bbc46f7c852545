"""The subcommands. Each imports what it needs only when it runs, and says if all went well."""

import argparse
import sys
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

import quadlib as ql
from quadlib.core import atomic, checks
from quadlib.files.options import STANDARD, ReadOptions
from quadlib.signals.known import Known
from quadlib.suite.text import printable, tell


def _progress() -> bool | None:
    """A long run has a bar, unless that would go into a log."""
    return None if sys.stderr.isatty() else False


def _workers(options: argparse.Namespace) -> int | None:
    return None if options.workers is None else checks.integer("--workers", options.workers, 1)


def _where(options: argparse.Namespace) -> dict[str, Any]:
    return {"scheduler": options.scheduler, "workers": _workers(options)}


def reproduce(options: argparse.Namespace) -> bool:
    from quadlib.suite.reports.reproduce import reproduce as run

    succeeded = run(options.names, options.parameters, options.out, _workers(options))
    tell(f"open {options.out / 'index.html'}")
    return succeeded


def upgrade(options: argparse.Namespace) -> bool:
    from quadlib.suite.upgrade.upgrading import upgraded

    atomic.check_folder(options.new)
    if options.new.exists() and options.new.samefile(options.old):
        raise ValueError(f"{options.new} is the pickle itself; give the new file another name")
    group = upgraded(options.old)
    group.save(options.new)
    tell(f"wrote {len(group)} traces and {len(group.levels)} levels to {options.new}")
    return True


def sweep(options: argparse.Namespace) -> bool:
    from quadlib.suite.reports.sweep import sweep as run

    page, succeeded = run(options.name, options.parameters, options.out, **_where(options))
    tell(f"open {page}")
    return succeeded


def denoise(options: argparse.Namespace) -> bool:
    reading = ReadOptions(
        **{field.name: getattr(options, field.name) for field in fields(ReadOptions)}
    )
    settings = asdict(
        Known(**{field.name: getattr(options, field.name) for field in fields(Known)})
    )
    if options.pool:
        return _pool(options, reading)
    if not _is_batch(options, [options.output, options.model, options.report]):
        return _denoise_one(options, reading, settings)
    from quadlib.suite.batch.denoise_files import denoise_files

    return denoise_files(
        options.files, options.out_dir, reading, settings, options.changes, **_where(options)
    )


def _pool(options: argparse.Namespace, reading: ReadOptions) -> bool:
    from quadlib.suite.cli.pool_files import pool_files

    alone = "sigma", "degree", "min_dwell", "period", "output", "model", "changes", "scheduler"
    given = [name for name in alone if getattr(options, name) is not None]
    if options.sensitivity != 1:
        given.append("sensitivity")
    if given:
        raise ValueError(f"--{given[0].replace('_', '-')} does not go with --pool; leave one out")
    if any(path is STANDARD for path in options.files):
        raise ValueError("- is for one file; leave it or --pool out")
    out = options.out_dir or Path("pooled")
    report = options.report or out / "report.html"
    pool, warnings = pool_files(options.files, out, report, reading, options.levels, _progress())
    for message in warnings:
        tell(f"warning: {message}")
    _tell_facts(pool.facts)
    for row in pool.group.rates.itertuples():
        tell(f"{row.source} to {row.target}: {row.rate:.4g} (95%: {row.low:.4g} to {row.high:.4g})")
    tell(f"see {report}")
    return not pool.failures


def _tell_facts(facts: dict[str, Any]) -> None:
    tell(", ".join(f"{name}: {fact}" for name, fact in facts.items()))


def _denoise_one(
    options: argparse.Namespace, read_options: ReadOptions, settings: dict[str, Any]
) -> bool:
    from quadlib.files import reading
    from quadlib.suite.reports import pages
    from quadlib.suite.results import signals as signal_results
    from quadlib.suite.results import writing

    (path,) = options.files
    models = [options.model] if options.model else []
    if models and len(options.y or ()) > 1:
        if (model := options.model) is STANDARD:
            raise ValueError("each channel has a model file, so --model needs a name, not -")
        models = [model.with_stem(f"{model.stem}.{k + 1}") for k in range(len(options.y))]
    output = options.output or STANDARD
    _check_outputs(path, [output, *filter(None, (options.report, options.changes)), *models])
    signal = reading.read_content(reading.read_bytes(path), str(path), read_options)
    result = ql.denoise(signal, progress=_progress(), **settings)
    utc = signal_results.in_utc(signal)
    files: dict[Path, Any] = {output: signal_results.csv_chunks(result, utc)}
    if models:
        for name, text in zip(models, signal_results.models(result), strict=True):
            files[name] = [text]
    if options.changes:
        files[options.changes] = [signal_results.timed_csv(result.changes, utc)]
    if options.report:
        files[options.report] = [pages.signal_page(printable(path.name), signal, result).encode()]
    tell(*signal_results.summary(signal, result))
    writing.write_all(files)
    return True


def denoise_image(options: argparse.Namespace) -> bool:
    from quadlib.core import saving
    from quadlib.files.pictures import reading as image_reading
    from quadlib.files.pictures import writing as image_writing
    from quadlib.suite.batch.denoise_images import denoise_images
    from quadlib.suite.reports import pages
    from quadlib.suite.results import images as image_results
    from quadlib.suite.results import writing

    settings = {"sigma": options.sigma, "levels": options.levels}
    Known(**settings)
    named = {"values": options.output, "branch": options.labels, "flattened": options.flattened}
    wanted = {member: path for member, path in named.items() if path}
    others = [path for path in (options.model, options.report) if path]
    if _is_batch(options, [*wanted.values(), *others]):
        return denoise_images(
            options.files, options.out_dir, options.channel_axis, settings, **_where(options)
        )
    (path,) = options.files
    if not (wanted or others):
        wanted = {"values": Path(f"{path.stem}.denoised.tif")}
    _check_outputs(path, [*wanted.values(), *others])
    picture = image_reading.open_picture(path, options.channel_axis)
    for member, output in wanted.items():
        image_writing.check_format(output, picture, labels=member == "branch")
    result = image_results.denoised(picture, progress=_progress(), **settings)
    files = {
        output: [image_writing.encoded(getattr(result, member), output.suffix, picture)]
        for member, output in wanted.items()
    }
    if options.model:
        files[options.model] = [saving.image_json(result.representation).encode()]
    if options.report:
        files[options.report] = [pages.image_page(printable(path.name), picture, result).encode()]
    writing.write_all(files)
    _tell_facts(image_results.facts(picture, result))
    for note in picture.notes:
        tell(f"note: {note}")
    tell(*(f"wrote {name}" for name in files))
    return True


def _check_outputs(source: Path, outputs: list[Path]) -> None:
    """Before any work is done."""
    from quadlib.suite.results.writing import refuse_clashes

    refuse_clashes([source], outputs)
    for path in outputs:
        atomic.check_folder(path)


def _is_batch(options: argparse.Namespace, outputs: list[Path | None]) -> bool:
    if options.out_dir is None and (len(options.files) > 1 or options.scheduler):
        raise ValueError("several files, or --scheduler, need --out-dir")
    if options.out_dir and any(
        path is STANDARD for path in [*options.files, getattr(options, "changes", None)]
    ):
        raise ValueError("- is for one file; leave it or --out-dir out")
    if options.out_dir and (named := next(filter(None, outputs), None)):
        raise ValueError(f"an output such as {named} is for one file; leave it or --out-dir out")
    return options.out_dir is not None


def dashboard(options: argparse.Namespace) -> bool:
    from quadlib.suite.dashboard.server import serve

    serve(options.address, options.port, options.allow_origin, browser=not options.no_browser)
    return True
