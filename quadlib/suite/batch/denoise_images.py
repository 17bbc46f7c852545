"""`quadlib denoise-image --out-dir`: three TIFF files for each image, and a table of them all."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from quadlib.core.checks import collected_warnings
from quadlib.files.pictures import reading as image_reading
from quadlib.files.pictures import writing as image_writing
from quadlib.suite.batch import folder
from quadlib.suite.batch.denoise_files import run_files
from quadlib.suite.batch.jobs import Outcome
from quadlib.suite.results import images as image_results

OUTPUTS = {".denoised.tif": "values", ".labels.tif": "branch", ".flattened.tif": "flattened"}


def denoise_images(
    paths: Sequence[Path],
    out: Path,
    channel_axis: int | None,
    settings: dict[str, Any],
    **where: Any,
) -> bool:
    """Whether every image was denoised."""
    stems = folder.plan(paths, out, list(OUTPUTS), [])
    outcomes = run_files(denoise_content, (channel_axis, settings), stems, out, **where)
    columns = ["output", "shape", "type", "sigma", "branches", "blur", "detail", "notes"]
    return folder.summarise(out, outcomes, columns)


def denoise_content(
    content: bytes, name: str, stem: str, channel_axis: int | None, settings: dict[str, Any]
) -> Outcome:
    picture = image_reading.read_picture(content, name, channel_axis)
    with collected_warnings() as warnings:
        result = image_results.denoised(picture, progress=False, **settings)
    files = {
        stem + ending: image_writing.encoded(getattr(result, member), ".tif", picture)
        for ending, member in OUTPUTS.items()
    }
    notes = "; ".join([*picture.notes, *warnings])
    return Outcome(
        files, {"output": next(iter(files)), **image_results.facts(picture, result), "notes": notes}
    )
