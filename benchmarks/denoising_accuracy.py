"""`denoise`, told nothing, beside peers whose settings are chosen with the truth."""

from collections.abc import Callable
from functools import partial

import cssd
import numpy as np
import pywt
import ruptures
from skimage import restoration

import quadlib as ql
from benchmarks.timing import row, target
from quadlib import examples
from quadlib.core.checks import Floats
from quadlib.examples import Draw
from quadlib.suite import measuring

DRAWS = 10
TRIALS = 200


def _pelt(y: Floats, price: float) -> Floats:
    ends = ruptures.KernelCPD("linear", min_size=1).fit(y).predict(pen=price * np.log(y.size))
    return np.concatenate([np.full(part.size, part.mean()) for part in np.split(y, ends[:-1])])


def _wavelets(y: Floats, family: str) -> Floats:
    """Hard universal thresholding, averaged over 32 shifts."""
    limit, total = np.sqrt(2 * np.log(y.size)), np.zeros(y.size)
    for shift in range(32):
        coarse, *details = pywt.wavedec(np.pad(y, (shift, 0), mode="reflect"), family, level=5)
        kept = [detail * (np.abs(detail) > limit) for detail in details]
        total += pywt.waverec([coarse, *kept], family)[shift : shift + y.size]
    return total / 32


def _spline_with_jumps(y: Floats, width: float) -> Floats:
    x, fidelity = np.arange(float(y.size)), 1 / (1 + width**4)
    return cssd.cssd(x, y, fidelity, 2.5 * fidelity * np.log(y.size)).pp(x).ravel()


PEERS = {
    "PELT": (_pelt, (1, 2, 3, 6)),
    "total variation": (
        partial(restoration.denoise_tv_chambolle, eps=1e-6, max_num_iter=2000),
        (1, 2, 4, 8),
    ),
    "wavelets": (_wavelets, ("haar", "sym4")),
    "spline with jumps": (_spline_with_jumps, (4, 12, 40, 200)),
}


def _classic(name: str) -> Callable[[int], Draw]:
    """One of the test signals of Donoho and Johnstone, with noise a sixth of its deviation."""
    truth = pywt.data.demo_signal(name, 2048)
    return lambda seed: Draw(
        np.arange(2048.0), truth, np.random.default_rng(seed).normal(truth, truth.std() / 6)
    )


def run() -> None:
    signals = {
        "the paper's step, σ = 150": partial(examples.noisy_step, 150),
        **examples.SIGNALS,
        **{
            name: _classic(name)
            for name in ("Blocks", "HeaviSine", "Piece-Regular", "Doppler", "Bumps")
        },
    }
    row("signal", "denoise", *PEERS, "ratio to the best")
    ratios = []
    for name, signal in signals.items():
        draws = [signal(seed) for seed in range(DRAWS)]
        ours = np.mean([draw.rmse(ql.denoise(draw.y).values) for draw in draws])
        theirs = [measuring.tuned_rmse(draws, *peer) for peer in PEERS.values()]
        noise = np.mean([draw.rmse(draw.y) for draw in draws])
        ratios.append(ours / min(theirs))
        row(name, *(f"{error / noise:.3f}" for error in (ours, *theirs)), f"{ratios[-1]:.2f}")
    print(f"\ngeometric mean of the ratios: {np.exp(np.log(ratios).mean()):.2f}")
    _calibration()


def _calibration() -> None:
    generators = [np.random.default_rng(seed) for seed in range(TRIALS)]
    for lag_one in 0.0, 0.6:
        false = [
            len(ql.denoise(examples.correlated_noise(rng, 1000, lag_one)).jumps) > 0
            for rng in generators
        ]
        target(f"% of pure noise with a jump, lag-one {lag_one}", 100 * np.mean(false), most=5)
    t = np.linspace(-1, 1, 1000)
    for name, drift in ("flat", 0 * t), ("curved", np.sin(3 * t)), ("faintly sloping", 0.3 * t):
        covered = []
        for rng in generators:
            jumps = ql.denoise(rng.normal(drift + 2 * (t > 0.2), 0.7)).jumps
            covered.append((abs(jumps["size"] - 2) <= 1.96 * jumps["size_error"]).any())
        target(f"% of 95% intervals that cover, {name} levels", 100 * np.mean(covered), least=90)
