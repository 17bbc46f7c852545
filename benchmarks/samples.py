"""`approximate` on tables, beside a cubic spline and AAA on the same samples."""

import warnings

import numpy as np
from scipy.interpolate import AAA, CubicSpline

import quadlib as ql
from benchmarks.timing import row, seconds, target
from quadlib import examples
from quadlib.core.checks import collected_warnings

COUNT = 300


def run() -> None:
    row("function", "approximate", "its `error`", "spline", "AAA")
    silent = 0
    for name, f in (examples.FUNCTIONS | examples.HARDER).items():
        x = np.linspace(*f.domain, COUNT)
        t = np.random.default_rng(0).uniform(*f.domain, 20_000)
        with collected_warnings() as said, warnings.catch_warnings(action="ignore"):
            model = ql.approximate(f(x), x=x)
            fits = model, CubicSpline(x, f(x)), AAA(x, f(x))
        t = t[~np.isin(np.searchsorted(x, t), np.searchsorted(x, model.jumps))]
        ours, *peers = (np.abs(each(t) - f(t)).max() / np.abs(f(x)).max() for each in fits)
        silent += ours > max(30 * model.error, 1e-7) and not said
        told = f"{model.error:.0e}" + (", warns" if said else "")
        row(name, f"{ours:.0e}", told, *(f"{each:.0e}" for each in peers))
    target("models far worse than they say", silent, most=0)
    for name in "two jumps", "sigmoid":
        f = examples.FUNCTIONS[name]
        grids = (np.linspace(*f.domain, count) for count in (3000, 30_000))
        few, many = (seconds(lambda x=x, f=f: ql.approximate(f, x=x), 1) for x in grids)
        target(f"{name}, 30,000 samples over 3,000 ({few:.1f} s)", many / few, most=12)
