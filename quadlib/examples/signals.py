"""Noisy signals with a known truth, harder than the paper's step."""

from collections.abc import Callable

import numpy as np

from quadlib.core.checks import Floats
from quadlib.examples.noisy_steps import Draw

_T = np.linspace(0, 1, 1500)
_Maker = Callable[[np.random.Generator], Floats]


def _signal(truth: _Maker, noise: _Maker) -> Callable[[int], Draw]:
    def draw(seed: int) -> Draw:
        rng = np.random.default_rng(seed)
        f = truth(rng)
        return Draw(np.arange(f.size, dtype=float), f, f + noise(rng))

    return draw


def _telegraph(rng: np.random.Generator, switches: int = 20) -> Floats:
    return (np.searchsorted(np.sort(rng.random(switches)), _T) % 2).astype(float)


def _own_levels(rng: np.random.Generator) -> Floats:
    return rng.normal(0, 1, 13)[np.searchsorted(np.sort(rng.random(12)), _T)]


def _settling(values: Floats) -> Floats:
    """As a sensor shows them that takes about ten samples to respond."""
    return np.convolve(values, 0.1 * 0.9 ** np.arange(200))[: values.size]


def _heartbeat(rng: np.random.Generator) -> Floats:
    since = _T - np.cumsum(rng.normal(0.06, 0.005, (16, 1)), axis=0)
    return (np.exp(-((500 * since) ** 2)) + 0.35 * np.exp(-((170 * since - 3) ** 2))).sum(axis=0)


def _white(size: float) -> _Maker:
    return lambda rng: rng.normal(0, size, _T.size)


def correlated_noise(rng: np.random.Generator, count: int, lag_one: float) -> Floats:
    """A first-order autoregression of unit variance."""
    from scipy.signal import lfilter

    start = [lag_one * rng.normal()]
    return lfilter([(1 - lag_one**2) ** 0.5], [1, -lag_one], rng.normal(size=count), zi=start)[0]


# Each takes a seed.
SIGNALS = {
    "two levels": _signal(_telegraph, _white(0.35)),
    "drifting levels": _signal(
        lambda rng: _telegraph(rng) * (1 + _T) + np.sin(3 * _T), _white(0.3)
    ),
    "correlated noise": _signal(
        lambda rng: _telegraph(rng, 10), lambda rng: 0.3 * correlated_noise(rng, _T.size, 0.6)
    ),
    "outliers": _signal(_telegraph, lambda rng: 0.15 * rng.standard_t(2, _T.size)),
    "curve with a jump": _signal(lambda _: np.cos(7 * _T) + (_T > 0.6), _white(0.2)),
    "no jump": _signal(lambda _: np.sin(9 * _T**2), _white(0.3)),
    "a level for each piece": _signal(_own_levels, _white(0.3)),
    "staircase": _signal(
        lambda rng: np.cumsum(rng.random(_T.size) < 0.03, dtype=float), _white(0.35)
    ),
    "shift under a cycle": _signal(lambda _: 2 * np.sin(150 * _T) - (_T > 0.7), _white(0.4)),
    "slow sensor": _signal(lambda rng: _settling(_telegraph(rng, 8)), _white(0.1)),
    "narrow peaks": _signal(
        lambda rng: (1 / (1 + 300 * np.abs(_T - rng.random((8, 1)))) ** 2).sum(axis=0), _white(0.1)
    ),
    "heartbeat": _signal(_heartbeat, _white(0.05)),
    "random walk": _signal(lambda rng: np.cumsum(rng.normal(0, 0.05, _T.size)), _white(0.2)),
}
