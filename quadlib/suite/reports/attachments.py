"""The files that travel with a run of a notebook, and those that come back from it."""

import os
from collections import deque
from collections.abc import Mapping
from pathlib import Path

from quadlib.core.checks import warn
from quadlib.suite.batch import receipts

MOST_BYTES, MOST_FILES = 100 << 20, 2000  # copied for each run of a sweep


def beside(folder: Path) -> dict[str, bytes]:
    """The files in and below `folder`, nearest first. Results and environments are no inputs."""
    found: dict[str, bytes] = {}
    left: list[str] = []
    waiting, room, seen = deque([folder]), MOST_BYTES, 0
    while waiting and seen < MOST_FILES:
        for path in sorted(waiting.popleft().glob("[!.]*")):
            name, seen = path.relative_to(folder).as_posix(), seen + 1
            if path.is_dir():
                marks = path / receipts.FOLDER, path / "pyvenv.cfg"
                if path.name != "__pycache__" and not any(each.exists() for each in marks):
                    waiting.append(path)
            elif path.is_file() and os.access(path, os.R_OK) and path.stat().st_size <= room:
                found[name] = path.read_bytes()
                room -= len(found[name])
            else:
                left.append(name)
    if left := left + [path.relative_to(folder).as_posix() for path in waiting]:
        warn(
            f"a run gets at most {MOST_BYTES >> 20} MB or {MOST_FILES} of the files beside its "
            f"notebook, so {len(left)} such as {left[0]} are left out; read them by a full path"
        )
    return found


def write(folder: Path, files: Mapping[str, bytes]) -> None:
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)


def changed(folder: Path, before: Mapping[str, bytes]) -> dict[str, bytes]:
    """What `folder` holds that is not in `before`."""
    paths = (path for path in sorted(folder.rglob("*")) if "__pycache__" not in path.parts)
    now = {
        path.relative_to(folder).as_posix(): path.read_bytes() for path in paths if path.is_file()
    }
    return {name: content for name, content in now.items() if before.get(name) != content}
