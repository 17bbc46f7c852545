"""The result of every method: a product of relations, and an index function that picks a root.

The paper needs none of its calculus, which is therefore imported only when it is used.
"""

import os
from collections.abc import Iterator, Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import Legendre
from numpy.typing import ArrayLike

from quadlib.core import atomic, checks, display, plotting, saving
from quadlib.core.arithmetic import Arithmetic, operations
from quadlib.core.baseline import Baseline
from quadlib.core.checks import EPS, Floats, Integers, Interval
from quadlib.core.index import IndexFunction, positions_by_label
from quadlib.core.relation import BLOCK, Relation
from quadlib.core.times import as_times, to_seconds


class Step(NamedTuple):
    """One step of a basis selection: the terms it added, and where that left the fit."""

    size: int
    power: int  # of f, in the terms added
    degree: int  # the highest Legendre degree among them
    residual: float  # of the equation, relative; not the error in f


@dataclass(frozen=True, eq=False, repr=False)
class Representation(Arithmetic):
    """A function of x, given as one root of a product of polynomial equations.

    Branches are numbered from 0 through the roots of each relation in turn. For the paper's
    quadratic, branch 0 is ζ = -1 and branch 1 is ζ = +1. Outside the domain the value is NaN.
    Arithmetic, comparisons and NumPy's ufuncs, on models of one domain and numbers, give models.

    Attributes
    ----------
    relations, index_function, domain
        The variety, the choice of root, and the closed interval on which they hold.
    error
        The estimated largest error over the largest |f|, if the method could measure it.
    joins
        Breakpoints at which the function is continuous, though the pieces may not quite meet.
    origin
        For a model of timestamps, the time from which x counts seconds.
    history
        The steps of a basis selection.
    baseline
        A spline that is added to every root, or None. The relations then hold for f less it.
    many_valued
        Whether the samples lie on several branches at once, as on a loop. Then `branches` is the
        curve, the value is the branch of the nearest sample, and there are no `jumps`.

    Examples
    --------
    >>> signs = Relation([[-1], [], [1]], (-1, 1))  # z² = 1
    >>> step = Representation([signs], IndexFunction([0.25], [0, 1]), (-1, 1))
    >>> step([0, 0.5, 2])
    array([-1.,  1., nan])
    """

    relations: Sequence[Relation]
    index_function: IndexFunction
    domain: Interval
    _: KW_ONLY
    error: float | None = None
    joins: Floats = field(default_factory=lambda: np.empty(0))
    origin: np.datetime64 | None = None
    history: Sequence[Step] = ()
    baseline: Baseline | None = None
    many_valued: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "relations", tuple(self.relations))
        object.__setattr__(self, "joins", checks.frozen(self.joins))
        object.__setattr__(self, "history", tuple(self.history))
        object.__setattr__(self, "domain", checks.interval("domain", self.domain))
        edges, branches = self.edges, self.index_function.branches
        if (np.diff(edges) < 0).any():
            raise ValueError("breakpoints must lie inside the domain")
        if branches.max() >= self.degree:
            raise ValueError(f"the index picks branch {branches.max()} of only {self.degree}")
        reach = np.array([relation.domain for relation in self.relations])[self._owner[branches]]
        if (edges[:-1] < reach[:, 0]).any() or (edges[1:] > reach[:, 1]).any():
            raise ValueError("the index picks a relation outside that relation's own domain")
        if self.baseline is not None:
            knots = self.baseline.knots
            if (knots[0], knots[-1]) != self.domain:
                raise ValueError("the baseline's knots must run from end to end of the domain")
            if not np.isin(knots[1:][knots[1:] == knots[:-1]], self.breakpoints).all():
                raise ValueError("the baseline may break only at a breakpoint")

    @property
    def degree(self) -> int:
        """The degree in f of the whole product, which is the number of branches."""
        return sum(relation.degree for relation in self.relations)

    @property
    def size(self) -> int:
        """Coefficients stored, in all relations and the baseline: the paper's K."""
        return sum(part.size for part in (*self.relations, self.baseline) if part is not None)

    @property
    def coefficients(self) -> tuple[Legendre, ...]:
        """a₀ ... a_d of a single relation Σ aⱼ(x) fʲ = 0. The paper's a, b, c are a₂, -a₁, -a₀."""
        if len(self.relations) > 1:
            raise ValueError("this model is a product; use model.relations[i].coefficients")
        return self.relations[0].coefficients

    @property
    def breakpoints(self) -> Floats:
        """Where the index changes. A breakpoint belongs to the piece on its right."""
        return self.index_function.breakpoints

    @property
    def edges(self) -> Floats:
        """The breakpoints and both ends of the domain."""
        return np.r_[self.domain[0], self.breakpoints, self.domain[1]]

    @property
    def jumps(self) -> Floats:
        """The breakpoints at which the value jumps."""
        left, right = self.limits()
        rounding = 64 * EPS * np.maximum(np.abs(left), np.abs(right))
        with np.errstate(invalid="ignore"):  # both sides may be infinite
            smooth = np.abs(right - left) <= rounding
        return self.breakpoints[~(smooth | np.isin(self.breakpoints, self.joins))]

    @property
    def folds(self) -> Floats:
        """The sorted places where two real branches meet and end."""
        from quadlib.functions.analysis import folds

        return folds.folds(self)

    def limits(self) -> tuple[Floats, Floats]:
        """The values just left and just right of each breakpoint."""
        at, branches = self.breakpoints, self.index_function.branches
        return self.on_branch(at, branches[:-1], "left"), self.on_branch(at, branches[1:])

    def __call__(self, x: "ArrayLike | Representation") -> Any:
        """The value at `x`, a scalar or an array of any shape; or for a model, the composition."""
        if isinstance(x, Representation):
            return operations().composed(self, x)
        points, inside = self.locate(x)
        values = np.full(points.shape, np.nan)
        within = points[inside]
        values[inside] = self.on_branch(within, self.index_function(within))
        return values[()]

    def index(self, x: ArrayLike) -> Any:
        """The number of the branch taken at `x`; -1 outside the domain."""
        points, inside = self.locate(x)
        return np.where(inside, self.index_function(points), -1)[()]

    def branches(self, x: ArrayLike, real: bool = False) -> Floats:
        """Every root at `x`, with shape ``(degree, *x.shape)``.

        A complex pair gives its real part, or NaN if only `real` roots are asked for. A relation
        gives NaN outside its own domain.
        """
        points, inside = self.locate(x)
        flat = points.ravel()
        roots = np.full((self.degree, flat.size), np.nan)
        for first, relation in zip(self._first_branch, self.relations, strict=True):
            held = inside.ravel() & (relation.domain[0] <= flat) & (flat <= relation.domain[1])
            own = relation.roots(flat[held])
            if real:
                own[~relation.is_real(flat[held])] = np.nan
            roots[first : first + relation.degree, held] = own
        if self.baseline is not None:
            roots[:, inside.ravel()] += self.baseline(flat[inside.ravel()])
        return roots.reshape(self.degree, *points.shape)

    def derivative(self, x: ArrayLike | None = None, *, order: int = 1) -> Any:
        """The slope at `x`, or with no `x` a model of it. For a higher derivative, pass `order=`.

        It is taken from the right at a breakpoint, and has no delta at a jump.
        """
        from quadlib.functions.analysis import calculus

        model = self
        for _ in range(checks.integer("order", order, 1) - 1):
            model = operations().derivative(model)
        return operations().derivative(model) if x is None else calculus.derivative(model, x)

    def antiderivative(self) -> "Representation":
        """A model of the integral from the left end."""
        return operations().antiderivative(self)

    def integral(self, low: Any = None, high: Any = None) -> float:
        """The integral from `low` to `high`, by default over the domain."""
        from quadlib.functions.analysis import calculus

        return calculus.integral(self, low, high)

    def mean(self) -> float:
        """The integral over the width of the domain."""
        return self.integral() / float(np.ptp(self.domain))

    def norm(self, ord: float = 2) -> float:
        """(∫ |f|ᵖ)^(1/p) for p = `ord`, from 1; or for `np.inf`, the largest |f|."""
        from quadlib.functions.analysis import extremes

        return extremes.norm(self, ord)

    def max(self) -> float:
        """The largest value, or limit at a jump. `extrema` has its place."""
        from quadlib.functions.analysis import extremes

        return extremes.extent(self)[1]

    def min(self) -> float:
        """The smallest value, or limit at a jump. `extrema` has its place."""
        from quadlib.functions.analysis import extremes

        return extremes.extent(self)[0]

    def zeros(self) -> Floats:
        """Where the value is zero, in order.

        A jump across zero is no zero. A whole stretch that is zero is given by its two ends.
        Where the value is merely below the model's error, a warning names the stretch.
        """
        from quadlib.functions.analysis import turning

        return turning.listed_zeros(self)

    def extrema(self) -> Any:
        """A DataFrame of the local extrema, both ends, and both limits at each jump.

        It has `place`, `value`, `kind` and `side`. At an end or a jump, `kind` compares the value
        with those on its own side only, and may be "flat". Where f varies by less than the model's
        error, a warning names the stretch.
        """
        from quadlib.functions.analysis import extremes

        return extremes.extrema(self)

    def locate(self, x: ArrayLike) -> tuple[Floats, np.ndarray]:
        """`x` as the numbers that the model computes in, and which of them are in the domain."""
        times = as_times(x)
        points = checks.real_array("x", x if times is None else to_seconds(times, self.origin))
        return points, (self.domain[0] <= points) & (points <= self.domain[1])

    def on_branch(self, x: Floats, branch: Integers, side: str = "right") -> Floats:
        """The value of `branch[i]` at `x[i]`, whatever the index function says.

        `side` picks the limit where the baseline breaks.
        """
        values = np.empty(x.size)
        for relation, where, root in self.by_relation(branch):
            roots = relation.roots(x[where])
            values[where] = roots[0] if len(roots) == 1 else roots[root, np.arange(root.size)]
        if self.baseline is not None:
            for start in range(0, x.size, BLOCK):
                values[start : start + BLOCK] += self.baseline(x[start : start + BLOCK], side)
        return values

    def by_relation(self, branch: Integers) -> Iterator[tuple[Relation, Any, Integers]]:
        """Each relation in use, the positions in `branch` that pick it, and its root at each."""
        if len(self.relations) == 1:
            yield self.relations[0], slice(None), branch
            return
        groups = positions_by_label(self._owner[branch], len(self.relations))
        for first, relation, where in zip(self._first_branch, self.relations, groups, strict=True):
            if where.size:
                yield relation, where, branch[where] - first

    def to_sympy(self, *, implicit: bool = False) -> Any:
        """f as a SymPy expression in Symbol("x"), with every digit, and piecewise where it is.

        With `implicit` it is the equation P(x, f) = 0, in Symbol("f") too. So it is where no
        formula gives f: for a degree above 2 in f, or a `many_valued` model.
        """
        from quadlib.functions.analysis import symbolic

        return symbolic.to_sympy(self, implicit)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model as versioned JSON, atomically. `quadlib.load` reads it back exactly."""
        atomic.write_text(path, saving.model_json(self))

    def plot(self) -> Any:
        """A HoloViews layout of the value, the branches and the index."""
        return plotting.plot(self)

    def __repr__(self) -> str:
        return display.table(self)

    def _repr_latex_(self) -> str:
        equation = display.latex(self)
        return f"$${equation}$$" + (f"\n$${display.variable(self)}$$" if "P_" in equation else "")

    @cached_property
    def _owner(self) -> Integers:
        degrees = [relation.degree for relation in self.relations]
        return np.repeat(np.arange(len(degrees)), degrees)

    @cached_property
    def _first_branch(self) -> Integers:
        return np.searchsorted(self._owner, np.arange(len(self.relations)))
