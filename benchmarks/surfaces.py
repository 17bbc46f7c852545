"""`fit_surface` beside a polynomial of its size, radial basis functions and a tensor spline."""

from functools import partial

import numpy as np
from scipy.interpolate import RBFInterpolator, RectBivariateSpline

import quadlib as ql
from benchmarks.timing import row, seconds, target
from quadlib.core.checks import Floats, collected_warnings

BOX, DEGREES = [(-1, 1), (-1, 1)], (14, 14, 0)
SIDE = 50  # the peers interpolate 2,500 samples, as many as the equation is fitted to
STRIP = 0.002  # the share of the points, nearest to the jump, that the first figures leave out


def _ellipse(x: Floats, y: Floats) -> Floats:
    return np.hypot((x - 0.1) / 0.6, (y + 0.15) / 0.7) - 1


SURFACES = {
    "cone": lambda x, y: np.sin(x * y) / 3 - np.hypot(x + np.sin(y) / 5, y - np.exp(x) / 10),
    "crease": lambda x, y: np.maximum(np.exp(x / 2) * np.cos(y), 1 + np.sin(2 * y - x) / 2),
    "jump": lambda x, y: np.where(_ellipse(x, y) < 0, 3 + np.sin(x - y), np.exp(x * y / 2)),
}


def run() -> None:
    grid = np.linspace(-1, 1, SIDE)
    points = np.stack(np.meshgrid(grid, grid, indexing="ij"), axis=-1).reshape(-1, 2)
    x, y = np.random.default_rng(7).uniform(-1, 1, (2, 100_000))
    away = abs(_ellipse(x, y)) > np.quantile(abs(_ellipse(x, y)), STRIP)
    gains, times = [], []
    row("RMS error", "fit_surface", "polynomial", "RBF", "spline", "s")
    for name, f in SURFACES.items():
        with collected_warnings():
            polynomial = ql.fit_surface(f, (21,), BOX)
        values = [
            ql.fit_surface(f, DEGREES, BOX)(x, y),
            polynomial(x, y),
            RBFInterpolator(points, f(*points.T))(np.c_[x, y]),
            RectBivariateSpline(grid, grid, f(*points.T).reshape(SIDE, SIDE)).ev(x, y),
        ]
        squares = (np.array(values) - f(x, y)) ** 2
        errors = np.sqrt(squares[:, away if name == "jump" else slice(None)].mean(axis=1))
        gains.append(errors[1:].min() / errors[0])
        times.append(seconds(partial(ql.fit_surface, f, DEGREES, BOX)))
        row(name, *(f"{each:.0e}" for each in errors), f"{times[-1]:.2f}")
    row("jump, with the strip", *(f"{each:.0e}" for each in np.sqrt(squares.mean(axis=1))), "")
    print()
    target("the best peer's error over ours", min(gains), least=1000)
    target("share of points on the right branch", np.mean(squares[0] < 1e-6), least=0.998)
    target("slowest fit, s", max(times), most=1)
