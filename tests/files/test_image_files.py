"""`quadlib denoise-image`, and the files that it reads and writes."""

import io
import os
import struct
import zlib

import numpy as np
import pandas as pd
import pytest
import tifffile
from PIL import Image, ImageOps

import quadlib as ql
from quadlib.files.pictures.reading import Picture, read_picture
from quadlib.files.pictures.writing import encoded
from quadlib.suite.cli import main

DISC = np.hypot(*np.mgrid[-15:15, -20:20]) < 9
GREY = np.random.default_rng(0).normal(60 + 100 * DISC, 10).round().astype(np.uint8)
COLOUR = np.dstack([GREY, 255 - GREY, GREY // 2])
FILM = np.array([np.roll(GREY, k, 1) for k in range(6)])


def by_pillow(image, form, **options):
    (image if isinstance(image, Image.Image) else Image.fromarray(image)).save(
        stream := io.BytesIO(), form, **options
    )
    return stream.getvalue()


def as_tiff(image, **options):
    tifffile.imwrite(stream := io.BytesIO(), image, **options)
    return stream.getvalue()


def as_npy(image):
    np.save(stream := io.BytesIO(), image)
    return stream.getvalue()


PALETTE = Image.fromarray(COLOUR).quantize(16)
FRAMES = {"save_all": True, "append_images": list(map(Image.fromarray, FILM[1:]))}
DEEP = GREY.astype(np.uint16) * 257
FILES = {
    "png": (by_pillow(GREY, "png"), GREY),
    "16-bit png": (by_pillow(DEEP, "png"), DEEP),
    "colour png": (by_pillow(COLOUR, "png"), COLOUR),
    "grey as colour": (by_pillow(np.dstack([GREY] * 3), "png"), GREY),
    "palette": (by_pillow(PALETTE, "png"), np.array(PALETTE.convert("RGB"))),
    "gif": (by_pillow(GREY, "gif", **FRAMES), FILM),
    "float tiff": (as_tiff(GREY / np.float32(-7)), GREY / np.float32(-7)),
    "stack": (as_tiff(FILM), FILM),
    "three frames": (as_tiff(FILM[:3], photometric="minisblack"), FILM[:3]),
    "planar colour": (as_tiff(np.moveaxis(COLOUR, 2, 0), photometric="rgb"), COLOUR),
    "lzw": (by_pillow(DEEP, "tiff", compression="tiff_lzw"), DEEP),
    "lzw stack": (by_pillow(GREY, "tiff", compression="tiff_lzw", **FRAMES), FILM),
    "npy": (as_npy(FILM), FILM),
}


@pytest.mark.parametrize("name", FILES)
def test_values_come_as_the_file_has_them_and_half_a_file_is_an_error(name):
    content, expected = FILES[name]
    picture = read_picture(content, name)
    np.testing.assert_array_equal(picture.pixels, expected, strict=True)
    assert picture.colour == (expected.shape[-1] == 3)
    with pytest.raises(ValueError, match=r"truncated|damaged"):
        read_picture(content[: len(content) // 2], name)


@pytest.mark.parametrize("form", ["jpeg", "png", "tiff"])
@pytest.mark.parametrize("orientation", range(1, 9))
def test_a_turned_picture_is_set_upright(form, orientation):
    (exif := Image.Exif())[274] = orientation
    content = by_pillow(COLOUR, form, exif=exif)
    expected = ImageOps.exif_transpose(Image.open(io.BytesIO(content)))
    np.testing.assert_array_equal(read_picture(content, form).pixels, np.array(expected))


def test_transparent_pixels_are_gaps():
    picture = read_picture(by_pillow(np.dstack([GREY, 255 * ~DISC]).astype(np.uint8), "png"), "png")
    np.testing.assert_array_equal(picture.pixels.mask, DISC)


def test_too_many_pixels_are_refused_from_the_header():
    content = by_pillow(GREY, "png")
    header = b"IHDR" + struct.pack(">II", 9000, 9000) + content[24:29]
    huge = content[:12] + header + struct.pack(">I", zlib.crc32(header)) + content[33:]
    with pytest.raises(ValueError, match="9000 × 9000 × 1 values, over the limit"):
        read_picture(huge, "png")
    for name in "gif", "stack", "npy":
        with pytest.raises(ValueError, match="over the limit"):
            read_picture(FILES[name][0], name, most=FILM.size - 1)


def test_a_film_goes_through_mp4():
    picture = read_picture(content := encoded(FILM * 1.0, ".mp4", Picture(FILM, rate=25)), "mp4")
    assert (picture.pixels.shape, picture.rate) == (FILM.shape, 25)
    assert np.abs(picture.pixels - FILM * 1.0).mean() < 3
    with pytest.raises(ValueError, match=r"truncated|damaged"):
        read_picture(content[: len(content) // 2], "mp4")


def test_clipping_is_told():
    with pytest.warns(ql.QuadlibWarning, match="2 values lie beyond 0 to 255"):
        content = encoded(np.array([[-5.0, 7, 300]]), ".png", Picture(GREY))
    assert read_picture(content, "png").pixels.tolist() == [[0, 7, 255]]


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, kind in (
        ("<b>.png", "16-bit png"),
        ("film.tif", "three frames"),
        ("float.tif", "float tiff"),
    ):
        (tmp_path / name).write_bytes(FILES[kind][0])
    return sorted(os.listdir())


def test_every_output(files, tmp_path, open_page, caplog):
    outputs = ["-o", "o.png", "--labels", "l.png", "--flattened", "f.tif", "--model", "m.json"]
    assert main(["denoise-image", "<b>.png", *outputs, "--report", "r.html"]) == 0
    assert caplog.text == ""
    expected = ql.denoise_image(DEEP)
    np.testing.assert_array_equal(Image.open("o.png"), expected.values.round())
    np.testing.assert_array_equal(Image.open("l.png"), DISC)
    np.testing.assert_allclose(tifffile.imread("f.tif"), expected.flattened, rtol=1e-6)
    np.testing.assert_array_equal(ql.load("m.json").index, DISC)
    page = open_page((tmp_path / "r.html").as_uri())
    page.locator(".plot canvas").first.wait_for()
    assert page.inner_text("h1") == "<b>.png"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["<b>.png", "--labels", "<b>.png"], "would overwrite the input"),
        (["float.tif", "-o", "o.png"], "without rescaling"),
        (["film.tif", "-o", "o.png"], "one frame only"),
        (["<b>.png", "--labels", "l.jpg"], "no exact labels"),
        (["<b>.png", "film.tif"], "need --out-dir"),
    ],
)
def test_a_refusal_writes_nothing(files, arguments, message, capsys):
    assert main(["denoise-image", *arguments]) == 2
    assert message in capsys.readouterr().err
    assert sorted(os.listdir()) == files


def test_many_images_go_on_past_a_failure(files):
    assert main(["denoise-image", *files, "absent.png", "--out-dir", "out"]) == 1
    assert pd.read_csv("out/summary.csv")["status"].tolist() == ["ok"] * 3 + ["failed"]
    np.testing.assert_array_equal(tifffile.imread("out/film.labels.tif"), FILM[:3] > 110)
