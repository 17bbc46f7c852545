"""Cut the domain into panels, on each of which a modest polynomial resolves f."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial.chebyshev import chebval, chebvander

from quadlib.core.checks import Floats
from quadlib.fitting.automatic.probe import NODES, Probe, roughness, spread

CUT = 0.4871  # off centre, so that a kink at a round number never hides on a cut
DEEP_COST = 1000  # evaluations that an interval still unresolved is likely to need

_INTERPOLATE = np.linalg.inv(chebvander(2 * NODES - 1, NODES.size - 1))


@dataclass(frozen=True)
class Survey:
    """Panels in order of x, with a row of samples each."""

    x: Floats
    y: Floats
    resolved: np.ndarray
    suspects: Floats  # rows (low, high): the smallest intervals that were not resolved


def survey(probe: Probe, edges: Floats, max_evaluations: int) -> Survey:
    """Halve the intervals between `edges` until all are resolved or the evaluations are spent."""
    low, high = edges[:-1] + probe.inset(edges[:-1]), edges[1:] - probe.inset(edges[1:])
    leaves, suspects, parents = [], [np.empty((0, 2))], np.empty((0, 2))
    while low.size:
        x = spread(low, high)
        y = probe(x)
        limit = np.maximum(probe.target / 4, probe.floor(x, y))
        resolved = roughness(y) <= limit
        resolved[resolved] = _agrees_with_scan(probe, x[resolved], y[resolved], 4 * limit[resolved])
        if parents.size:
            suspects.append(parents[resolved.reshape(-1, 2).all(axis=1)])
        parents = np.column_stack([low, high])[~resolved]
        if probe.function.evaluations + DEEP_COST * len(parents) > max_evaluations:
            leaves.append((x, y, resolved))
            break
        leaves.append((x[resolved], y[resolved], resolved[resolved]))
        cut = parents[:, 0] + CUT * (parents[:, 1] - parents[:, 0])
        low = np.column_stack([parents[:, 0], cut]).ravel()
        high = np.column_stack([cut, parents[:, 1]]).ravel()
    x, y, resolved = (np.concatenate(part) for part in zip(*leaves, strict=True))
    order = np.argsort(x[:, 0])
    return Survey(x[order], y[order], resolved[order], np.concatenate(suspects))


def _agrees_with_scan(probe: Probe, x: Floats, y: Floats, limit: Floats) -> np.ndarray:
    """Whether each panel's interpolant also meets the scan, which sees between its nodes."""
    first, last = np.searchsorted(probe.scan_x, [x[:, 0], x[:, -1]])
    agrees = np.ones(len(x), dtype=bool)
    if not (last > first).any():
        return agrees
    panel = np.repeat(np.arange(len(x)), last - first)
    point = np.arange(panel.size) + (last - np.cumsum(last - first))[panel]
    t = 2 * (probe.scan_x[point] - x[panel, 0]) / (x[panel, -1] - x[panel, 0]) - 1
    series = _INTERPOLATE @ (y - y[:, :1]).T
    values = y[panel, 0] + chebval(t, series[:, panel], tensor=False)
    agrees[panel[np.abs(values - probe.scan_y[point]) > limit[panel]]] = False
    return agrees
