"""`fit_sparse` beside the greedy search, AAA and uniform degrees, at equal size."""

import numpy as np
from scipy.special import erf, expit

import quadlib as ql
from benchmarks.timing import row, seconds, target
from quadlib import examples
from quadlib.core.checks import collected_warnings
from quadlib.suite.lessons import measuring

SIZES = range(8, 33, 6)
SHAPES = (np.tanh, erf, np.arctan, lambda u: u / np.hypot(1, u), expit)


def _front(number: int, rng: np.random.Generator) -> examples.Example:
    """Of any steepness and place. Every other one lies on a curved ground."""
    steepness, place, bend = rng.uniform([15, -0.7, 0], [120, 0.7, number % 2])
    shape = SHAPES[number % len(SHAPES)]
    return examples.Example(
        lambda x: shape(steepness * (x - place)) * (1 + bend * x / 2) + bend * np.cos(2 * x), ""
    )


def _monic(f: examples.Example, size: int) -> ql.Representation:
    return ql.fit(f, (size // 2 - 1, size // 2 - 1, 0), f.domain)


def _rms(method: measuring.Method, f: examples.Example, size: int) -> float:
    """At random points. The usual rule has a node just where the branches of one jump cross, at
    which any model has the square root of rounding for its error."""
    x = np.random.default_rng(0).uniform(*f.domain, 20_000)
    with collected_warnings():
        return float(np.sqrt(np.mean((method(f, size)(x) - f(x)) ** 2)))


def _errors(f: examples.Example, **rivals: measuring.Method) -> np.ndarray:
    """Ours in the first row."""
    errors = measuring.convergence(f, {"sparse": measuring.sparse(), **rivals}, SIZES)
    return measuring.by_size(errors).to_numpy().T


def run() -> None:
    rivals = {"greedy": measuring.greedy(), "AAA": lambda f, size: measuring.aaa(f, size + 1)}
    sigmoid = _errors(examples.sigmoid, **rivals)
    rng = np.random.default_rng(2)
    ours, greedy, aaa = np.stack([_errors(_front(k, rng), **rivals) for k in range(20)], axis=1)
    row("K", *SIZES)
    for name, errors in zip(["fit_sparse", *rivals], sigmoid, strict=True):
        row(f"the sigmoid, {name}", *(f"{each:.0e}" for each in errors))
    row("20 fronts, median over greedy's", *(f"{r:.0e}" for r in np.median(ours / greedy, axis=0)))
    row("fronts with over a fifth of it", *(ours > greedy / 5).sum(axis=0))
    row("fronts where AAA wins", *(aaa < ours).sum(axis=0))
    jumps = []
    for name in "one jump", "two jumps":
        f, methods = examples.FUNCTIONS[name], (measuring.sparse(), measuring.uniform(2), _monic)
        own, *uniform = ([_rms(method, f, size) for size in SIZES] for method in methods)
        jumps.append(own / np.min(uniform, axis=0))
        row(f"{name}, over uniform degrees'", *(f"{each:.0e}" for each in jumps[-1]))
    row("s", *(f"{seconds(lambda k=k: ql.fit_sparse(examples.sigmoid, k)):.2f}" for k in SIZES))
    print()
    target("fronts, largest median over greedy's", np.median(ours / greedy, axis=0).max(), most=0.2)
    target("the sigmoid up to K = 26, over AAA's", (sigmoid[0] / sigmoid[2])[:4].max(), most=1)
    target("jumps, over uniform degrees'", np.max(jumps), most=1)
