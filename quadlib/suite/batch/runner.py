"""Run jobs into a folder. By their receipts, a second run redoes only what it must."""

from collections.abc import Iterator, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

from quadlib.core.machine import cores
from quadlib.suite.batch import executors, receipts
from quadlib.suite.batch.jobs import Job, Outcome, failure
from quadlib.suite.text import tell


def run(
    jobs: Sequence[Job],
    out: Path,
    *,
    scheduler: str | None = None,
    workers: int | None = None,
    resume: bool = True,
) -> dict[str, Outcome]:
    """Each job's facts or error, in the order of `jobs`. Its files are in `out`."""
    by_name = {job.name: job for job in jobs}
    outcomes: dict[str, Outcome] = {}
    fingerprints: dict[str, str] = {}

    def finish(job: Job, outcome: Outcome, state: str) -> None:
        outcomes[job.name] = Outcome(facts=outcome.facts, error=outcome.error)
        tell(f"[{len(outcomes)}/{len(jobs)}] {job.name}: {'failed' if outcome.error else state}")

    def store(job: Job, outcome: Outcome) -> None:
        if outcome.error and not outcome.files and job.explain:
            outcome = job.explain(outcome.error)
        try:
            receipts.store(out, job.key or job.name, fingerprints.get(job.name, ""), outcome)
        except OSError as error:
            outcome = failure(error)
        finish(job, outcome, "done")

    def tasks() -> Iterator[executors.Task]:
        for job in jobs:
            try:
                arguments = job.arguments()
            except (OSError, ValueError) as error:
                store(job, failure(error))
                continue
            fingerprints[job.name] = fingerprint = receipts.fingerprint(arguments)
            if resume and (kept := receipts.still_valid(out, job.key or job.name, fingerprint)):
                finish(job, kept, "up to date")
            else:
                yield job.name, job.work, arguments

    workers = min(workers or cores(), len(jobs), executors.MOST_WORKERS)
    finished: Any
    if scheduler:
        finished, place = executors.on_cluster(tasks(), scheduler), f"on {scheduler}"
    else:
        finished, place = executors.locally(tasks(), workers), f"{workers} at a time"
    with receipts.locked(out), closing(finished):
        tell(f"[0/{len(jobs)}] running {place}")
        for name, outcome in finished:
            store(by_name[name], outcome)
    for name, outcome in outcomes.items():
        if outcome.error:
            tell(f"failed: {name}: {outcome.error}")
    if left := len(jobs) - len(outcomes):
        tell(f"the scheduler at {scheduler} was lost; run again to do the other {left}")
    not_run = Outcome(error="it was not run, as the scheduler was lost")
    return {name: outcomes.get(name, not_run) for name in by_name}
