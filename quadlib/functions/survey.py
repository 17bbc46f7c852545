"""Cut the domain into panels, on each of which a modest polynomial resolves f."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial.chebyshev import chebval, chebvander

from quadlib.core.checks import Floats
from quadlib.functions.probe import NODES, Probe, roughness, spread

CUT = 0.4871  # off centre, so that a kink at a round number never hides on a cut
DEEP_COST = 1000  # evaluations that an interval still unresolved is likely to need
NARROW = 0.01  # of the domain: a wider panel is halved, whatever its noise
TINY = 1e-4  # of a panel
SLIGHT = 1e-3  # of the largest |f|: what is rougher than this oscillates

_CUBIC_FIT = np.linalg.pinv(chebvander(2 * NODES - 1, 3))
_INTERPOLATE = np.linalg.inv(chebvander(2 * NODES - 1, NODES.size - 1))


@dataclass(frozen=True)
class Survey:
    """Panels in order of x, with a row of samples each."""

    x: Floats
    y: Floats
    resolved: np.ndarray
    noise: Floats  # how far f strays in each panel where it has lost its digits; elsewhere 0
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
        noise = np.zeros(low.size)
        if parents.size:
            suspects.append(parents[resolved.reshape(-1, 2).all(axis=1)])
            # A singular point spoils one half, and noise both.
            doubted = np.repeat(~resolved.reshape(-1, 2).any(axis=1), 2) & (
                high - low < NARROW * probe.width
            )
            if doubted.any():
                noise[doubted] = _noise(probe, x[doubted], y[doubted], limit[doubted])
                resolved |= noise > 0
        parents = np.column_stack([low, high])[~resolved]
        if probe.function.evaluations + DEEP_COST * len(parents) > max_evaluations:
            leaves.append((x, y, resolved, noise))
            break
        leaves.append((x[resolved], y[resolved], resolved[resolved], noise[resolved]))
        cut = parents[:, 0] + CUT * (parents[:, 1] - parents[:, 0])
        low = np.column_stack([parents[:, 0], cut]).ravel()
        high = np.column_stack([cut, parents[:, 1]]).ravel()
    x, y, resolved, noise = (np.concatenate(part) for part in zip(*leaves, strict=True))
    order = np.argsort(x[:, 0])
    return Survey(x[order], y[order], resolved[order], noise[order], np.concatenate(suspects))


def trend(y: Floats, shares: Floats) -> Floats:
    """At these shares of each panel, the cubic that its noisy values follow."""
    return y @ _CUBIC_FIT.T @ chebvander(2 * shares - 1, 3).T


def _noise(probe: Probe, x: Floats, y: Floats, limit: Floats) -> Floats:
    """Where f is too rough for `limit` even on a tiny stretch, how far it strays; elsewhere 0."""
    starts = spread(x[:, 0], x[:, -1], np.array([0.31, 0.62]))
    tiny = spread(starts, starts + TINY * np.ptp(x, axis=1, keepdims=True))
    values = probe(tiny)
    rough = roughness(values)
    noisy = (rough > np.maximum(limit[:, None] / 8, probe.floor(tiny, values))).all(axis=1)
    noisy &= rough.max(axis=1) < SLIGHT * probe.largest
    return noisy * np.abs(y - trend(y, NODES)).max(axis=1)


def interpolants(y: Floats) -> Floats:
    """A column of Chebyshev coefficients for each panel."""
    series = _INTERPOLATE @ (y - y[:, :1]).T
    series[0] += y[:, 0]
    return series


def _agrees_with_scan(probe: Probe, x: Floats, y: Floats, limit: Floats) -> np.ndarray:
    """Whether each panel's interpolant also meets the scan, which sees between its nodes."""
    first, last = np.searchsorted(probe.scan_x, [x[:, 0], x[:, -1]])
    agrees = np.ones(len(x), dtype=bool)
    series = interpolants(y)
    for k in np.flatnonzero(last > first):
        rows, (low, high) = slice(first[k], last[k]), x[k, [0, -1]]
        # Terms that are far below the limit only take time.
        terms = np.flatnonzero(np.abs(series[:, k]) > limit[k] / 100).max(initial=0) + 1
        values = chebval(2 * (probe.scan_x[rows] - low) / (high - low) - 1, series[:terms, k])
        agrees[k] = np.abs(values - probe.scan_y[rows]).max() <= limit[k]
    return agrees
