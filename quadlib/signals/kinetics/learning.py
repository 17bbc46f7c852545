"""A chain's parameters, by expectation and maximisation. A part is kept if it pays its price.

The levels and the noise are learned from the frames without a switch, which no detector blurs.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.linalg import solve_triangular

from quadlib.core.checks import Floats
from quadlib.signals.inference.admissible import FLEETING, RESOLVED
from quadlib.signals.inference.scoring import HOPELESS, SETTLED
from quadlib.signals.kinetics.chain import Chain, Shared
from quadlib.signals.kinetics.detector import FILTERED
from quadlib.signals.kinetics.population import population

MOST_ROUNDS = 30
STILL = 0.02  # squared standard errors, by which the last round may move the rates
IMAGINED = 0.1  # switches between each two levels, which keep every rate above zero
FASTEST = 3.0  # switches a frame
LONGEST_MEMORY = 0.98
BASELINE_PRICE = 4.0
NOISY = 3.0  # deviations


def settled(chain: Chain, rival: float = math.inf, fixed_levels: bool = False) -> Chain:
    """Learn and score, in turn, while that gains and `rival` is within reach."""
    best, last = replace(chain, score=math.inf), chain.score
    for turn, trial in enumerate(_rounds(chain)):
        trial = trial.scored()
        best, gain = min(best, trial, key=lambda each: each.score), abs(last - trial.score)
        if gain < SETTLED + 3e-4 * chain.traces.t.size or (
            turn > 1 and trial.score - rival > 2 * HOPELESS * gain
        ):
            break
        last = trial.score
    if fixed_levels or (spare := _not_admitted(best)) is None:
        return best
    if best.count == 2 or best.score > rival:
        return replace(best, score=math.inf)
    return settled(best.on_levels(np.delete(best.levels, spare, axis=0)), rival)


def converged(chain: Chain) -> Chain:
    """The score is flat at its top long before the rates are at rest."""
    for trial in _rounds(chain):
        if np.sum((_log_rates(trial) - _log_rates(chain)) ** 2 * chain.expected[0]) < STILL:
            break
        chain = trial
    return chain if chain.shared.levels else trial


def _rounds(chain: Chain) -> Iterator[Chain]:
    """Each third round starts where the two before it were heading (Varadhan and Roland 2008)."""
    for _ in range(MOST_ROUNDS // 3):
        yield (first := learned(chain))
        yield (second := learned(first))
        yield (chain := learned(second))
        start, middle, end = map(_log_rates, (first, second, chain))
        pace, bend = (
            np.sum(second.expected[0] * each**2)
            for each in (middle - start, end - 2 * middle + start)
        )
        if (length := min(math.sqrt(pace / (bend + 1e-100)), 4)) > 1.5:
            weights = np.array([(1 - length) ** 2, 2 * length * (1 - length), length**2])
            logs = np.tensordot(weights, [start, middle, end], 1).clip(end - 1, end + 1)
            three = first, second, chain
            chain = replace(
                chain.changed(rates=np.exp(logs) * (chain.shared.rates > 0)),
                levels=np.tensordot(weights, [each.levels for each in three], 1),
                variances=np.exp(np.tensordot(weights, [np.log(c.variances) for c in three], 1)),
            )


def _log_rates(chain: Chain) -> Floats:
    return np.log(chain.shared.rates + 1e-100)


def _not_admitted(chain: Chain) -> int | None:
    """As for one record, a level is entered or left, lasts, and can be told apart in a usual stay.
    Of those that fail, this is the rarest."""
    switches, times, _ = chain.expected
    stays = 1 / (1 - chain.switching.within.diagonal(0, 1, 2).mean(axis=0)).clip(1e-12)
    evidence = chain.separations * np.minimum.outer(stays, stays)
    fails = (stays < FLEETING) | (evidence.min(axis=1) < RESOLVED)
    fails |= switches.sum(axis=0) + switches.sum(axis=1) < 0.5
    return int(np.where(fails, times, np.inf).argmin()) if chain.count > 1 and fails.any() else None


def learned(chain: Chain, held: bool = False) -> Chain:
    """With `held`, only what each trace has of its own."""
    traces, shared = chain.traces, chain.shared if held else _with_rates(chain)
    weights = chain.posterior.steady[:, None] * traces.present
    counts, y = traces.sums(weights) + 1e-6, np.nan_to_num(traces.y)
    doubts = chain.marginal_variances / (1 - shared.memory[:, None]) ** 2
    lasting = (1 - (shared.wander / (1 - shared.memory)).sum(axis=0)).clip(0.15, 1)[:, None]
    baseline, prices = _baselines(chain, y, weights, counts, doubts / lasting**2)
    y = y - baseline
    means = (traces.sums(weights * (y - chain.wandered)) + 1e-6 * chain.levels) / counts
    means, precisions = (each.reshape(-1, traces.sizes.size).T for each in (means, counts / doubts))
    usual = shared.levels if held else population(means, precisions, _Ways(chain.count))
    assert usual is not None
    own, level_prices, _ = usual.own(means, precisions)
    levels = own.T.reshape(counts.shape)

    misses = chain.mixed(y - traces.spread(levels))
    if not held:
        shared = _with_memory(chain, shared, misses, weights)
    misses = chain.innovations(misses, shared.memory)
    if shared.wander.any():
        misses -= np.einsum("sc,scn->cn", shared.wander, chain.posterior.recent)
    if not held and len(y) > 1 and traces.present.all():
        misses = np.linalg.inv(shared.mixing) @ misses
        shared = _with_mixing(chain, shared, misses, weights)
        misses = shared.mixing @ misses
    weights = weights * (traces.follows | (shared.memory == 0)[:, None])
    floors, counts = traces.outlines[3] ** 2, traces.sums(weights) + 1e-6
    squares = np.maximum(traces.sums(weights * misses**2), counts * floors)
    if not held:
        shared = _with_noise_by_level(shared, squares, counts)
    samples = counts.sum(axis=0).T
    logs = np.log(np.sum(squares / shared.by_level[..., None], axis=0).T / samples)
    logs += 1 / samples.clip(2)  # the bias of a log
    if not held:
        ways = np.array([np.ones((len(y),) * 2), np.eye(len(y)), np.eye(len(y))])
        found = population(logs, samples / 2, lambda _: ways)
        price = shared.price + usual.price + found.price
        price += (usual.mean.size + len(y)) * math.log(traces.t.size)
        shared = shared._replace(levels=usual, log_variances=found, price=price)
    assert shared.log_variances is not None
    logs, noise_prices, _ = shared.log_variances.own(logs, samples / 2)
    variances = np.maximum(np.exp(logs.T), floors / shared.by_level.min(axis=0)[:, None])
    return Chain(traces, shared, levels, variances, baseline, prices + level_prices + noise_prices)


class _Ways:
    """A trace may be brighter, or have an offset or a gain in each channel, or its own levels."""

    def __init__(self, count: int) -> None:
        self.count = count

    def __call__(self, mean: Floats) -> Floats:
        levels = mean.reshape(self.count, -1)
        offsets = np.tile(np.eye(levels.shape[1]), (self.count, self.count))
        heights = (levels - levels.mean(axis=0)).ravel()
        gains = offsets * np.outer(heights, heights)
        bright = mean / max(np.abs(mean).max() / 3, 1)  # far from zero it is one more offset
        return np.array([np.outer(bright, bright), offsets, gains, np.eye(mean.size)])


def _with_rates(chain: Chain) -> Shared:
    old, found, traces = chain.shared, chain.posterior, chain.traces
    switches, times, near = chain.expected
    surplus = switches + IMAGINED - old.rates * times[:, None]
    rates = np.clip(old.rates + surplus / near[:, None], old.rates / 10, 10 * old.rates)
    rates /= (rates.sum(axis=1, keepdims=True) * traces.frames.lengths.min() / FASTEST).clip(1)
    ways, sources = chain.switching.excursions, chain.switching.courses.table["source"].astype(int)
    seen = np.bincount(sources, ways * found.taken.sum(axis=0))
    frames = np.array([np.bincount(sources, row) for row in found.taken])
    usual = np.bincount(
        sources, ways * np.sum(frames[:, sources] * chain.switching.chances, axis=0)
    )
    # The factor starts to grow at the least sign, as it takes several rounds to show its worth.
    skews = (old.skews * (seen + 0.1) / (usual + 0.1)).clip(1, 1e4)
    return old._replace(
        rates=rates,
        skews=skews,
        first=(found.firsts + 1) / (found.firsts + 1).sum(),
        outliers=float(np.clip(found.wild.mean(), 0.1 / traces.t.size, 0.2)),
        price=float(np.sum((2 + np.log1p(switches))[rates > 0]) + np.log(skews).clip(max=5).sum()),
    )


def _baselines(
    chain: Chain, y: Floats, weights: Floats, counts: Floats, doubts: Floats
) -> tuple[Floats, Floats]:
    """A polynomial for each series that pays for one, from how its samples move within levels."""
    traces, prices = chain.traces, np.zeros(chain.traces.sizes.size)
    if not traces.degree or not len(basis := traces.polynomials):
        return chain.baseline, prices
    misses = weights * (y - traces.spread(traces.sums(weights * y) / counts))
    pulls = np.array([traces.sums(basis * row) for row in misses.sum(axis=0)])
    doubts, costs = np.average(doubts, 0, counts), np.log(traces.sizes) + 2
    hints = pulls**2 * (2 * np.arange(len(basis))[:, None] + 3) / (doubts * counts.sum(0))[:, None]
    baseline = np.zeros(y.shape)
    for c, k in np.argwhere(np.cumsum(hints - costs / 2, axis=1).max(axis=1) > BASELINE_PRICE / 2):
        rows = traces.rows[k]
        own, shares = basis[:, rows], weights[:, c, rows]
        overlaps = shares @ own.T
        normal = (own * shares.sum(axis=0)) @ own.T - (overlaps.T / counts[:, c, k]) @ overlaps
        root = np.linalg.cholesky(normal + 1e-7 * own.shape[1] * np.eye(len(own)))
        evidence = solve_triangular(root, pulls[c, :, k], lower=True, check_finite=False)
        gains = np.cumsum(evidence**2 / doubts[c, k] - costs[k])
        if gains.max() > BASELINE_PRICE:
            degree = int(gains.argmax()) + 1
            series = np.linalg.solve(root[:degree, :degree].T, evidence[:degree])
            baseline[c, rows] = series @ own[:degree]
            prices[k] += BASELINE_PRICE + degree * costs[k]
    return baseline if prices.any() else np.zeros((len(y), 1)), prices


def _with_memory(chain: Chain, shared: Shared, misses: Floats, weights: Floats) -> Shared:
    """For each channel, a regression on those of its three summaries of the past that pay."""
    traces, earlier = chain.traces, np.roll(misses, 1, axis=-1)
    variances = traces.spread(shared.by_level[..., None] * chain.variances)
    # A large miss is no noise, but a switch or an outlier. Only a filter remembers those.
    most = NOISY**2 / (1 - (shared.memory + shared.wander.sum(0)).clip(0, LONGEST_MEMORY) ** 2)
    most *= 100 if shared.detector == FILTERED else 1
    weights = weights * traces.follows * (earlier**2 < variances * most[:, None]) / variances
    cost, found = math.log(traces.t.size) + 2, np.zeros((3, misses.shape[1]))
    for c, recent in enumerate(chain.posterior.recent.transpose(1, 0, 2)):
        gram = np.diag([traces.t.size * 1e-4] * 4)
        for k, own in enumerate(weights[:, c]):
            columns = np.array([earlier[k, c], *recent, misses[k, c]])
            gram += (columns * own) @ columns.T
        samples, least = np.sum(weights[:, c] * variances[:, c]), math.inf
        for terms in [], [0], [1], [2], [0, 1], [0, 2], [1, 2], [0, 1, 2]:
            slopes = np.linalg.solve(gram[np.ix_(terms, terms)], gram[terms, 3])
            score = samples * math.log(gram[3, 3] - slopes @ gram[terms, 3]) + cost * len(terms)
            if score < least and (slopes[np.array(terms, int) > 0] > 0).all():
                least, found[:, c] = score, np.bincount(np.array(terms, int), slopes, 3)
    memory = found[0].clip(-0.5, LONGEST_MEMORY)
    wander = found[1:] / found[1:].sum(axis=0).clip(1)  # past 1, the running means would run away
    price = shared.price + cost * np.count_nonzero(found)
    return shared._replace(memory=memory, wander=wander, price=price)


def _with_mixing(chain: Chain, shared: Shared, misses: Floats, weights: Floats) -> Shared:
    traces, channels = chain.traces, misses.shape[1]
    sizes = chain.marginal_variances.mean(axis=0)
    loudness = np.exp(np.log(sizes).mean(axis=0))
    covariance = np.sum((weights * misses / traces.spread(loudness)) @ misses.transpose(0, 2, 1), 0)
    covariance += np.diag((traces.outlines[3] ** 2 / loudness) @ traces.sizes)
    root, cost = np.linalg.cholesky(covariance), math.comb(channels, 2) * math.log(traces.t.size)
    if weights[:, 0].sum() * np.log(covariance.diagonal() / root.diagonal() ** 2).sum() < cost + 2:
        return shared._replace(mixing=np.eye(channels))
    mixing = np.tril(np.linalg.inv(root / root.diagonal())).astype(float)
    return shared._replace(mixing=mixing, price=shared.price + cost + 2)


def _with_noise_by_level(shared: Shared, squares: Floats, counts: Floats) -> Shared:
    sizes = np.sum(squares / shared.by_level[..., None], axis=0) / counts.sum(axis=0)
    squares, counts = np.sum(squares / sizes, axis=2), counts.sum(axis=2)
    usual = squares.sum(axis=0) / counts.sum(axis=0)
    # Two imagined samples of the usual size steady a level that is seldom visited.
    factors = (squares / usual + 2) / (counts + 2)
    costs = np.log(counts + 2).sum(axis=0) - np.log(counts.sum(axis=0) + 2) + 2 * len(counts)
    pays = -np.sum(counts * np.log(factors), axis=0) > costs
    return shared._replace(by_level=np.where(pays, factors, 1), price=shared.price + costs @ pays)
