"""Proposals for the sensor's edge."""

import math

import numpy as np

from quadlib.signals.inference.admissible import without_index
from quadlib.signals.inference.fit import Fit
from quadlib.signals.inference.scoring import scored, settled
from quadlib.signals.kernels.emission import COUNTED
from quadlib.signals.model.edge import Edge
from quadlib.signals.model.index_prior import Steps
from quadlib.signals.proposals import HINT, Proposals
from quadlib.signals.proposals.for_index import fresh_steps
from quadlib.signals.proposals.for_levels import clusters

SETTLING = (0.7, 2, 5, 12)  # first guesses, in samples, each within reach of the next


def edges(fit: Fit) -> Proposals:
    old, path = fit.explanation, fit.path
    if not path.cuts.size or old.noise.law == COUNTED or not old.edge.is_sharp:
        return
    sizes = fit.jumps
    # A slow edge leaves steps that follow each other the same way, or misses beside a jump.
    beside = np.clip(path.cuts[:, None] + np.arange(-1, 3), 0, fit.record.size - 1)
    misses = ((fit.record.y - fit.smoothed.values)[beside] / old.noise.size) ** 2
    brief = path.lengths[1:-1] < 0.25 * path.lengths.mean()
    chained = np.sum(brief * np.sign(sizes[1:] * sizes[:-1])) > math.sqrt(brief.sum()) / 2
    missed = (misses.mean() - 1) * math.sqrt(misses.size / 2) > HINT
    if not (chained or missed or len(old.trend.regimes) > 1 or old.innovations.reaction):
        return
    base = fit
    stays = np.bincount(path.labels, path.lengths) / np.bincount(path.labels).clip(1)
    if isinstance(old.index, Steps):
        base = fit.changed(index=fresh_steps(fit, old.index.rate / 2))
    elif stays.min() < 0.1 * stays.max():  # such a level may be only a part of the edge
        base = without_index(fit).changed(index=fresh_steps(fit, old.index.rate / 2))
    trials = [scored(base.changed(edge=Edge.settling(time))) for time in SETTLING]
    best = min(trials, key=lambda trial: trial.score)
    if type(best.explanation.index) is not type(old.index):  # as steps, it has lost the pooling
        best = settled(best)
        yield from clusters(best)
    yield "edge", best
