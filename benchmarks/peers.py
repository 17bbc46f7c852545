"""The denoisers that a user would pick instead. Each takes noise of size 1, and one setting."""

import logging
from functools import partial

import cssd
import numpy as np
import pywt
import ruptures
from hmmlearn.hmm import GaussianHMM
from scipy.ndimage import gaussian_filter1d, median_filter
from skimage import restoration

from quadlib.core.checks import Floats

logging.getLogger("hmmlearn").setLevel(logging.ERROR)  # it reports every flat stretch of its fit


def pelt(y: Floats, price: float) -> Floats:
    ends = ruptures.KernelCPD("linear", min_size=1).fit(y).predict(pen=price * np.log(y.size))
    return np.concatenate([np.full(part.size, part.mean()) for part in np.split(y, ends[:-1])])


def hidden_markov(y: Floats, levels: int) -> Floats:
    """Started from even levels and long stays, where its own start often fails."""
    model = GaussianHMM(levels, covariance_type="tied", n_iter=50, init_params="")
    model.startprob_ = np.full(levels, 1 / levels)
    model.transmat_ = (np.ones((levels, levels)) + 9 * levels * np.eye(levels)) / (10 * levels)
    low, high = np.percentile(y, [1, 99])
    model.means_, model.covars_ = np.linspace([low], [high], levels), np.ones((1, 1))
    column = y.reshape(-1, 1)
    return model.fit(column).means_.ravel()[model.predict(column)]


def wavelets(y: Floats, family: str) -> Floats:
    """Hard universal thresholding, averaged over 32 shifts."""
    limit, total = np.sqrt(2 * np.log(y.size)), np.zeros(y.size)
    depth = min(5, pywt.dwt_max_level(y.size, family))
    for shift in range(32):
        coarse, *details = pywt.wavedec(np.pad(y, (shift, 0), mode="reflect"), family, level=depth)
        kept = [detail * (np.abs(detail) > limit) for detail in details]
        total += pywt.waverec([coarse, *kept], family)[shift : shift + y.size]
    return total / 32


def spline_with_jumps(y: Floats, width: float) -> Floats:
    x, fidelity = np.arange(float(y.size)), 1 / (1 + width**4)
    return cssd.cssd(x, y, fidelity, 2.5 * fidelity * np.log(y.size)).pp(x).ravel()


total_variation = partial(restoration.denoise_tv_chambolle, eps=1e-6, max_num_iter=2000)

# Each with its settings.
PEERS = {
    "PELT": (pelt, (0.5, 0.75, 1, 1.5, 2, 3, 4, 6, 10, 20)),
    "total variation": (total_variation, (1, 2, 4, 8)),
    "wavelets": (wavelets, ("haar", "sym4")),
    "Gaussian": (gaussian_filter1d, tuple(np.geomspace(0.5, 128, 17))),
    "median": (median_filter, (3, 7, 15, 31)),
    "spline with jumps": (spline_with_jumps, (4, 12, 40, 200)),
}
