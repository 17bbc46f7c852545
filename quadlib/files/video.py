"""MP4, through the ffmpeg that the video extra brings. Its own wrapper leaves pipes open."""

import re
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from quadlib.files.options import UnreadableFile, needs_extra


def ffmpeg() -> str:
    with needs_extra("MP4", "video"):
        from imageio_ffmpeg import get_ffmpeg_exe
    return str(get_ffmpeg_exe())


def _run(*arguments: object, given: bytes = b"") -> subprocess.CompletedProcess[bytes]:
    command = [ffmpeg(), "-hide_banner", *map(str, arguments)]
    return subprocess.run(command, input=given, capture_output=True)


@contextmanager
def opened(content: bytes) -> Iterator[tuple[tuple[int, ...], float, Callable[[int], np.ndarray]]]:
    """From the header, the shape and the rate; and a function that decodes up to so many frames."""
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "film.mp4")).write_bytes(content)
        # As MP4 and nothing else, since other formats may name further files to fetch.
        source = "-f", "mp4", "-protocol_whitelist", "file", "-i", path
        header = _run(*source).stderr.decode(errors="replace")
        clock = re.search(r"(?m)^  Duration: (\d+):(\d+):([\d.]+)", header)
        stream = re.search(r"(?m)^ +Stream #.*Video:.* (\d+)x(\d+)\b.* ([\d.]+)(k?) fps", header)
        if not (clock and stream):
            raise UnreadableFile("it is truncated or damaged: no film can be found in it")
        if re.search(r"p1\d[lb]e|gray1\d", stream[0]):
            raise UnreadableFile("its values would be cut to 8 bits; save it as a TIFF stack")
        width, height, rate = (
            int(stream[1]),
            int(stream[2]),
            float(stream[3]) * 1000 ** len(stream[4]),
        )
        if re.search(r"rotation of -?(90|270)\.", header):
            width, height = height, width
        seconds = 3600 * int(clock[1]) + 60 * int(clock[2]) + float(clock[3])

        def decode(frames: int) -> np.ndarray:
            output = "-frames:v", frames, "-fps_mode", "passthrough", "-pix_fmt", "rgb24"
            done = _run("-xerror", *source, "-map", "0:v:0", *output, "-f", "rawvideo", "-")
            if done.returncode:
                raise UnreadableFile("it is truncated or damaged: some frames cannot be decoded")
            return np.frombuffer(done.stdout, np.uint8).reshape(-1, height, width, 3)

        yield (round((seconds + 0.005) * rate), height, width, 3), rate, decode


def encoded(film: np.ndarray, rate: float) -> bytes:
    """Of 8-bit frames, grey or colour."""
    height, width = film.shape[1:3]
    given = "-f", "rawvideo", "-pix_fmt", "rgb24" if film.ndim > 3 else "gray", "-r", rate
    # Colour at full resolution needs no even sides, so nothing is resized.
    wanted = "-pix_fmt", "yuv444p" if height % 2 or width % 2 else "yuv420p", "-crf", 8
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "film.mp4")
        done = _run(
            *given, "-s", f"{width}x{height}", "-i", "-", *wanted, path, given=film.tobytes()
        )
        if done.returncode:
            raise OSError("ffmpeg could not write the film; use .tif")
        return path.read_bytes()
