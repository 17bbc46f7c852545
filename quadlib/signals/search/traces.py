"""The levels that channels and traces share: where the search starts, and what it proposes."""

from dataclasses import replace

import numpy as np

from quadlib.core.checks import Floats
from quadlib.core.progress import Report, silent
from quadlib.signals.inference.fit import APART, Fit
from quadlib.signals.kinetics.chain import Chain
from quadlib.signals.kinetics.detector import INSTANT
from quadlib.signals.kinetics.learning import settled
from quadlib.signals.kinetics.traces import Traces
from quadlib.signals.model.index_prior import Levels, Path
from quadlib.signals.proposals import for_chain
from quadlib.signals.proposals.for_chain import alignments, detectors, fewer_levels, more_levels
from quadlib.signals.proposals.for_levels import MOST_LEVELS
from quadlib.signals.record import make_record, rough_size, standardise
from quadlib.signals.search.hill_climbing import Search
from quadlib.signals.search.long_records import explain_long

EXCERPT = 10_000  # samples, on which the forms compete
EVERYTHING = more_levels, alignments, detectors, fewer_levels, for_chain.many_levels


def explain_traces(traces: Traces, report: Report, count: int | None) -> tuple[Chain, str]:
    """With `count` levels, if that is given; and why it is in doubt, if it is.

    A chain knows only simple noise, and would buy levels to mimic any other. So unless it needs no
    help, the search for one record is asked too, which knows skew, cycles, trends and many levels.
    """
    report(0.1, "counting the levels")
    part = traces.picked(traces.excerpt(EXCERPT))[0]
    flat = settled(Chain.guess(part, part.outlines[None, 0]))
    best = flat if count == 1 else _climbed(flat)
    best = _carried(
        best if count is None else _with_count(best, count), traces, report, count is not None
    )
    if count or _is_plain(best):
        return best, ""
    report(0.6, "trying other noises")
    found = explain_mixture(np.cumsum(traces.spacings.clip(1, 30)), traces.y)
    if isinstance(index := found.explanation.index, Levels) and index.branches != best.count:
        start = for_chain.on_path(traces, found.path.branch, index.branches).changed(
            detector=INSTANT
        )
        if start.contrasts.min() > APART**2:
            start = settled(start, best.score, fixed_levels=True)
            return Search(settled, fixed_levels=True).climb(start, [detectors], rival=best), ""
    jumps = np.count_nonzero(~np.isin(found.path.cuts, traces.bounds))
    if best.count > 1 and not jumps:
        return _carried(flat, traces, report, fixed_levels=True), ""
    switches = best.expected[0].sum()
    if best.count > 1 and isinstance(index, Levels) and jumps > 3 * switches + 10:
        return best, (
            f"the rates may be far too low: they stand for {switches:.0f} switches, but with hum "
            f"and bursts allowed for there are {jumps}; pass each trace to denoise"
        )
    return best, ""


def shared_levels(traces: Traces, path: Path, recurring: bool, count: int | None) -> np.ndarray:
    """The branch of each sample of one trace, from a path that the filter has found."""
    rows = traces.excerpt(EXCERPT)
    part, branch = traces.picked(rows)[0], path.branch * recurring
    best = settled(for_chain.on_path(part, branch[rows], branch.max() + 1), fixed_levels=True)
    # Each level of a record in steps would be bought in turn, though none recurs.
    best = _with_count(best, count) if count else _climbed(best, path.cuts.size // 2)
    return _carried(best, traces, silent, fixed_levels=True).posterior.branch


def explain_mixture(t: Floats, y: Floats, degree: int | None = None) -> Fit:
    """The search for one record, on the mixture in which the channels agree most."""
    present = ~np.isnan(y)
    roughness = [
        rough_size(row[own], np.ones(1)) or 1.0 for row, own in zip(y, present, strict=True)
    ]
    z = np.nan_to_num(y - np.nanmean(y, axis=1, keepdims=True)) / np.c_[roughness]
    sizes = np.sqrt(np.mean(z**2, axis=1)).clip(1e-9)
    way = for_chain.lasting_way(z / sizes[:, None]) * sizes
    weights = way**2 @ present + 1e-9 * (way @ way)
    counts = None if present.all() else weights / weights.max()
    record = make_record(t, standardise(way @ z / weights)[0], t[-1], counts, None)
    return explain_long(replace(record, degree=degree), silent)


def _climbed(chain: Chain, most: int = MOST_LEVELS) -> Chain:
    search = Search(settled)
    return search.climb(
        search.climb(chain, EVERYTHING[:2], passes=most), EVERYTHING, passes=min(most, 2)
    )


def _is_plain(chain: Chain) -> bool:
    shared = chain.shared
    simple = not (shared.carry or shared.outliers > 0.01 or np.ptp(shared.by_level, axis=0).any())
    return simple or (shared.carry < 0.5 and chain.contrasts.min() > APART**2)


def _with_count(chain: Chain, count: int) -> Chain:
    while chain.count != count:
        trials = [(for_chain.one_fewer if chain.count > count else for_chain.one_more)(chain)]
        if trials[0].count == count:
            trials += [trial for _, trial in for_chain.even_levels(chain, count)]
        chain = min((settled(each, fixed_levels=True) for each in trials), key=lambda c: c.score)
    return Search(settled, fixed_levels=True).climb(chain, [alignments, detectors])


def _carried(chain: Chain, traces: Traces, report: Report, fixed_levels: bool) -> Chain:
    """From the excerpt to all the samples, which may show a level that it lacked."""
    if chain.traces is traces:
        return chain
    report(0.5, "fitting all the traces")
    whole = for_chain.held(traces, chain.shared, chain.shared.usual[..., None])
    whole = settled(for_chain.aligned(whole).scored(), fixed_levels=fixed_levels or chain.count < 3)
    return whole if fixed_levels else Search(settled).climb(whole, [for_chain.stray_level])
