"""From a checked signal to its result: into the search's units, through it, and out again."""

from dataclasses import replace

import numpy as np

from quadlib.core.basis import root_mean_square
from quadlib.core.checks import Floats, Integers
from quadlib.core.index import IndexFunction, midpoints
from quadlib.core.relation import Relation
from quadlib.core.representation import Representation
from quadlib.denoising.automatic import noiseless
from quadlib.denoising.automatic.assembling import assemble
from quadlib.denoising.automatic.hypothesis import Layout
from quadlib.denoising.automatic.jumps import Findings, judge_cuts
from quadlib.denoising.automatic.noise import Noise
from quadlib.denoising.automatic.placing import place_cuts
from quadlib.denoising.automatic.record import (
    Record,
    block_means,
    excerpt,
    make_record,
    oversampling,
    run_cuts,
    standardise,
)
from quadlib.denoising.automatic.search import Report, explain
from quadlib.denoising.result import Denoised
from quadlib.denoising.scale import difference_scale, robust_scale
from quadlib.denoising.signal import Signal

FEW_PLACES = 40
LOUDEST = 1e6  # noise, in ranges of y, beyond which nothing changes


def solve(
    signal: Signal, report: Report, sigma: float | None, levels: int | None, sensitivity: float
) -> Denoised:
    x, y, counts = signal.x, signal.y, None
    if (x[1:] == x[:-1]).any():
        groups = run_cuts(x)
        counts, firsts = np.diff(groups), y[groups[:-1]]
        x, y = x[groups[:-1]], firsts + block_means(y - np.repeat(firsts, counts), groups)
    # The user's word that there is noise, or fewer levels than values, overrides what y suggests.
    as_given = sigma is None and (levels is None or levels >= np.unique(y).size)
    if y.min() == y.max() or (as_given and noiseless.is_steps(y)):
        return _exact_steps(signal, x, y)
    if sigma is None and x.size <= min(FEW_PLACES, signal.x.size / 2):
        sigma = difference_scale(signal.x, signal.y) or None  # the repeats say more than the means
    scaled, centre, unit = standardise(y)
    span = x[-1] - x[0]
    record = make_record(
        (x - x[0]) / span, scaled, counts, sigma and min(sigma / unit, LOUDEST), sensitivity
    )
    if as_given and noiseless.is_computed(record):
        found = noiseless.follow(record)
    else:
        found = _search(record, levels, report)
    model = assemble(signal, x, found, (centre, unit))
    jumps = np.isin(midpoints(x, found.layout.cuts[1:-1] - 1), model.jumps)
    estimates = {
        "place_error": span * found.place_errors[jumps],
        "size": unit * found.sizes[jumps],
        "size_error": unit * found.size_errors[jumps],
    }
    if sigma is None:
        residual = excerpt(signal.y) - model(excerpt(signal.x))
        sigma = robust_scale(residual) if record.lively is None else 0.0
        sigma = sigma if sigma > unit * record.floor else root_mean_square(residual)
    return Denoised(signal, model, sigma, estimates=estimates)


def _search(record: Record, levels: int | None, report: Report) -> Findings:
    coarse, blocks = _decimated(record)
    best = explain(coarse, levels, report)
    cuts, place_errors = place_cuts(best)
    best = best.moved(Layout(cuts, best.layout.labels), np.arange(len(best.curves)))
    found = judge_cuts(best, place_errors)
    if blocks is None:
        return found
    # Place the cuts of a decimated record again, among all the samples.
    layout = Layout(blocks[cuts], best.layout.labels)
    cuts, fine = place_cuts(
        replace(best, record=record, layout=layout, noise=Noise(best.noise.size))
    )
    return found._replace(
        layout=Layout(cuts, layout.labels), place_errors=np.maximum(fine, found.place_errors)
    )


def _exact_steps(signal: Signal, x: Floats, y: Floats) -> Denoised:
    values, labels = np.unique(y, return_inverse=True)
    relations = [Relation.polynomial([value], signal.domain) for value in values]
    index = IndexFunction.from_labels(x, labels)
    model = Representation(relations, index, signal.domain, origin=signal.origin)
    after = np.searchsorted(x, model.jumps)
    estimates = {
        "place_error": (x[after] - x[after - 1]) / 12**0.5,
        "size_error": np.zeros(after.size),
    }
    return Denoised(
        signal, model, root_mean_square(signal.y - model(signal.x)), estimates=estimates
    )


def _decimated(record: Record) -> tuple[Record, Integers | None]:
    """Block means of an oversampled record, in which its edges are sharp again; and the blocks."""
    factor = oversampling(record.y)
    if factor == 1:
        return record, None
    blocks = np.r_[np.arange(0, record.size - factor + 1, factor), record.size]
    x, y = block_means(record.x, blocks), block_means(record.y, blocks)
    return replace(make_record(x, y, None, record.sigma, record.sensitivity), smeared=True), blocks
