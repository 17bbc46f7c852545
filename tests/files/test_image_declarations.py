"""What an image file declares, on the way in and on the way out."""

import gzip
import io
import subprocess

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image

import quadlib as ql
from quadlib.files.pictures import video
from quadlib.files.pictures.reading import Picture, read_picture
from quadlib.files.pictures.writing import encoded

STACK = np.random.default_rng(1).integers(300, 9000, (5, 2, 12, 16), dtype=np.uint16)
PLANE, RGB = STACK[0, 0], np.moveaxis(STACK[:3, 0], 0, -1)
CORNER = np.add(*np.mgrid[:12, :16]) < 4


def tiff(*images, ome=None, imagej=False, byteorder=None, **shared):
    """Each image is an array, or an array and its own options."""
    with tifffile.TiffWriter(
        stream := io.BytesIO(), ome=ome, imagej=imagej, byteorder=byteorder
    ) as file:
        for each in images:
            array, own = each if isinstance(each, tuple) else (each, {})
            file.write(array, **shared, **own)
    return stream.getvalue()


def gdal(code, text):
    return {"extratags": [(code, "s", 0, text, True)], "metadata": None}


SCALED = "".join(
    f'<Item name="{role.upper()}" sample="0" role="{role}">{value}</Item>'
    for role, value in (("offset", -4), ("scale", 0.5))
)
FILES = {
    "deep colour": (tiff(RGB, compression="lzw"), RGB),
    "big-endian": (
        tiff(PLANE / np.float32(3), byteorder=">", compression="lzw"),
        PLANE / np.float32(3),
    ),
    "zstd": (tiff(PLANE, compression="zstd"), PLANE),
    "channels": (tiff(STACK[0], imagej=True, compression="lzw"), np.moveaxis(STACK[0], 0, -1)),
    "a preview first": (tiff((PLANE[:5, :5], {"subfiletype": 1}), PLANE, metadata=None), PLANE),
    "planes written one by one": (tiff(*STACK[:, 0]), STACK[:, 0]),
    "GDAL's scale": (tiff(PLANE, **gdal(42112, SCALED)), PLANE / 2 - 4),
    "ImageJ's scale": (
        tiff(PLANE, imagej=True, metadata={"cf": 0, "c0": -32768, "c1": 1}),
        PLANE - 32768.0,
    ),
    "deep colour PNG": (imagecodecs.png_encode(RGB.copy()), RGB),
    "gzip": (gzip.compress(tiff(PLANE)), PLANE),
}


@pytest.mark.parametrize("name", FILES)
def test_the_values_are_those_that_the_file_means(name):
    content, expected = FILES[name]
    picture = read_picture(content, name)
    np.testing.assert_array_equal(picture.pixels, expected, strict=True)
    assert picture.notes == ()


def test_separate_images_are_no_volume():
    picture = read_picture(tiff(*STACK[:, 0], ome=True), "positions")
    np.testing.assert_array_equal(picture.pixels, PLANE)
    assert picture.notes == ("only the first of 5 images was read",)


def test_other_colour_spaces_are_told():
    assert "not red, green" in read_picture(tiff(RGB, photometric="cielab"), "lab").notes[0]
    assert read_picture(tiff(RGB.astype("u1"), compression="jpeg"), "ycbcr").notes == ()


def with_corner(image, value):
    (image := image.copy())[CORNER] = value
    return image


def png(image, **options):
    Image.fromarray(image).save(stream := io.BytesIO(), "png", **options)
    return stream.getvalue()


LOWEST = np.finfo(np.float32).min
GAPS = {
    "no data": tiff(with_corner(PLANE, 0), **gdal(42113, "0")),
    "no data in floats": tiff(with_corner(PLANE.astype("f4"), LOWEST), **gdal(42113, str(LOWEST))),
    "a mask": tiff(PLANE, (~CORNER, {"subfiletype": 4, "photometric": "mask"}), metadata=None),
    "a transparent grey": png(with_corner(PLANE, 7), transparency=7),
    "a transparent colour": png(with_corner(RGB.astype("u1"), (1, 2, 3)), transparency=(1, 2, 3)),
}


@pytest.mark.parametrize("name", GAPS)
def test_declared_gaps(name):
    picture = read_picture(GAPS[name], name)
    np.testing.assert_array_equal(np.atleast_3d(picture.pixels.mask).all(-1), CORNER)
    assert "gaps" in picture.notes[0]


PLACE = [(33550, "d", 3, (30, 30, 0), True), (34737, "s", 0, "Réseau|".encode(), True)]
SIZED = {
    "ImageJ": tiff(
        STACK, imagej=True, resolution=(4, 8), metadata={"axes": "ZCYX", "spacing": 2, "unit": "um"}
    ),
    "ImageJ film": tiff(STACK[:, 0], imagej=True, metadata={"axes": "TYX", "finterval": 0.5}),
    "OME": tiff(
        STACK.swapaxes(0, 1),
        ome=True,
        metadata={"axes": "CZYX", "PhysicalSizeX": 0.3, "PhysicalSizeXUnit": "µm"},
    ),
    "GeoTIFF": tiff(RGB, extratags=PLACE, byteorder=">"),
    "plain": tiff(STACK[:, 0], resolution=(500, 250), resolutionunit="centimeter"),
}


def described(content):
    with tifffile.TiffFile(io.BytesIO(content)) as file:
        page, imagej = file.pages[0], file.imagej_metadata or {}
        ome = file.is_ome and tifffile.xml2dict(file.ome_metadata)["OME"]["Image"]["Pixels"]
        stated = {k: v for k, v in (ome or imagej).items() if k not in ("Type", "Channel")}
        tags = [page.tags.valueof(code) for code in (282, 283, 296, 33550, 34737)]
        return file.series[0].axes, stated, tags


@pytest.mark.parametrize("name", SIZED)
def test_a_tiff_keeps_its_axes_and_the_size_and_place_of_its_pixels(name):
    picture = read_picture(SIZED[name], name)
    output = encoded(picture.pixels * 1.0, ".tif", picture)
    assert described(output) == described(SIZED[name])
    np.testing.assert_array_equal(*(tifffile.imread(io.BytesIO(c)) for c in (output, SIZED[name])))
    labels = np.zeros(picture.pixels.shape[: picture.pixels.ndim - picture.colour], int)
    assert described(encoded(labels, ".tif", picture))[2] == described(output)[2]
    with pytest.warns(ql.QuadlibWarning, match="does not keep the size"):
        encoded(labels, ".npy", picture)


def test_a_unit_outside_ascii_is_written_as_imagej_does():
    picture = read_picture(SIZED["ImageJ"].replace(b"unit=um", b"unit=\xb5m"), "old")
    assert described(encoded(picture.pixels * 1.0, ".tif", picture))[1]["unit"] == r"\u00b5m"


def test_a_scan_keeps_its_resolution():
    picture = read_picture(png(PLANE, dpi=(254, 508)), "scan")
    for suffix in ".png", ".tif":
        output = Image.open(io.BytesIO(encoded(PLANE * 1.0, suffix, picture)))
        assert output.info["dpi"] == pytest.approx((254, 508))


def test_frames_that_a_gif_merges_are_told():
    film = STACK[[0, 0, 0, 1], 0].astype(np.uint8)
    with pytest.warns(ql.QuadlibWarning, match="2 frames that repeat"):
        encoded(film * 1.0, ".gif", Picture(film))


def test_a_film_ends_with_its_frames_and_not_with_its_sound(tmp_path):
    def film(*more):
        frames = "-f", "lavfi", "-i", "testsrc=s=32x32:d=1:r=10"
        output = "-movflags", "faststart", "-g", "1", "-y", (path := tmp_path / "film.mp4")
        subprocess.run([video.ffmpeg(), "-v", "error", *frames, *more, *output], check=True)
        return path.read_bytes()

    assert len(read_picture(film("-f", "lavfi", "-i", "sine=d=3"), "mp4").pixels) == 10
    whole, shorter = film(), film("-frames:v", "9")
    last_frame = len(whole.split(b"mdat")[1]) - len(shorter.split(b"mdat")[1])
    with pytest.raises(ValueError, match="truncated"):
        read_picture(whole[:-last_frame], "mp4")
    with pytest.raises(ValueError, match="over the limit"):
        read_picture(whole, "mp4", most=9 * 32 * 32 * 3)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (bytes(128) + b"DICM\2\0" + bytes(99), "DICOM.*save it as TIFF"),
        (gzip.compress(bytes(344) + b"n+1\0" + bytes(99)), "NIfTI.*save it as TIFF"),
        (bytes(208) + b"MAP DA\0\0" + bytes(99), "MRC.*save it as TIFF"),
        (imagecodecs.webp_encode(RGB.astype("u1").copy()), "WebP.*save it as TIFF"),
        (b"\0\0\0\x18ftypheic" + bytes(99), "HEIF.*save it as TIFF"),
        (tiff(STACK, imagej=True, compression="lzw", metadata={"axes": "TZYX"}), "axes TZYX"),
        (tiff(PLANE, imagej=True, metadata={"cf": 1, "c0": 0, "c1": 1, "c2": 1}), "as 32-bit"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_not_read_is_named(content, message):
    with pytest.raises(ValueError, match=message):
        read_picture(content, "image")
