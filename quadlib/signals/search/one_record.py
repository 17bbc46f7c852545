"""One record: where the search starts, and what it proposes."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from quadlib.signals.inference.fit import Fit
from quadlib.signals.inference.mimicry import mimicry_price
from quadlib.signals.inference.scoring import settled
from quadlib.signals.kernels.emission import NORMAL, ROUNDED
from quadlib.signals.model.edge import Edge
from quadlib.signals.model.explanation import Explanation
from quadlib.signals.model.index_prior import Index, Path
from quadlib.signals.model.noise import Noise
from quadlib.signals.model.shapes import Shapes
from quadlib.signals.model.trend import Trend
from quadlib.signals.proposals import Proposals
from quadlib.signals.proposals.for_edge import edges
from quadlib.signals.proposals.for_even_levels import combs, lattices
from quadlib.signals.proposals.for_index import bursts, fewer_jumps, fresh_steps, more_jumps, steps
from quadlib.signals.proposals.for_innovations import mixtures, scales
from quadlib.signals.proposals.for_levels import clusters, filtered, levels, modes
from quadlib.signals.proposals.for_noise import memories, noises
from quadlib.signals.proposals.for_shapes import cycles, polynomials, with_given_cycle
from quadlib.signals.proposals.for_trend import relaxations, slopes, trends, volatilities
from quadlib.signals.record import FEWEST_SAMPLES, SUDDEN, Record
from quadlib.signals.search.hill_climbing import Proposer, Search


def unevenness(fit: Fit) -> Proposals:
    """Each of these would take up the others' part, so they must compete from one start."""
    for propose in volatilities, scales, noises:
        yield from propose(fit)


LASTING = 20  # samples, for a stay on each of a few levels: less may be only a histogram's shape
COARSE = 1.5  # quanta: in more noise than this, rounding is lost
REACH = 0.4  # of the score a sample: the most that a first index can yet make up
# The noise comes before the levels, as too many levels would mimic it.
NOISE: Sequence[Proposer[Fit]] = noises, cycles, memories, bursts, fewer_jumps, more_jumps
LEVELS: Sequence[Proposer[Fit]] = clusters, lattices, levels
REST: Sequence[Proposer[Fit]] = trends, edges, polynomials, slopes, relaxations, volatilities
EVERYTHING: Sequence[Proposer[Fit]] = clusters, *NOISE, *LEVELS, *REST, scales, mixtures, steps
ERRORS: Sequence[Proposer[Fit]] = memories, unevenness, scales, noises, mixtures
PARTS: Sequence[Proposer[Fit]] = noises, cycles, memories, scales, *REST[:4], volatilities
BASELINE: Sequence[Proposer[Fit]] = cycles, trends, cycles, *ERRORS, polynomials


def explain(record: Record) -> Fit:
    """From two starts: an index on a flat baseline, and a baseline with jumps added to it."""
    plain, search = settled(plainest(record)), Search(settled)
    if record.size < FEWEST_SAMPLES:
        return search.climb(plainest(record), [steps], plain)
    stepped = search.improved(plainest(record), steps)
    peaks, *others = (search.improved(plain, propose) for propose in (modes, combs, levels))
    flat = min(stepped, peaks, *others, key=lambda fit: round(fit.score))
    if flat.path.cuts.size and not flat.doubtful:
        flat = search.climb(flat, EVERYTHING)
        if _is_plain(flat):
            return flat
    steady, rival = _around_sudden_jumps(plain)
    best = search.climb(steady, (steps, slopes, relaxations), passes=1)
    if best.path.cuts.size:
        best = search.climb(best, EVERYTHING)
    if flat.path.cuts.size and best.explanation.innovations.reaction:
        flat = search.improved(flat, scales)  # or an uneven noise alone would put it out of reach
    if flat.path.cuts.size and flat.score - best.score < REACH * record.size + 20:
        best = search.climb(flat, EVERYTHING, best)
    # Among the first starts this would displace the steps, which begin worse and may end better.
    slow = search.improved(peaks, filtered)
    if slow is not peaks and slow.score - best.score < REACH * record.size / 4:
        best = search.climb(slow, EVERYTHING, best)
    return best.marked(margin=rival - best.score)


def _is_plain(fit: Fit) -> bool:
    """Whether the index needs no help, so that it cannot be standing in for a baseline."""
    found = fit.explanation
    if fit.doubtful or found.has_trend or found.shapes.drift.size or not found.edge.is_sharp:
        return False
    white = len(found.parameters(fit.record)) <= 1
    lasting = fit.path.lengths.mean() * max(found.index.branches - 2, 2) >= LASTING
    even = found.noise.by_branch is None and not found.noise.outliers
    return bool(fit.path.cuts.size and lasting and even and (white or fit.clear))


def _around_sudden_jumps(plain: Fit) -> tuple[Fit, float]:
    """The best explanation with no jumps, or with only those that stand out at a glance; and its
    score before the filter may add others."""
    record, search = plain.record, Search(settled, fixed_levels=True)
    if not (cuts := np.flatnonzero(record.suddenness > SUDDEN)).size:
        return (found := search.climb(plain, BASELINE)), found.score
    index = fresh_steps(plain, cuts.size / record.size)
    path = plain.path.with_jumps(cuts, len(index.shares) - 1, np.zeros(cuts.size + 1))
    pinned = replace(plain.changed(path, index=index), record=replace(record, pinned=path.entries))
    found = search.climb(settled(pinned, fixed_levels=True), BASELINE)
    places = 2 * cuts.size * (1 + math.log(record.size / cuts.size))
    rival = found.score + places + mimicry_price(found)
    return settled(Fit(record, found.explanation, found.path)), rival


def plainest(record: Record) -> Fit:
    coarse = record.lattice and record.roughness < COARSE * record.lattice.quantum
    noise = Noise(record.roughness, ROUNDED if coarse and not record.is_binary else NORMAL)
    explanation = Explanation(Index(), Shapes(record.span), Trend(), Edge(), noise)
    fit = Fit(record, explanation, Path.steady(record.size))
    return with_given_cycle(fit, record.period) if record.period else fit
