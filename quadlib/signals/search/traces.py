"""The levels that channels and traces share: where the search starts, and what it proposes."""

import math
from dataclasses import replace

import numpy as np

from quadlib.core.progress import Report, silent
from quadlib.signals.inference.fit import Fit
from quadlib.signals.kinetics.chain import Chain
from quadlib.signals.kinetics.learning import settled
from quadlib.signals.kinetics.traces import Traces
from quadlib.signals.proposals import for_chain
from quadlib.signals.proposals.for_chain import alignments, detectors, fewer_levels, more_levels
from quadlib.signals.proposals.for_levels import MOST_LEVELS
from quadlib.signals.search.hill_climbing import Search

EXCERPT = 12_000  # samples, on which the forms compete
EVERYTHING = more_levels, alignments, detectors, fewer_levels


def explain_traces(traces: Traces, report: Report, count: int | None = None) -> Chain:
    """With `count` levels, if that is given."""
    report(0.1, "counting the levels")
    part, search = traces.excerpt(EXCERPT)[0], Search(settled)
    best = settled(Chain.guess(part, part.outlines[None, 0]))
    if count != 1:
        best = search.climb(best, EVERYTHING, passes=MOST_LEVELS)
    if count is not None:
        best, search = with_count(best, count), Search(settled, fixed_levels=True)
    if part is traces:
        return best
    report(0.4, "fitting all the traces")
    whole = for_chain.aligned(traces, best.shared, eager=bool(np.any(best.prices)))
    whole = settled(whole, fixed_levels=True)
    report(0.7, "looking for what the excerpt lacked")
    return search.climb(whole, [alignments, more_levels], passes=2)


def with_count(chain: Chain, count: int) -> Chain:
    while chain.count != count:
        if chain.count > count:
            trials = [for_chain.one_fewer(chain)]
        else:
            trials = [for_chain.one_more(chain)]
        if trials[0].count == count:
            trials += [trial for _, trial in for_chain.even_levels(chain, count)]
        chain = min((settled(each, fixed_levels=True) for each in trials), key=lambda c: c.score)
    return Search(settled, fixed_levels=True).climb(chain, [alignments, detectors])
