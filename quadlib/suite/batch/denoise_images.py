"""`quadlib denoise-image --out-dir`: three TIFF files for each image, and a table of them all."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from quadlib.core.checks import collected_warnings
from quadlib.suite.batch import runner
from quadlib.suite.batch.denoise_files import SUMMARY, output_stems, summarise
from quadlib.suite.batch.jobs import Job, Outcome
from quadlib.suite.files import image_writing, images, reading, writing

OUTPUTS = {".denoised.tif": "values", ".labels.tif": "branch", ".flattened.tif": "flattened"}


def denoise_images(
    paths: Sequence[Path],
    out: Path,
    channel_axis: int | None,
    settings: dict[str, Any],
    **where: Any,
) -> bool:
    """Whether every image was denoised."""
    paths = list(dict.fromkeys(paths))
    stems = output_stems(paths)
    writing.refuse_clashes(
        paths, [out / SUMMARY, *(out / (s + end) for s in stems for end in OUTPUTS)]
    )

    def arguments(path: Path, stem: str) -> tuple[Any, ...]:
        return reading.read_bytes(path), path.name, stem, channel_axis, settings

    jobs = [
        Job(str(path), denoise_content, partial(arguments, path, stem))
        for path, stem in zip(paths, stems, strict=True)
    ]
    columns = ["output", "shape", "type", "sigma", "branches", "blur", "detail", "notes"]
    return summarise(out, runner.run(jobs, out, **where), columns)


def denoise_content(
    content: bytes, name: str, stem: str, channel_axis: int | None, settings: dict[str, Any]
) -> Outcome:
    picture = images.read_picture(content, name, channel_axis)
    with collected_warnings() as warnings:
        result = image_writing.denoised(picture, progress=False, **settings)
    files = {
        stem + ending: image_writing.encoded(getattr(result, member), ".tif", picture)
        for ending, member in OUTPUTS.items()
    }
    notes = "; ".join([*picture.notes, *warnings])
    return Outcome(
        files, {"output": next(iter(files)), **image_writing.facts(picture, result), "notes": notes}
    )
