"""Where the learning of a chain starts."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.cluster.vq import vq
from scipy.ndimage import maximum_filter1d, median_filter, uniform_filter1d

from quadlib.core.checks import Floats
from quadlib.signals.levels.chain import Chain
from quadlib.signals.levels.detector import FRAME, INSTANT
from quadlib.signals.levels.learning import learned
from quadlib.signals.levels.traces import Traces

MOST_LEVELS = 24
WINDOW = 100  # samples, within which a drift is small


class View:
    """The traces on one scale, less a baseline: y = baseline + centre + unit · z."""

    def __init__(self, traces: Traces, baseline: Floats, own_range: bool) -> None:
        outlines = replace(traces, y=traces.y - baseline).outlines
        noise = np.median(outlines.noise, axis=1, keepdims=True)
        self.traces, self.baseline = traces, baseline
        self.centre, self.unit = outlines.centre, noise * np.ones(traces.sizes.size)
        if own_range:
            gains = np.sum(outlines.half_range / noise, axis=0)
            self.unit *= gains / np.median(gains)
        else:
            self.centre = np.median(self.centre, axis=1, keepdims=True) + 0 * self.centre
        z = traces.y - baseline - traces.spread(self.centre)
        self.z = np.nan_to_num(z / traces.spread(self.unit))
        # The mixture of channels that lasts. Noise that they share is gone one sample later.
        centred = self.z - self.z.mean(axis=1, keepdims=True)
        lasting = centred[:, 1:] @ centred[:, :-1].T
        self.way = np.linalg.eigh(lasting + lasting.T)[1][:, -1]

    def chain(self, centres: Floats) -> Chain:
        """On these levels of z. With many, the courses of a frame would take long."""
        levels = self.centre + self.unit * centres[..., None]
        detector = FRAME if len(centres) < 4 and self.traces.sizes.size > 1 else INSTANT
        return Chain.guess(self.traces, levels, self.baseline, detector)

    def clusters(self, count: int) -> Chain:
        """Lloyd's k-means, of samples that a running median has steadied."""
        points = np.array([median_filter(row, 3) for row in self.z]).T
        low, high = np.quantile(points @ self.way, [0.002, 0.998])
        centres = np.outer(np.linspace(low, high, 2 * count + 1)[1::2], self.way)
        for _ in range(10):
            labels = vq(points, centres, check_finite=False)[0]
            members = labels == np.arange(count)[:, None]
            centres = (members @ points + centres) / (members.sum(axis=1)[:, None] + 1)
        return self.chain(centres)

    def comb(self) -> Iterator[Chain]:
        """Evenly spaced levels, if they switch so fast that every window shows several.

        Their spacing is a peak of |Σ exp(iωz)|² within windows, and its phase is their drift.
        """
        z = self.way @ self.z
        windows = z[: z.size // WINDOW * WINDOW].reshape(-1, WINDOW).astype(np.float32)
        frequencies = np.linspace(0, 8, 81, dtype=np.float32)[1:]
        angles = np.multiply.outer(frequencies, windows)
        power = np.sum(np.cos(angles).sum(axis=2) ** 2 + np.sin(angles).sum(axis=2) ** 2, axis=1)
        # Chance gives each window a power of its length, with a deviation as large.
        rises = (power - np.minimum.accumulate(power)) / WINDOW / math.sqrt(len(windows) or 1)
        if rises.max() < 5:
            return
        frequency = frequencies[rises.argmax()]
        phasors = uniform_filter1d(np.exp(1j * frequency * z), 3 * WINDOW)
        drift = np.unwrap(np.angle(phasors)) / frequency
        spacing = 2 * np.pi / frequency
        places = (z - drift) / spacing
        teeth, counts = np.unique(
            np.round(places[abs(places % 1 - 0.5) > 0.25]), return_counts=True
        )
        # A tooth beyond the last level has only the tail of that.
        teeth = teeth[counts > np.maximum(maximum_filter1d(counts, 3) / 50, 2)]
        if 2 < teeth.size <= MOST_LEVELS:
            chain = self.chain(np.outer(spacing * teeth + drift.mean(), self.way))
            unit = self.traces.spread(self.unit) * self.way[:, None]
            baseline = self.baseline + unit * (drift - drift.mean())
            variances = np.minimum(chain.variances, (self.unit * spacing / 4) ** 2)
            yield replace(chain, baseline=baseline, variances=variances)


def views(traces: Traces) -> list[View]:
    """As they are; less a slow baseline, if that is large; and each on its own range, if those
    differ."""
    flat = np.zeros(traces.y.shape)
    slow = replace(traces, degree=min(traces.degree, 8 if traces.sizes.size == 1 else 1))
    one = learned(Chain.guess(slow, traces.outlines.centre[None], flat, INSTANT))
    is_large = one.baseline.var(axis=1) > 0.2 * np.nanmean(one.residual**2, axis=1)
    baselines = [flat, one.baseline][: 1 + is_large.any()]
    found = [View(traces, baseline, False) for baseline in baselines]
    if traces.sizes.size == 1:
        return found
    own = [View(traces, baseline, True) for baseline in baselines]
    return found + [a for a, b in zip(own, found, strict=True) if np.std(a.z - b.z) > 1]


def lasting_residual(chain: Chain) -> Floats:
    """Its running median, in deviations of the noise."""
    noise = chain.traces.spread(np.sqrt(chain.noise_variances.mean(axis=0)))
    return np.array([median_filter(row, 9) for row in np.nan_to_num(chain.residual / noise)])


def grown(chain: Chain) -> Iterator[Chain]:
    """With one more level: where the residual lasts and is largest, or where it is often large."""
    z = lasting_residual(chain)
    ranked = np.argsort(np.sum(z**2, axis=0))
    for i in ranked[[-1, int(0.98 * ranked.size)][: chain.count]]:
        beside = chain.levels[chain.branch[i]]
        new = beside + z[:, [i]] * np.sqrt(chain.noise_variances.mean(axis=0))
        yield restarted(chain, np.r_[chain.levels, [new]])


def restarted(chain: Chain, levels: Floats) -> Chain:
    """The baseline of a single level may have taken up the switching, so it is not kept."""
    baseline = chain.baseline * (chain.count > 1)
    return Chain.guess(chain.traces, levels, baseline, chain.shared.detector)
