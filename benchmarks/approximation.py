"""`approximate` beside AAA and chebpy; evaluation beside legval; the updated QR beside none."""

import warnings
from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise

import chebpy
import numpy as np
from numpy.polynomial.legendre import legval
from scipy.special import lambertw

import quadlib as ql
from benchmarks.timing import row, seconds, target
from quadlib import examples
from quadlib.core.checks import Floats
from quadlib.examples import Example
from quadlib.paper.dictionary import Dictionary, solve
from quadlib.paper.nearest_root import represent
from quadlib.paper.sampling import sample
from quadlib.suite.dashboard import formula
from quadlib.suite.lessons import measuring

TOL = 1e-10
TIMED = {
    **examples.FUNCTIONS,
    **{
        name: examples.HARDER[name]
        for name in ("square wave times exp", "half circle", "cube root")
    },
    "unlike pieces": Example(
        lambda x: np.where(x >= 0.3, np.sin(3 * x) - 1, np.exp(x)), "", breakpoints=(0.3,)
    ),
    "square-root end": Example(lambda x: np.exp(x) * np.sqrt(1 + x), ""),
    "Lambert W": Example(lambda x: lambertw(x + 1e-300j).real, "", (-1 / np.e, 1)),
}


SMOOTH = (
    "exp(x)",
    "sin(10*x)",
    "exp(-8*x^2)",
    "1/(1 + 25*x^2)",
    "log(2 + x)",
    "erf(3*x)",
    "exp(sin(3*x))",
    "tanh(4*x)",
    "sqrt(3 + x) * cos(5*x)",
    "sin(x)^2 + sin(9*x^2)",
)


def _smooth(text: str) -> float:
    """Both at their defaults. The budget is 400, at a tolerance of 1e-8."""
    f, counts = formula.parse(text), [0, 0, 0]

    def counted(k: int, x: Floats) -> Floats:
        counts[k] += np.size(x)
        return f(x)

    ql.approximate(partial(counted, 0))
    ql.approximate(partial(counted, 1), tol=1e-8, max_evaluations=400)
    chebpy.chebfun(partial(counted, 2))
    ratio = seconds(partial(ql.approximate, f), 7) / seconds(partial(chebpy.chebfun, f), 7)
    row(f"`{text}`", f"{ratio:.1f}", *counts)
    return ratio


def run() -> None:
    row("function", "approximate", "AAA", "chebpy, told", "chebpy, not told", "ms", "AAA ms")
    times = {name: _compare(name, f) for name, f in (TIMED | examples.HARDER).items()}
    ours, theirs = np.array([times[name] for name in TIMED]).T
    print()
    target("median build time over AAA's median", np.median(ours) / np.median(theirs), most=3)
    target("median of the build time ratios", np.median(ours / theirs), most=3)
    print()
    row("smooth function", "time over chebpy's", "evaluations", "with a budget", "chebpy's")
    target("median build time over chebpy's", np.median(list(map(_smooth, SMOOTH))), most=10)

    model, x = ql.fit(examples.kink, (8, 8, 8)), np.random.default_rng(0).uniform(-1, 1, 10**6)
    ratio = seconds(lambda: model(x)) / seconds(lambda: legval(x, np.ones(model.size)))
    target("a million evaluations over legval's", ratio, most=3)

    updated = seconds(
        lambda: ql.fit_greedy(examples.two_jumps, 60, domain=examples.two_jumps.domain), 7
    )
    afresh = seconds(lambda: _greedy_afresh(examples.two_jumps, 60), 7)
    target("speed-up of fit_greedy at 60 terms", afresh / updated, least=5)


def _compare(name: str, f: Example) -> tuple[float, float]:
    """Print the numbers stored and the errors; return our build time and AAA's."""
    ours = partial(ql.approximate, f, f.domain, TOL)
    rational = partial(measuring.aaa, f, 99, TOL, measuring.chebyshev_points(f))
    models = [(model := ours(), measuring.stored(model)), (model := rational(), model.size)]
    with warnings.catch_warnings(action="ignore"), chebpy.UserPreferences() as preferences:
        preferences.eps = TOL
        for inner in f.breakpoints, ():
            models.append(_chebfun(f, inner))
        cells = [
            f"{size} ({measuring.max_error(model, f, count=5000):.0e})" for model, size in models
        ]
    times = seconds(ours), seconds(rational)
    row(name, *cells, *(f"{1000 * each:.0f}" for each in times))
    return times


def _chebfun(f: Example, inner: Sequence[float]) -> tuple[Callable[[Floats], Floats], int]:
    """A chebfun on each piece. It samples the ends, so beside a jump it is given the limit."""
    pieces = []
    for low, high in pairwise([f.domain[0], *inner, f.domain[1]]):
        within = low + 1e-14 * (low in inner), high - 1e-14 * (high in inner)
        pieces.append(chebpy.chebfun(lambda x, within=within: f(np.clip(x, *within)), [low, high]))
    size = sum(fun.size for piece in pieces for fun in piece.funs) + len(inner)
    return measuring.piecewise(inner, pieces), size


def _greedy_afresh(f: Example, size: int) -> ql.Representation:
    """The paper's greedy search with a least-squares solve for each candidate."""
    samples = sample(f, None, None, f.domain, 1000)
    dictionary = Dictionary(samples.x, samples.y, f.domain)
    terms, upcoming = [], [0, 0, 1]

    def residual(power: int) -> float:
        columns = (
            dictionary.columns([*terms, (power, upcoming[power]), (2, 0)])
            * samples.row_weights[:, None]
        )
        matrix, wanted = columns[:, :-1], columns[:, -1]
        return float(np.linalg.norm(matrix @ solve(matrix, wanted) - wanted))

    while len(terms) < size:
        power = min(range(3), key=residual)
        terms.append((power, upcoming[power]))
        upcoming[power] += 1
    return represent(dictionary.least_squares(terms, 2, samples.row_weights), samples)
