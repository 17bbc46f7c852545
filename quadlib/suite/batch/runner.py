"""Run jobs into a folder, with receipts by which a second run redoes only what it must."""

import hashlib
import json
import sys
from collections.abc import Iterator, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

from quadlib.core import atomic
from quadlib.core.machine import cores
from quadlib.core.text import printable
from quadlib.suite.batch import executors
from quadlib.suite.batch.jobs import Job, Outcome, code_digest, failure

RECEIPTS = ".quadlib"


def run(
    jobs: Sequence[Job],
    out: Path,
    *,
    scheduler: str | None = None,
    workers: int | None = None,
    resume: bool = True,
) -> dict[str, Outcome]:
    """Each job's facts or error, in the order of `jobs`. Its files are in `out`."""
    (out / RECEIPTS).mkdir(parents=True, exist_ok=True)
    outcomes: dict[str, Outcome] = {}
    fingerprints: dict[str, str] = {}

    def finish(name: str, outcome: Outcome, state: str) -> None:
        outcomes[name] = Outcome(facts=outcome.facts, error=outcome.error)
        _progress(
            f"[{len(outcomes)}/{len(jobs)}] {printable(name)}: "
            f"{'failed' if outcome.error else state}"
        )

    explainers = {job.name: job.explain for job in jobs}

    def store(name: str, outcome: Outcome) -> None:
        if outcome.error and not outcome.files and (explain := explainers[name]):
            outcome = explain(outcome.error)
        try:
            _store(out, name, fingerprints.get(name, ""), outcome)
        except OSError as error:
            outcome = failure(error)
        finish(name, outcome, "done")

    def tasks() -> Iterator[executors.Task]:
        for job in jobs:
            try:
                arguments = job.arguments()
            except (OSError, ValueError) as error:
                store(job.name, failure(error))
                continue
            fingerprints[job.name] = _fingerprint(arguments)
            if resume and (kept := _still_valid(out, job.name, fingerprints[job.name])):
                finish(job.name, kept, "up to date")
            else:
                yield job.name, job.work, arguments

    workers = min(workers or cores(), len(jobs), executors.MOST_WORKERS)
    _progress(
        f"[0/{len(jobs)}] running " + (f"on {scheduler}" if scheduler else f"{workers} at a time")
    )
    finished: Any = (
        executors.on_cluster(tasks(), scheduler)
        if scheduler
        else executors.locally(tasks(), workers)
    )
    with closing(finished):
        for name, outcome in finished:
            store(name, outcome)
    for job in jobs:
        if error_text := outcomes[job.name].error:
            _progress(f"failed: {printable(job.name)}: {printable(error_text)}")
    return {job.name: outcomes[job.name] for job in jobs}


def receipt(out: Path, name: str) -> dict[str, Any] | None:
    """What the last run of a job left in `out`: its facts, error, fingerprint and files."""
    try:
        found = json.loads(_receipt_path(out, name).read_bytes())
    except (OSError, ValueError):
        return None
    complete = isinstance(found, dict) and found.keys() >= {
        "fingerprint",
        "files",
        "facts",
        "error",
    }
    return found if complete else None


def _progress(line: str) -> None:
    print(line, file=sys.stderr, flush=True)


def _receipt_path(out: Path, name: str) -> Path:
    return out / RECEIPTS / f"{_digest(name.encode(errors='replace'))[:24]}.json"


def _store(out: Path, name: str, fingerprint: str, outcome: Outcome) -> None:
    """The receipt goes last: an interrupted job has none, or one that no longer fits."""
    for file, digest in (receipt(out, name) or {"files": {}})["files"].items():
        # In a job's own folder, a figure that it no longer makes would pass for a new one.
        if "/" in file and file not in outcome.files and _is_intact(_inside(out, file), digest):
            _inside(out, file).unlink()
    for file, content in outcome.files.items():
        _inside(out, file).parent.mkdir(parents=True, exist_ok=True)
        with atomic.replacing(_inside(out, file)) as scratch:
            scratch.write_bytes(content)
    files = {file: _digest(content) for file, content in outcome.files.items()}
    entry = {
        "fingerprint": fingerprint,
        "files": files,
        "facts": outcome.facts,
        "error": outcome.error,
    }
    atomic.write_text(_receipt_path(out, name), json.dumps(entry))


def _still_valid(out: Path, name: str, fingerprint: str) -> Outcome | None:
    kept = receipt(out, name)
    if not kept or kept["error"] or kept["fingerprint"] != fingerprint:
        return None
    intact = (_is_intact(out / file, digest) for file, digest in kept["files"].items())
    return Outcome(facts=kept["facts"]) if all(intact) else None


def _is_intact(path: Path, digest: str) -> bool:
    return path.is_file() and _digest(path.read_bytes()) == digest


def _inside(out: Path, file: str) -> Path:
    if Path(file).anchor or ".." in Path(file).parts:
        raise OSError(f"cannot write {file}: it is outside {out}")
    return out / file


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _fingerprint(arguments: tuple[Any, ...]) -> str:
    parts = [_digest(each) if isinstance(each, bytes) else ascii(each) for each in arguments]
    return _digest(ascii([code_digest(), *parts]).encode())
