"""The `quadlib` command. Each subcommand imports what it needs only when it runs."""

import argparse
import os
import sys
import warnings
from collections.abc import Callable, Sequence
from dataclasses import asdict, fields
from importlib.metadata import version
from pathlib import Path
from typing import Any

from quadlib.core import checks
from quadlib.suite.files.options import MOST_BYTES, ReadOptions
from quadlib.suite.text import printable

FAILED, REFUSED, INTERRUPTED = 1, 2, 130


def main(arguments: Sequence[str] | None = None) -> int:
    options = parser().parse_args(arguments)
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: _tell(f"warning: {message}")
        try:
            return 0 if options.run(options) else FAILED
        except BrokenPipeError:  # the reader has all it wants, as in `quadlib denoise FILE | head`
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 0
        except (ValueError, OSError, MemoryError) as error:
            _tell(f"quadlib: {error or 'out of memory'}")
            return REFUSED
        except KeyboardInterrupt:
            _tell("quadlib: interrupted; what was finished is kept")
            return INTERRUPTED


def parser() -> argparse.ArgumentParser:
    top = argparse.ArgumentParser(
        prog="quadlib", description="Approximate and denoise functions with jumps."
    )
    top.add_argument("--version", action="version", version=version("quadlib-approx"))
    commands = top.add_subparsers(required=True, metavar="COMMAND")

    def command(
        name: str, run: Callable[[argparse.Namespace], bool], summary: str
    ) -> argparse.ArgumentParser:
        sub = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        sub.set_defaults(run=run)
        return sub

    reproduce = command(
        "reproduce", _reproduce, "run the notebooks into HTML reports, with a verdict on each claim"
    )
    reproduce.add_argument(
        "names", nargs="*", metavar="NAME", help="a notebook's number, name or path (default: all)"
    )
    reproduce.add_argument(
        "-p",
        dest="parameters",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="set a parameter wherever it exists",
    )
    reproduce.add_argument(
        "--out", type=Path, default=Path("reports"), metavar="DIR", help="(default: reports)"
    )
    _add_batch_options(reproduce, cluster=False)

    sweep = command("sweep", _sweep, "run one notebook over a grid of parameters")
    sweep.add_argument("name", metavar="NOTEBOOK", help="a notebook's number, name or path")
    sweep.add_argument(
        "-p",
        dest="parameters",
        action="append",
        default=[],
        metavar="KEY=V1,V2",
        help="one axis of the grid",
    )
    sweep.add_argument("--out", type=Path, metavar="DIR", help="(default: reports/sweep-NOTEBOOK)")
    _add_batch_options(sweep)

    _add_denoise_options(
        command(
            "denoise", _denoise, "denoise signals in files; prints CSV unless given -o or --out-dir"
        )
    )

    dashboard = command("dashboard", _dashboard, "serve the dashboard")
    dashboard.add_argument(
        "--address", default="127.0.0.1", help="(default: 127.0.0.1, this machine only)"
    )
    dashboard.add_argument(
        "--port", type=int, default=5006, help="(default: 5006; 0 picks a free one)"
    )
    dashboard.add_argument("--no-browser", action="store_true", help="do not open a browser")
    return top


def _add_denoise_options(sub: argparse.ArgumentParser) -> None:
    sub.add_argument(
        "files",
        nargs="+",
        type=Path,
        metavar="FILE",
        help=f"CSV, TSV, text, xlsx or npy, up to {MOST_BYTES >> 20} MB",
    )
    read = sub.add_argument_group("reading")
    read.add_argument(
        "--x",
        metavar="COL",
        help="a name, a number from 1, or 'row' (default: the first of several)",
    )
    read.add_argument(
        "--y",
        action="append",
        metavar="COL",
        help="a name or a number from 1; repeat it for channels (default: the second or only)",
    )
    read.add_argument("--delimiter", metavar="CHAR", help="one character, 'tab' or 'space'")
    read.add_argument("--decimal", metavar="MARK", help="'.' or ','")
    read.add_argument("--encoding", metavar="NAME")
    read.add_argument("--date-order", choices=["dmy", "mdy", "ymd"])
    read.add_argument("--sheet", metavar="NAME")
    read.add_argument("--skip-rows", type=int, default=0, metavar="N")
    override = sub.add_argument_group("overriding the automatic choices")
    override.add_argument("--sigma", type=float, help="the standard deviation of the noise")
    override.add_argument("--levels", type=int, help="the number of branches")
    override.add_argument(
        "--sensitivity", type=float, default=1.0, help="above 1 finds fainter jumps (default: 1)"
    )
    override.add_argument("--degree", type=int, help="the highest of a branch; 0 for flat steps")
    length = "in the units of x, or for times a duration such as 5ms or 7D"
    override.add_argument("--min-dwell", metavar="LENGTH", help=f"the briefest stay, {length}")
    override.add_argument("--period", metavar="LENGTH", help=f"of a cycle, {length}")
    write = sub.add_argument_group("writing")
    write.add_argument("-o", "--output", type=Path, metavar="OUT.csv")
    write.add_argument(
        "--model", type=Path, metavar="OUT.json", help="for channels: OUT.1.json, OUT.2.json, ..."
    )
    write.add_argument(
        "--changes", type=Path, metavar="OUT.csv", help="every jump, ramp, kink and change of noise"
    )
    write.add_argument("--report", type=Path, metavar="OUT.html")
    write.add_argument(
        "--out-dir",
        type=Path,
        metavar="DIR",
        help="for many files: a CSV for each, and summary.csv",
    )
    _add_batch_options(sub)


def _add_batch_options(sub: argparse.ArgumentParser, cluster: bool = True) -> None:
    sub.add_argument(
        "--workers", type=int, metavar="N", help="local processes (default: one a core)"
    )
    if cluster:
        sub.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster instead")


def _tell(message: str) -> None:
    print("\n".join(map(printable, message.splitlines())), file=sys.stderr)


def _workers(options: argparse.Namespace) -> int | None:
    return None if options.workers is None else checks.integer("--workers", options.workers, 1)


def _reproduce(options: argparse.Namespace) -> bool:
    from quadlib.suite.reports.reproduce import reproduce

    succeeded = reproduce(options.names, options.parameters, options.out, _workers(options))
    _tell(f"open {options.out / 'index.html'}")
    return succeeded


def _sweep(options: argparse.Namespace) -> bool:
    from quadlib.suite.batch.sweep import sweep

    page, succeeded = sweep(
        options.name,
        options.parameters,
        options.out,
        scheduler=options.scheduler,
        workers=_workers(options),
    )
    _tell(f"open {page}")
    return succeeded


def _denoise(options: argparse.Namespace) -> bool:
    from quadlib.denoising.automatic.known import Known

    reading = ReadOptions(
        **{field.name: getattr(options, field.name) for field in fields(ReadOptions)}
    )
    settings = asdict(
        Known(**{field.name: getattr(options, field.name) for field in fields(Known)})
    )
    if options.out_dir is None:
        if len(options.files) > 1 or options.scheduler:
            raise ValueError("several files, or --scheduler, need --out-dir")
        return _denoise_one(options, reading, settings)
    if options.output or options.model or options.report:
        raise ValueError("-o, --model and --report are for one file; leave them or --out-dir out")
    from quadlib.suite.batch.denoise_files import SUMMARY, denoise_files

    succeeded = denoise_files(
        options.files,
        options.out_dir,
        reading,
        settings,
        options.changes,
        scheduler=options.scheduler,
        workers=_workers(options),
    )
    _tell(f"see {options.out_dir / SUMMARY}")
    return succeeded


def _denoise_one(
    options: argparse.Namespace, read_options: ReadOptions, settings: dict[str, Any]
) -> bool:
    from quadlib import denoise
    from quadlib.suite.files import reading, writing
    from quadlib.suite.reports import pages

    (path,) = options.files
    models = [options.model] * bool(options.model)
    if models and len(options.y or ()) > 1:
        model = options.model
        models = [model.with_stem(f"{model.stem}.{k + 1}") for k in range(len(options.y))]
    others = options.output, options.report, options.changes
    writing.refuse_clashes([path], [*filter(None, others), *models])
    signal = reading.read_content(reading.read_bytes(path), str(path), read_options)
    result = denoise(signal, **settings)
    files: dict[Path, Any] = {}
    if options.output:
        files[options.output] = writing.csv_chunks(result)
    if models:
        files |= {name: [text] for name, text in zip(models, writing.models(result), strict=True)}
    if options.changes:
        files[options.changes] = [writing.changes_csv(result)]
    if options.report:
        files[options.report] = [pages.signal_page(printable(path.name), signal, result).encode()]
    writing.write_all(files)
    _tell(writing.summary(signal, result))
    if not options.output:
        sys.stdout.buffer.writelines(writing.csv_chunks(result))
        sys.stdout.flush()
    return True


def _dashboard(options: argparse.Namespace) -> bool:
    from quadlib.suite.dashboard.server import serve

    serve(options.address, options.port, browser=not options.no_browser)
    return True
