"""A chain's parameters, by expectation and maximisation. Each optional part must pass the BIC.

The levels and the noise are learned from the frames without a switch, which no detector blurs.
"""

import math

import numpy as np
from scipy.linalg import solve_triangular

from quadlib.core.checks import Floats
from quadlib.signals.levels.chain import Chain, applied
from quadlib.signals.levels.detector import FILTERED
from quadlib.signals.levels.population import population
from quadlib.signals.levels.shared import Shared

MOST_ROUNDS = 40
IMAGINED = 0.1  # switches between each two levels, which keep every rate above zero
FASTEST = 3.0  # switches a frame
LONGEST_MEMORY = 0.98
PRIOR_SAMPLES = 4.0  # of the usual noise, which steady that of a short trace or a rare level
EMPTY = 1e-6  # samples, so that a level that is never taken keeps its place


def settled(chain: Chain, rival: float = math.inf) -> Chain:
    """Learn while that gains, and while the score of `rival` is within reach."""
    # A memory that is learned before the levels are would take up the switching.
    for _ in range(2 if chain.count > 1 and not chain.shared.memory.any() else 0):
        chain = learned(chain, white=True)
    best = chain = learned(chain)
    for turn in range(MOST_ROUNDS):
        last, chain = chain, learned(chain)
        best, gain = min(best, chain, key=lambda each: each.score), abs(last.score - chain.score)
        if gain < 0.5 + 2e-4 * chain.traces.t.size or (turn and chain.score - rival > 15 * gain):
            break
    return best


def converged(chain: Chain) -> Chain:
    """The score is flat at its top long before the rates are at rest."""
    for _ in range(MOST_ROUNDS):
        last, chain = chain, learned(chain)
        moves = np.log((chain.shared.rates + 1e-100) / (last.shared.rates + 1e-100))
        if np.sum(moves**2 * last.expected[0]) < 0.01:  # squared standard errors
            break
    return chain


def learned(chain: Chain, held: bool = False, white: bool = False) -> Chain:
    """One round. With `held`, only what each trace has of its own."""
    traces, cost = chain.traces, math.log(chain.traces.t.size)
    shared = chain.shared if held else _with_rates(chain)
    weights = chain.posterior.steady[:, None] * traces.present
    counts = traces.sums(weights) + EMPTY

    # Less its memory, a steady sample is its level and the baseline in white noise.
    z = chain.innovations(traces.y - chain.baseline, shared.memory)
    z = np.nan_to_num(applied(np.linalg.inv(chain.lasting), z)) + chain.baseline
    baseline, penalty = _baselines(chain, z, weights, counts)
    means = (traces.sums(weights * (z - baseline)) + EMPTY * chain.levels) / counts
    precisions = counts / chain.long_run_variances
    means, precisions = (each.reshape(-1, traces.sizes.size).T for each in (means, precisions))
    if not held:
        shared = shared._replace(population=population(means, precisions, chain.count))
    own, own_penalty = shared.population.own(means, precisions)
    levels = own.T.reshape(counts.shape)

    misses = np.nan_to_num(traces.y - baseline - traces.spread(levels))
    if not (held or white):
        shared = _with_memory(chain, shared, misses, weights)
    misses = chain.innovations(misses, shared.memory)
    weights = weights * (traces.follows | (not shared.memory.any()))
    if not held and len(z) > 1 and traces.present.all():
        shared = _with_mixing(chain, shared, misses, weights)
    floors, counts = traces.outlines.least_noise**2, traces.sums(weights) + EMPTY
    squares = traces.sums(weights * applied(shared.mixing, misses) ** 2)
    squares = np.maximum(squares, counts * floors)
    # In one record, a level with a noise of its own could stand in for a loud spell.
    if not held and traces.sizes.size > 1:
        shared = _with_noise_by_level(shared, squares, counts)
    squares, counts = np.sum(squares / shared.by_level[..., None], axis=0), counts.sum(axis=0)
    usual = np.median(squares / counts, axis=1, keepdims=True)
    variances = (squares + PRIOR_SAMPLES * np.minimum(usual, 4 * squares / counts)) / (
        counts + PRIOR_SAMPLES
    )

    parts = (
        shared.memory,
        np.tril(shared.mixing, -1),
        np.log(shared.by_level[1:]),
        shared.population.mean,
    )
    penalty += own_penalty + cost * sum(map(np.count_nonzero, parts))
    penalty += np.sum((2 + np.log1p(chain.expected[0]))[shared.rates > 0])
    return Chain(traces, shared, levels, variances, baseline, penalty)


def _with_rates(chain: Chain) -> Shared:
    """rate = switches / time. The depths of long gaps would only slow that down."""
    old, found, traces = chain.shared, chain.posterior, chain.traces
    switches, times, near = chain.expected
    surplus = switches + IMAGINED - old.rates * times[:, None]
    rates = np.clip(old.rates + surplus / near[:, None], old.rates / 10, 10 * old.rates)
    rates /= (rates.sum(axis=1, keepdims=True) * traces.frames.lengths.min() / FASTEST).clip(1)
    return old._replace(
        rates=rates,
        first=(found.firsts + 1) / (found.firsts + 1).sum(),
        outliers=float(np.clip(found.outlying.mean(), 0.1 / traces.t.size, 0.2)),
    )


def _baselines(chain: Chain, z: Floats, weights: Floats, counts: Floats) -> tuple[Floats, float]:
    """A polynomial for each series that needs one, from how its samples move within levels."""
    traces, baseline, penalty = chain.traces, np.zeros(z.shape), 0.0
    if not traces.degree or not len(basis := traces.polynomials):
        return chain.baseline, penalty
    misses = np.sum(weights * (z - traces.spread(traces.sums(weights * z) / counts)), axis=0)
    scores = np.array([traces.sums(basis * row) for row in misses])
    variances, costs = np.average(chain.long_run_variances, 0, counts), np.log(traces.sizes) + 4
    # Were the polynomials orthogonal, they would gain this. Only then is the true gain computed.
    norms = 1 / (2 * np.arange(1, len(basis) + 1)[:, None] + 1)
    hints = scores**2 / norms / (variances * counts.sum(axis=0))[:, None]
    for c, k in np.argwhere(np.cumsum(hints - costs / 2, axis=1).max(axis=1) > 0):
        own, shares = basis[:, traces.rows[k]], weights[:, c, traces.rows[k]]
        overlaps = shares @ own.T
        gram = (own * shares.sum(axis=0)) @ own.T - (overlaps.T / counts[:, c, k]) @ overlaps
        root = np.linalg.cholesky(gram + 1e-7 * own.shape[1] * np.eye(len(own)))
        evidence = solve_triangular(root, scores[c, :, k], lower=True, check_finite=False)
        degree = np.r_[0, np.cumsum(evidence**2 / variances[c, k] - costs[k])].argmax()
        series = np.linalg.solve(root[:degree, :degree].T, evidence[:degree])
        baseline[c, traces.rows[k]] = series @ own[:degree]
        penalty += degree * costs[k]
    return baseline, penalty


def _with_memory(chain: Chain, shared: Shared, misses: Floats, weights: Floats) -> Shared:
    """The regression of each miss on those before it: in no channel, in its own, or in all."""
    traces, earlier = chain.traces, np.roll(misses, 1, axis=-1)
    weights = weights * traces.follows / traces.spread(chain.noise_variances)
    if shared.detector != FILTERED:  # only a filter remembers an outlier
        weights = weights * (1 - np.roll(chain.posterior.outlying, 1))
    cost, channels = math.log(traces.t.size), misses.shape[1]
    memory = np.zeros((channels, channels))
    for c in range(channels):
        columns = np.concatenate([earlier, misses[:, [c]]], axis=1)
        gram = np.sum((columns * weights[:, [c]]) @ columns.transpose(0, 2, 1), axis=0)
        gram += np.diag(1e-6 * gram.diagonal() + EMPTY)
        samples, least = np.sum(chain.posterior.steady * traces.follows[c]), math.inf
        for terms in [[], [c], [*range(channels)]][: 2 + bool(traces.present.all())]:
            slopes = np.linalg.solve(gram[np.ix_(terms, terms)], gram[terms, -1])
            score = samples * math.log(gram[-1, -1] - slopes @ gram[terms, -1]) + cost * len(terms)
            if score < least:
                least, memory[c, terms] = score, slopes
    longest = np.abs(np.linalg.eigvals(memory)).max()
    return shared._replace(memory=memory / max(longest / LONGEST_MEMORY, 1))


def _with_mixing(chain: Chain, shared: Shared, misses: Floats, weights: Floats) -> Shared:
    """The inverse of the Cholesky factor of the noises' covariance, with ones on its diagonal."""
    traces, channels = chain.traces, misses.shape[1]
    loudness = np.exp(np.log(chain.noise_variances).mean(axis=1, keepdims=True))
    covariance = np.sum((weights * misses / traces.spread(loudness)) @ misses.transpose(0, 2, 1), 0)
    covariance += np.diag((traces.outlines.least_noise**2 / loudness.mean(axis=0)) @ traces.sizes)
    root = np.linalg.cholesky(covariance)
    gain = weights[:, 0].sum() * np.log(covariance.diagonal() / root.diagonal() ** 2).sum()
    if gain < math.comb(channels, 2) * math.log(traces.t.size):
        return shared._replace(mixing=np.eye(channels))
    return shared._replace(mixing=np.tril(np.linalg.inv(root / root.diagonal())))


def _with_noise_by_level(shared: Shared, squares: Floats, counts: Floats) -> Shared:
    sizes = np.sum(squares / shared.by_level[..., None], axis=0) / counts.sum(axis=0)
    squares, counts = np.sum(squares / sizes, axis=2), counts.sum(axis=2)
    usual = squares.sum(axis=0) / counts.sum(axis=0)
    factors = (squares / usual + PRIOR_SAMPLES) / (counts + PRIOR_SAMPLES)
    gains = -np.sum(counts * np.log(factors), axis=0)
    pays = gains > (len(counts) - 1) * np.log(counts.sum(axis=0) + 1)
    return shared._replace(by_level=np.where(pays & (len(counts) > 1), factors, 1))
