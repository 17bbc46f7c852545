"""What a signal's jumps add up to: its levels, its dwell times, and its transitions."""

from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd

from quadlib.core.checks import Floats
from quadlib.core.denoising.denoised import Denoised
from quadlib.suite.plots.durations import UNITS
from quadlib.suite.plots.frames import COLOURS, INK, Frame, Layer

MOST_BRANCHES = 6  # with colours of their own
FEWEST_STAYS = 12  # for a plot of them to say anything
MOST_POINTS = 3000  # about, in the plot of transitions


def levels(results: Sequence[Denoised], name: Hashable) -> Frame:
    """A histogram of the samples less the baseline, for each branch if they are few."""
    heights = np.concatenate([_heights(each) for each in results])
    branch, measured = np.concatenate([each.branch for each in results]), ~np.isnan(heights)
    heights, branch = heights[measured], branch[measured]
    low, high = np.quantile(heights, [0.001, 0.999])
    width = (high - low) / np.clip(1.5 * heights.size**0.5, 10, 100) or max(abs(low), 1) / 100
    # Bins that held now one reading of a converter and now two would make a comb.
    steps = np.diff(np.unique(results[0].signal.y))
    if steps.size and (quantum := steps.min()) > width / 20:
        width, low = np.ceil(width / quantum) * quantum, low - quantum / 2
    bins = int(min((high - low) / width, 100)) + 2
    groups = {"all branches": (heights, INK)}
    if (count := results[0].representation.degree) <= MOST_BRANCHES:
        groups = {f"branch {k}": (heights[branch == k], COLOURS[k]) for k in range(count)}
    layers = []
    for label, (own, colour) in groups.items():
        counts, edges = np.histogram((own - low) / width, bins, (0, bins))
        outline = np.repeat(low + width * edges, 2), np.r_[0, np.repeat(counts, 2), 0]
        layers.append(Layer(*outline, label, colour, 1.5))
    drifts = any(each.representation.baseline is not None for each in results)
    xlabel = f"level of {name}, less the baseline" if drifts else f"level of {name}"
    return Frame(layers, "", xlabel, "samples", 190, {"padding": (0.01, 0.08)})


def stays(results: Sequence[Denoised], name: Hashable) -> list[Frame]:
    """The dwell times and the transitions, of traces that share their rates; if not too few."""
    if sum(each.representation.breakpoints.size for each in results) < FEWEST_STAYS:
        return []
    if not len(results[0].kinetics.rate):  # no level recurs
        return [_dwells(results)]
    return [_dwells(results), _transitions(results, name)]


def _heights(result: Denoised) -> Floats:
    baseline = result.representation.baseline
    return result.observed - (0 if baseline is None else baseline(result.signal.position))


def _dwells(results: Sequence[Denoised]) -> Frame:
    """By Kaplan and Meier, which allows for the stays that the end of a trace cuts short."""
    models, kinetics = [each.representation for each in results], results[0].kinetics
    dwells = np.concatenate([np.diff(model.edges) for model in models])
    branches = np.concatenate([model.index_function.branches for model in models])
    ended = np.concatenate([model.edges[1:] < model.edges[-1] for model in models])
    unit, xlabel = 1.0, "dwell time"
    if results[0].x.dtype.kind in "mM":
        word = next((word for word, size in UNITS.items() if np.median(dwells) > 2 * size), "µs")
        unit, xlabel = UNITS[word], f"dwell time in {word}"
    leaving = kinetics.rate.sum(axis=1)
    if not leaving.size:  # no level recurs, so all stays are taken together
        branches = np.zeros_like(branches)
    layers, least = [], 0.5
    for k in np.sort(np.argsort(-np.bincount(branches), kind="stable")[:MOST_BRANCHES]):
        own = np.flatnonzero(branches == k)
        own = own[np.lexsort((~ended[own], dwells[own]))]
        lasting = np.cumprod(1 - ended[own] / (np.arange(own.size, 0, -1) + 0.5))
        shown = ended[own] & (np.diff(dwells[own], append=np.inf) > 1e-9 * dwells[own])
        if not shown.any():
            continue
        times, lasting, colour = dwells[own][shown], lasting[shown], COLOURS[k % len(COLOURS)]
        least, label = min(least, lasting[-1]), f"branch {k}" if leaving.size else ""
        layers.append(Layer(times / unit, lasting, label, colour, 5, "circle"))
        if leaving.size:
            ends = np.array([0, min(times[-1], (1 - np.log(lasting[-1])) / (leaving[k] + 1e-300))])
            layers.append(Layer(ends / unit, np.exp(-leaving[k] * ends), "", colour, 1.5, "dashed"))
    title = "Dwell times; dashed, what the rates predict" if leaving.size else "Dwell times"
    if kinetics.doubt:
        title = "Dwell times: the rates (dashed) may mislead"
    ticks = [(10.0**-k, f"{10.0**-k:g}") for k in range(int(-np.log10(least / 2)) + 1)]
    axes = {"logy": True, "ylim": (least / 2, 1.3), "yticks": ticks}
    return Frame(layers, title, xlabel, "share that lasts longer", 230, axes)


def _transitions(results: Sequence[Denoised], name: Hashable) -> Frame:
    """The mean of each stay against that of the next."""
    jumps = []
    for result in results:
        model = result.representation
        stay = np.searchsorted(model.breakpoints, result.signal.position)
        means = pd.Series(_heights(result)).groupby(stay).mean()
        means = means.reindex(range(model.edges.size - 1)).to_numpy()
        jumps.append([means[:-1], means[1:], model.index_function.branches[:-1]])
    every = np.hstack(jumps)
    step = 2 * (every.shape[1] // (2 * MOST_POINTS)) + 1  # odd, or two levels would show one way
    before, after, source = every[:, ::step]
    layers = [
        Layer(
            before[source == k],
            after[source == k],
            f"branch {k}",
            COLOURS[k % len(COLOURS)],
            3,
            "circle",
        )
        for k in np.unique(source).astype(int)
    ]
    title = "Transitions, by the branch that they leave"
    return Frame(layers, title, f"{name} before a jump", "and after it", 230)
