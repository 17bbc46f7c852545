"""Each optional part of `denoise`, switched off in turn. One that nothing misses should go."""

import logging
import multiprocessing
import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from functools import cache
from typing import Any
from unittest.mock import patch

import numpy as np
from threadpoolctl import threadpool_limits

import quadlib as ql
from benchmarks import hard_records, public_records, records
from benchmarks.records import Record
from benchmarks.timing import row
from quadlib.core.checks import collected_warnings
from quadlib.core.machine import cores
from quadlib.signals import one_channel
from quadlib.signals.reporting import cuts, posterior
from quadlib.signals.search import hill_climbing, overrides

# Without these there is no denoiser.
ESSENTIAL = {"steps", "local trend", "cycle", "memory"}
# Each with what stands in for it. They come after the search, which need not be repeated.
RULES: dict[str, tuple[Any, str, Any]] = {
    "averaging": (posterior, "rivals", lambda fit: ([fit], np.ones(1))),
    "wander": (posterior, "wander", lambda *_: 0.0),
    "ramps": (posterior, "with_ramps", lambda founds, _: founds),
    "true jumps": (posterior, "true_jumps", lambda found, _: found.only(found.sizes != 0)),
    "unshrunk sizes": (posterior, "_unshrunk", lambda fit: fit.smoothed),
    "cleaning outliers": (cuts, "cleaned", lambda fit, _: fit),
    "caution": (overrides, "CAUTION", 1.0),
    "least size": (overrides, "_significant", lambda fit, _: fit),
}
Outcome = tuple[float, float]  # the error, and the F1 of the jumps


def _part(trial: str) -> str:
    """A trial's name without its counts and frequencies."""
    return re.sub(r"^\d+ | \[.*", "", trial)


class Accepted(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self.parts: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        name, gain, _ = record.args  # type: ignore[misc]
        if gain < -hill_climbing.TIE:  # type: ignore[operator]
            self.parts.add(_part(str(name)))


def _without(part: str) -> AbstractContextManager[Any]:
    improved = hill_climbing.Search.improved

    @cache
    def muted(propose: hill_climbing.Proposer) -> hill_climbing.Proposer:
        return lambda fit: (trial for trial in propose(fit) if _part(trial[0]) != part)

    return patch.object(
        hill_climbing.Search, "improved", lambda own, fit, how: improved(own, fit, muted(how))
    )


def _outcome(record: Record) -> Outcome:
    with collected_warnings():
        result = ql.denoise(record.y)
    places = result.jumps["place"].to_numpy() + 0.5
    error = 1.0 if record.truth is record.y else record.error(result.values)
    return error, records.f1(record.jumps, places, record.slack)


def ablate(record: Record) -> dict[str, Outcome]:
    """With everything, as "", and without each part. A trial that never won can change nothing."""
    search, winners, accepted = one_channel.explain_long, {}, Accepted()

    def remembered(searched: Any, report: Callable[..., None]) -> Any:
        if searched.size not in winners:
            winners[searched.size] = search(searched, report)
        return winners[searched.size]

    with patch.object(one_channel, "explain_long", remembered):
        with patch.object(hill_climbing.log, "handlers", [accepted]):
            hill_climbing.log.setLevel(logging.DEBUG)
            found = {"": _outcome(record)}
            hill_climbing.log.setLevel(logging.NOTSET)
        for name, change in RULES.items():
            with patch.object(*change):
                found[name] = _outcome(record)
    for part in accepted.parts - ESSENTIAL:
        with _without(part):
            found[part] = _outcome(record)
    return found


def tabulate(cases: Sequence[Record]) -> list[dict[str, Outcome]]:
    with multiprocessing.get_context("spawn").Pool(cores(), threadpool_limits, (1,)) as pool:
        outcomes = pool.map(ablate, cases, 1)
    changes = defaultdict(list)
    for found in outcomes:
        error, f1 = found[""]
        for part in found.keys() - {""}:
            changes[part].append((found[part][0] / error, found[part][1] - f1))
    row(f"without, on {len(cases)} records", "worse", "better", "largest error ratio", "F1 lost")
    row("---", *["--:"] * 4)
    for part, own in sorted(changes.items()):
        ratios, gains = np.transpose(own)
        worse, better = (ratios > 1.05) | (gains < -0.05), (ratios < 1 / 1.05) | (gains > 0.05)
        row(
            part,
            worse.sum(),
            (better & ~worse).sum(),
            f"{ratios.max():.2f}",
            f"{-gains.sum():z.1f}",
        )
    return outcomes


def cases() -> list[Record]:
    found = [kinds.draw(name, 0) for kinds in (records, hard_records) for name in kinds.KINDS]
    names, ways = public_records.DEVELOPMENT[::2], public_records.WAYS
    return found + [public_records.draw(name, way, 0) for name in names for way in ways]


def run() -> None:
    tabulate(cases())
