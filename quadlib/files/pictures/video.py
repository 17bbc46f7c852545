"""MP4, through the ffmpeg that the video extra brings. Its own wrapper leaves pipes open."""

import re
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from quadlib.files.options import UnreadableFile, extra


def ffmpeg() -> str:
    return str(extra("imageio_ffmpeg", "MP4", "video").get_ffmpeg_exe())


def _run(*arguments: object, given: bytes = b"") -> subprocess.CompletedProcess[bytes]:
    command = [ffmpeg(), "-hide_banner", *map(str, arguments)]
    return subprocess.run(command, input=given, capture_output=True)


def decoded(content: bytes, most: int) -> tuple[np.ndarray, float]:
    """The frames and their rate. Decoding stops once it has passed `most` values."""
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "film.mp4")).write_bytes(content)
        # As MP4 and nothing else, since other formats may name further files to fetch.
        source = "-f", "mp4", "-protocol_whitelist", "file", "-i", path
        header = _run(*source).stderr.decode(errors="replace")
        stream = re.search(r"(?m)^ +Stream #.*Video:.* (\d+)x(\d+)\b.* ([\d.]+)(k?) fps", header)
        if not stream or _cut_short(content):
            raise UnreadableFile("it is truncated or damaged: no whole film can be found in it")
        if re.search(r"p1\d[lb]e|gray1\d", stream[0]):
            raise UnreadableFile("its values would be cut to 8 bits; save it as a TIFF stack")
        turned = re.search(r"rotation of -?(90|270)\.", header)
        height, width = map(int, stream.group(1, 2) if turned else stream.group(2, 1))
        frames = "-frames:v", most // (3 * height * width) + 1, "-fps_mode", "passthrough"
        output = "-map", "0:v:0", *frames, "-pix_fmt", "rgb24", "-f", "rawvideo", "-"
        if (done := _run("-xerror", *source, *output)).returncode:
            raise UnreadableFile("it is truncated or damaged: some frames cannot be decoded")
    if len(done.stdout) > most:
        raise UnreadableFile(f"it is over the limit of {most:,} values; crop or split it")
    film = np.frombuffer(done.stdout, np.uint8).reshape(-1, height, width, 3)
    return film, float(stream[3]) * 1000 ** len(stream[4])


def _cut_short(content: bytes) -> bool:
    """Whether the box of frames ends after the file. ffmpeg misses a cut between two frames."""
    start = end = 0
    while size := int.from_bytes(content[end : end + 4]):
        size = size if size > 1 else max(int.from_bytes(content[end + 8 : end + 16]), 16)
        start, end = end, end + size
    return end > len(content) and content[start + 4 : start + 8] == b"mdat"


def encoded(film: np.ndarray, rate: float) -> bytes:
    """Of 8-bit frames, grey or colour."""
    height, width = film.shape[1:3]
    given = "-f", "rawvideo", "-pix_fmt", "rgb24" if film.ndim > 3 else "gray", "-r", rate
    # Colour at full resolution needs no even sides, so nothing is resized.
    wanted = "-pix_fmt", "yuv444p" if height % 2 or width % 2 else "yuv420p", "-crf", 8
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "film.mp4")
        arguments = *given, "-s", f"{width}x{height}", "-i", "-", *wanted, path
        if _run(*arguments, given=film.tobytes()).returncode:
            raise OSError("ffmpeg could not write the film; use .tif")
        return path.read_bytes()
