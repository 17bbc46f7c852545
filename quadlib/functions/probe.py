"""The black box, with what a first look tells of it: its size, its noise, and what to aim for."""

from functools import cached_property

import numpy as np
from numpy.polynomial.chebyshev import chebpts2, chebvander

from quadlib.core.basis import binary_scale
from quadlib.core.checks import EPS, Floats, Interval
from quadlib.functions.memory import Memory

NODES = (chebpts2(33) + 1) / 2  # of a panel, as shares of its width
PANEL_DEGREE = 20
SCAN = 8192  # points spread evenly, so that narrow features are seen
INSET = 32  # grains kept clear of a jump or an end, where f may take a value of its own
GOLDEN = (5**0.5 - 1) / 2

_SMOOTH = np.linalg.qr(chebvander(2 * NODES - 1, PANEL_DEGREE))[0]
_ROUGH = np.eye(NODES.size) - _SMOOTH @ _SMOOTH.T


def spread(low: Floats, high: Floats, shares: Floats = NODES) -> Floats:
    """A row of points for each interval."""
    low, high = low[..., None], high[..., None]
    return np.minimum(low + (high - low) * shares, high)


def roughness(y: Floats) -> Floats:
    """How far each panel's values are from a polynomial of the panel degree."""
    return np.abs((y - y[..., :1]) @ _ROUGH).max(axis=-1)


class Probe:
    """f in units of `unit`, a power of two near its size, so that nothing overflows.

    `target` is the error to aim for: `tol` times the largest |f|, unless noise forbids that.
    `size` is one that f is known to reach, perhaps between the points of the scan.
    """

    def __init__(
        self, function: Memory, domain: Interval, tol: float, scan: int = SCAN, size: float = 0.0
    ) -> None:
        self.function, self.domain, self.tol, self.unit = function, domain, tol, 1.0
        low, high = domain
        self.width = high - low
        self._reach = max(abs(low), abs(high))
        # A domain such as (1e-9, 1) is meant on a log scale, where floats are finer near its end.
        self._graded = (low > 0 or high < 0) and min(abs(low), abs(high)) < 1e-4 * self.width
        if self.width < 1e5 * EPS * self._reach:
            raise ValueError(
                f"domain {domain} holds too few floats; shift x so that it starts at 0"
            )
        self.scan_x = self.scattered(scan, 0.0)
        values = self(self.scan_x)
        self.unit = binary_scale(np.r_[values, size])
        self.scan_y = values / self.unit
        self.largest = float(np.abs(self.scan_y).max())

    def __call__(self, x: Floats) -> Floats:
        flat = x.ravel()
        y = self.function(flat) / self.unit
        if (bad := ~np.isfinite(y)).any():  # a lone point, like 0 for sin(x)/x, is stepped past
            inward = np.where(flat[bad] < self.domain[0] + self.width / 2, 1, -1)
            y[bad] = self.function(flat[bad] + inward * self.inset(flat[bad])) / self.unit
        if (bad := ~np.isfinite(y)).any():
            raise ValueError(
                f"f is {y[bad][0]} between x = {self.place(flat[bad].min())} and "
                f"{self.place(flat[bad].max())}; choose a domain on which f is finite"
            )
        return y.reshape(x.shape)

    @property
    def target(self) -> float:
        return max(self.tol * self.largest, 8 * self.noise, 32 * EPS * self.largest, 1e-290)

    def grain(self, x: Floats) -> Floats:
        """The uncertainty that rounding leaves in x."""
        return EPS * (np.abs(x) if self._graded else np.full_like(x, self._reach))

    def inset(self, x: Floats) -> Floats:
        return INSET * self.grain(x)

    def floor(self, x: Floats, y: Floats) -> Floats:
        """The roughness that noise, and the rounding of x and y, explain in each panel."""
        width = np.maximum(x[..., -1] - x[..., 0], self.grain(x[..., 0]))
        travel = np.abs(np.diff(y)).sum(axis=-1)
        rounding = 2 * travel * (self.grain(x[..., 0]) / width) + 8 * EPS * self.largest
        return rounding + 4 * self.noise

    def scattered(self, count: int, phase: float) -> Floats:
        """One point in each of `count` equal cells, placed so that no period hides between them."""
        cells = np.arange(count)
        shares = (cells + 0.1 + 0.8 * ((cells * GOLDEN + phase) % 1)) / count
        return self.domain[0] + self.width * shares

    def place(self, x: float) -> str:
        """`x` for a message, without the digits that are only rounding."""
        return f"{0.0 if abs(x) < 1e3 * self.grain(np.array(x)) else x:.8g}"

    @cached_property
    def noise(self) -> float:
        """The roughness of most tiny panels, which is about twice the noise's deviation."""
        if self.scan_x.size < SCAN:  # a small budget cannot spare the points
            return 0.0
        start = self.scattered(24, 0.5)
        y = self(spread(start, start + 2e-5 * self.width))
        return float(np.quantile(roughness(y), 0.75)) / 1.5
