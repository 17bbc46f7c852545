"""What each job left in an output folder: its files, its facts, and a fingerprint of its inputs."""

import hashlib
import json
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from quadlib.core import atomic
from quadlib.suite.batch.jobs import Outcome, code_digest

FOLDER = ".quadlib"


@contextmanager
def locked(out: Path) -> Iterator[None]:
    """Keep other batches out. SQLite's lock is on every system, and ends with its process."""
    (out / FOLDER).mkdir(parents=True, exist_ok=True)
    with closing(sqlite3.connect(out / FOLDER / "lock", timeout=0)) as lock:
        try:
            lock.execute("BEGIN EXCLUSIVE")
        except sqlite3.OperationalError as error:
            if error.sqlite_errorname == "SQLITE_BUSY":  # else the disk has no locks
                advice = "wait for it, or choose another folder"
                raise ValueError(f"another batch is writing to {out}; {advice}") from None
        yield


def path_of(out: Path, key: str) -> Path:
    return out / FOLDER / f"{_digest(key.encode(errors='replace'))[:24]}.json"


def read(path: Path) -> dict[str, Any]:
    """One that is missing or damaged lists no files."""
    try:
        found = json.loads(path.read_bytes())
        return {name: found[name] for name in ("fingerprint", "files", "facts", "error")}
    except (OSError, ValueError, LookupError, TypeError):
        return {"fingerprint": None, "files": {}}


def intact(out: Path, receipt: dict[str, Any]) -> list[str]:
    """Its files that are still as the job wrote them."""
    return [file for file, digest in receipt["files"].items() if has_digest(out / file, digest)]


def has_digest(path: Path, digest: str) -> bool:
    return path.is_file() and _digest(path.read_bytes()) == digest


def store(out: Path, key: str, fingerprint: str, outcome: Outcome) -> None:
    """The receipt goes last: an interrupted job has none, or one that no longer fits."""
    for file in intact(out, read(path_of(out, key))):
        # Beside a failure, or in a job's own folder, an old file would pass for a new one.
        if file not in outcome.files and (outcome.error or "/" in file):
            _inside(out, file).unlink()
    for file, content in outcome.files.items():
        _inside(out, file).parent.mkdir(parents=True, exist_ok=True)
        with atomic.replacing(_inside(out, file)) as scratch:
            scratch.write_bytes(content)
    files = {file: _digest(content) for file, content in outcome.files.items()}
    entry = vars(outcome) | {"files": files, "fingerprint": fingerprint}
    atomic.write_text(path_of(out, key), json.dumps(entry))


def still_valid(out: Path, key: str, fingerprint: str) -> Outcome | None:
    kept = read(path_of(out, key))
    if kept["fingerprint"] != fingerprint or kept["error"]:
        return None
    return Outcome(facts=kept["facts"]) if intact(out, kept) == list(kept["files"]) else None


def fingerprint(arguments: tuple[Any, ...]) -> str:
    parts = [_digest(each) if isinstance(each, bytes) else ascii(each) for each in arguments]
    return _digest(ascii([code_digest(), *parts]).encode())


def _inside(out: Path, file: str) -> Path:
    if Path(file).anchor or ".." in Path(file).parts:
        raise OSError(f"cannot write {file}: it is outside {out}")
    return out / file


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
