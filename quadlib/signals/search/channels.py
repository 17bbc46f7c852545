"""Several channels: their steps come from the search on one record, and their levels from that on
traces. One score judges them, with each channel's own parts."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import chdtri, ndtr

from quadlib.core.checks import Floats, Integers
from quadlib.core.progress import Report, silent
from quadlib.signals.inference import scoring
from quadlib.signals.inference.joint import Joint, scored
from quadlib.signals.inference.pinning import along, on_levels, on_steps, settled, without_baseline
from quadlib.signals.kinetics.traces import Traces
from quadlib.signals.known import Known
from quadlib.signals.model.index_prior import Index, Levels, Path, Steps
from quadlib.signals.proposals.for_channels import Joints, bursts, eager_steps, united
from quadlib.signals.proposals.for_levels import MOST_LEVELS
from quadlib.signals.record import Record
from quadlib.signals.search.hill_climbing import Search
from quadlib.signals.search.long_records import LONG, explain_long
from quadlib.signals.search.one_record import PARTS, plainest
from quadlib.signals.search.overrides import CAUTION, LEAST_SIZE, jump_odds
from quadlib.signals.search.traces import explain_mixture, shared_levels


def explain_jointly(
    t: Floats, rows: Sequence[Integers], records: Sequence[Record], report: Report
) -> Joint:
    alone = []
    for number, record in enumerate(records):
        report(0.6 * number / len(records), f"channel {number + 1} of {len(records)}")
        alone.append(explain_long(record, silent))
    report(0.6, "joining the channels")
    spares = alone, [plainest(record) for record in records]
    none = Joint(t, rows, alone, Index(), Path.steady(t.size), spares)
    search = Search(settled)
    best = search.climb(scored(along(none, none.index, none.path)), [united, mixtures], passes=1)
    return search.climb(best, [parts, eager_steps, levels, bursts], passes=3)


def mixtures(joint: Joint) -> Joints:
    """A switch too faint for any one channel shows where they agree, with or without baselines."""
    apart = joint.apart
    choices = [[fit.record.y for fit in apart.fits]]
    if any(fit.explanation.has_trend or fit.samples.y is not fit.record.y for fit in apart.fits):
        choices.append([without_baseline(fit) for fit in apart.fits])
    for columns in choices:
        found = explain_mixture(joint.t, joint.table(columns, np.nan), apart.fits[0].record.degree)
        if isinstance(index := found.explanation.index, Levels):
            yield "mixture", along(apart, index, found.path.in_one_regime())
        else:
            yield "mixture", on_steps(apart, found.path.cuts[found.jumps != 0])


def parts(joint: Joint) -> Joints:
    if joint.index.rate and (better := _with_better_parts(joint)) is not joint:
        yield "parts", better


def _with_better_parts(joint: Joint) -> Joint:
    """Each channel's own, along the path. A long record keeps those that its excerpts gave."""
    if joint.t.size > LONG:
        return joint
    fits = [Search(scoring.settled, fixed_levels=True).climb(fit, PARTS) for fit in joint.fits]
    return replace(joint, fits=fits)


def levels(joint: Joint, count: int | None = None) -> Joints:
    if joint.path.cuts.size > 1 or count:
        y = joint.table([without_baseline(fit) for fit in joint.fits], np.nan)
        least = np.array([fit.record.floor / 2 for fit in joint.fits])
        traces = Traces(joint.t, y, np.array([0, joint.t.size]), 0, least)
        branch = shared_levels(traces, joint.path, isinstance(joint.index, Levels), count)
        if count or np.unique(branch).size != joint.index.branches:
            yield "levels", on_levels(joint, branch, every=bool(count))


def reported(joint: Joint, known: Known) -> Joint:
    """Every channel along the path to report, given what the user asks for."""
    count, t = known.levels, joint.t
    branches = joint.index.branches if isinstance(joint.index, Levels) else joint.path.labels.size
    if count is not None and count != branches and count <= MOST_LEVELS:
        ((_, joint),) = levels(joint, count)
        joint = _with_better_parts(joint)
    elif not joint.index.rate and known.sensitivity > 1 and count is None:
        joint = along(joint, Steps.of_widths(1.5, 100, 1 / t.size), Path.steady(t.size), every=True)
    if joint.index.rate:
        # A trend that the channels partly share makes a faint step look surer than it is.
        has_trend = any(fit.explanation.has_trend for fit in joint.fits)
        # And noise with memory does that to a brief stay, unless such stays are known to be common.
        blips = any(fit.explanation.noise.memory for fit in joint.fits) and not joint.index.bursts
        doubts = 1 + has_trend if isinstance(joint.index, Steps) and count is None else blips
        path = scored(joint, jump_odds(known.sensitivity, CAUTION**doubts, joint.index.rate)).path
        if isinstance(joint.index, Levels):
            return on_levels(joint, path.branch, every=True)
        joint = on_steps(joint, path.cuts, every=True)
    while isinstance(joint.index, Steps):
        scores = _plainness(joint, 2 * ndtr(-LEAST_SIZE / known.sensitivity))
        beside = np.r_[np.inf, scores, np.inf]
        kept = (scores >= 1) | (scores >= beside[:-2]) | (scores > beside[2:])
        if count is not None:
            kept = np.argsort(np.argsort(-scores)) < count - 1
        if kept.all():
            break
        joint = on_steps(joint, joint.path.cuts[kept], every=True)
    return joint


def _plainness(joint: Joint, tail: float) -> Floats:
    """Of each step: 1 if chance gives it so seldom, in all the channels together or in any one."""
    sizes, variances = joint.raw_sizes
    squares = sizes**2 / variances
    together = squares.sum(axis=0) / chdtri(len(squares), tail)
    return np.maximum(together, squares.max(axis=0) / chdtri(1, tail / len(squares)))
