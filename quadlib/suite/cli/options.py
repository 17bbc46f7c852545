"""The options of each subcommand."""

import argparse
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from typing import Any

from quadlib.files.options import IMAGE_FORMATS, MOST_BYTES, MOST_PIXELS, SIGNAL_FORMATS, STANDARD
from quadlib.suite.cli import commands


def parser() -> argparse.ArgumentParser:
    top = argparse.ArgumentParser(
        prog="quadlib", description="Approximate and denoise functions with jumps."
    )
    top.add_argument("--version", action="version", version=version("quadlib-approx"))
    subcommands = top.add_subparsers(required=True, metavar="COMMAND")

    def command(
        name: str, run: Callable[[argparse.Namespace], bool], summary: str
    ) -> argparse.ArgumentParser:
        sub = subcommands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        sub.set_defaults(run=run)
        return sub

    reproduce = command(
        "reproduce",
        commands.reproduce,
        "run the notebooks into HTML reports, with a verdict on each claim",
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

    sweep = command("sweep", commands.sweep, "run one notebook over a grid of parameters")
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
            "denoise",
            commands.denoise,
            "denoise signals in files; prints CSV unless given -o or --out-dir",
        )
    )

    _add_image_options(
        command(
            "denoise-image",
            commands.denoise_image,
            "denoise, label and flatten images, volumes and films",
        )
    )

    upgrade = command("upgrade", commands.upgrade, "convert a pickled group of traces to JSON")
    upgrade.add_argument("old", type=Path, metavar="OLD.pickle")
    upgrade.add_argument("new", type=Path, metavar="NEW.json")

    dashboard = command("dashboard", commands.dashboard, "serve the dashboard")
    dashboard.add_argument(
        "--address", default="127.0.0.1", help="(default: 127.0.0.1, this machine only)"
    )
    dashboard.add_argument(
        "--port", type=int, default=5006, help="(default: 5006; 0 picks a free one)"
    )
    dashboard.add_argument(
        "--allow-origin",
        action="append",
        default=[],
        metavar="HOST:PORT",
        help="another address that visitors type, as through a tunnel or a proxy",
    )
    dashboard.add_argument("--no-browser", action="store_true", help="do not open a browser")
    return top


def _path(text: str) -> Path:
    return STANDARD if text == "-" else Path(text)


def _add_denoise_options(sub: argparse.ArgumentParser) -> None:
    sub.add_argument(
        "files",
        nargs="+",
        type=_path,
        metavar="FILE",
        help=f"{SIGNAL_FORMATS}, up to {MOST_BYTES >> 20} MB; - is stdin",
    )
    sub.add_argument(
        "--pool",
        action="store_true",
        help="the files are traces of one system: write their rates, levels, segments and one "
        "report to --out-dir (default: pooled)",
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
    read.add_argument("--sheet", metavar="NAME", help="of a workbook, or a file in a zip")
    read.add_argument(
        "--missing", action="append", metavar="VALUE", help="a number or a word that marks a gap"
    )
    read.add_argument(
        "--where",
        action="append",
        metavar="COL=VALUE",
        help="only these rows of a long table, such as site=north",
    )
    read.add_argument("--transpose", action="store_true", help="the traces lie in rows")
    read.add_argument("--skip-rows", type=int, default=0, metavar="N")
    override = _add_known_options(sub)
    override.add_argument(
        "--sensitivity", type=float, default=1.0, help="above 1 finds fainter jumps (default: 1)"
    )
    override.add_argument("--degree", type=int, help="the highest of a branch; 0 for flat steps")
    length = "in the units of x, or for times a duration such as 5ms or 7D"
    override.add_argument("--min-dwell", metavar="LENGTH", help=f"the briefest stay, {length}")
    override.add_argument("--period", metavar="LENGTH", help=f"of a cycle, {length}")
    write = sub.add_argument_group("writing")
    write.add_argument("-o", "--output", type=_path, metavar="OUT.csv")
    write.add_argument(
        "--model", type=_path, metavar="OUT.json", help="for channels: OUT.1.json, OUT.2.json, ..."
    )
    write.add_argument(
        "--changes",
        type=_path,
        metavar="OUT.csv",
        help="every jump, ramp, kink and change of noise",
    )
    write.add_argument("--report", type=_path, metavar="OUT.html")
    write.add_argument(
        "--out-dir",
        type=Path,
        metavar="DIR",
        help="for many files: a CSV for each, and summary.csv",
    )
    _add_batch_options(sub)


def _add_image_options(sub: argparse.ArgumentParser) -> None:
    sub.add_argument(
        "files",
        nargs="+",
        type=Path,
        metavar="FILE",
        help=f"{IMAGE_FORMATS}, of up to {MOST_PIXELS:,} values",
    )
    sub.add_argument(
        "--channel-axis", type=int, metavar="N", help="of the colours, if the file does not say"
    )
    _add_known_options(sub)
    write = sub.add_argument_group(
        "writing", "The ending picks the format; .tif and .npy lose nothing."
    )
    write.add_argument(
        "-o",
        "--output",
        type=Path,
        metavar="OUT",
        help="the clean image (default: NAME.denoised.tif)",
    )
    write.add_argument("--labels", type=Path, metavar="OUT", help="the branch of each pixel")
    write.add_argument(
        "--flattened", type=Path, metavar="OUT", help="the image without its shading"
    )
    write.add_argument("--model", type=Path, metavar="OUT.json")
    write.add_argument("--report", type=Path, metavar="OUT.html")
    write.add_argument(
        "--out-dir",
        type=Path,
        metavar="DIR",
        help="for many files: three TIFFs for each, and summary.csv",
    )
    _add_batch_options(sub)


def _add_known_options(sub: argparse.ArgumentParser) -> Any:
    override = sub.add_argument_group("overriding the automatic choices")
    override.add_argument("--sigma", type=float, help="the standard deviation of the noise")
    override.add_argument("--levels", type=int, help="the number of branches")
    return override


def _add_batch_options(sub: argparse.ArgumentParser, cluster: bool = True) -> None:
    sub.add_argument(
        "--workers", type=int, metavar="N", help="local processes (default: one a core)"
    )
    if cluster:
        sub.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster instead")
