"""How a derived model follows from the first ones, and the error that it inherits from them.

A new model is fitted to its whole formula, and not to its operands, so the errors of the fits in
between never add up. Its error is found by trials, as in Monte Carlo arithmetic: a bound carried
from step to step would count an error twice where it cancels, as in any recurrence.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from quadlib.core.checks import EPS, Floats
from quadlib.core.representation import Representation
from quadlib.functions.analysis.calculus import largest

Operand = Representation | float

USUAL_TOL = 1e-12  # a model does not keep its tol; its error stands for it, if that is larger
UNMEASURED_TOL = 1e-8  # of a model of samples, which has no error
FAR = 100  # times tol
SAFETY = 1.2  # on an error that was measured at some points only
LONGEST = 256  # terms; a model with a longer formula stands for itself, which bounds the work
CORNERS = 4  # sources, whose errors are tried with every combination of signs
BLOCK = 1024  # points tried at a time


@dataclass(frozen=True)
class Source:
    """A function of x that is taken as given. Equal sources err alike."""

    f: Callable[[Floats], Floats]
    size: float
    error: float | None  # over `size`
    tol: float
    order: int = 0  # of the derivatives taken on the way to it
    shape: Callable[[Floats], Floats] | None = None  # the share of the error at each x, if not all

    @classmethod
    def of(cls, model: Representation) -> "Source":
        tol = UNMEASURED_TOL if model.error is None else max(model.error, USUAL_TOL)
        return cls(model, largest(model), model.error, tol)

    def doubt(self, x: Floats, most: float) -> Floats | float:
        """The error in the units of f, if no more than the share `most` of its size is believed."""
        rounding = 2 * EPS * (self.error != 0)  # a step's levels are exact
        worst = min(SAFETY * (self.error or 0) + rounding, most, 1e100) * self.size
        return worst * self.shape(x) if self.shape else worst


class Formula:
    """`rule` of the values of `operands`."""

    def __init__(self, rule: Callable[..., Any], *operands: "Formula | Source | Operand") -> None:
        self.rule = rule
        self.operands = [term(x) if isinstance(x, Representation) else x for x in operands]
        earlier: list[Formula | Source] = []
        for each in self.operands:
            if isinstance(each, Formula):
                earlier += each.earlier
            if isinstance(each, Formula | Source):
                earlier.append(each)
        self.earlier: list[Formula | Source] = list(dict.fromkeys(earlier))  # each after its own
        self.sources = [each for each in self.earlier if isinstance(each, Source)]

    @property
    def measured(self) -> bool:
        return all(source.error is not None for source in self.sources)

    @property
    def tol(self) -> float:
        return max(source.tol for source in self.sources)

    @property
    def order(self) -> int:
        return max(source.order for source in self.sources)

    @property
    def limit(self) -> float:
        """The largest error that needs no warning. Any derivative loses two digits or so."""
        return self.tol * (FAR**2 if self.order else FAR)

    def __call__(self, x: Floats) -> Floats:
        values = self._evaluated(x, lambda each, x, exact: exact)
        # A model that touches zero dips below it by its error, where it has no square root.
        if (undefined := np.isnan(values)).any():
            values[undefined] = np.fmin.reduce(self.trials(x[undefined]))
        return values

    def trials(self, x: Floats, most: float = np.inf) -> Floats:
        """A row of values for each way in which the sources err and the rules round."""
        terms = [*self.sources, *(each for each in self.earlier if isinstance(each, Formula)), self]
        signs = dict(zip(terms, _signs(len(terms))[:, :, None], strict=True))

        def disturbed(each: Formula | Source, x: Floats, exact: Floats) -> Floats:
            if isinstance(each, Source):
                return exact + signs[each] * each.doubt(x, most)
            return exact * (1 + signs[each] * EPS)

        blocks = np.split(x, range(BLOCK, x.size, BLOCK))
        return np.hstack([self._evaluated(block, disturbed) for block in blocks])

    def doubt(self, x: Floats, most: float = np.inf) -> Floats:
        """The error that the values inherit."""
        with np.errstate(invalid="ignore", over="ignore"):  # at a pole
            return np.fmax.reduce(np.abs(self.trials(x, most) - self(x)), initial=0)

    def _evaluated(self, x: Floats, passed_on: Callable[..., Floats]) -> Floats:
        values: dict[Any, Floats] = {}
        with np.errstate(all="ignore"):  # whoever asks judges the values that are not finite
            for each in *self.earlier, self:
                if isinstance(each, Source):
                    exact = each.f(x)
                else:
                    exact = each.rule(*(values.get(one, one) for one in each.operands))
                values[each] = passed_on(each, x, np.asarray(exact, dtype=float))
        return values[self]


def _signs(count: int) -> Floats:
    """For each of so many terms, the way it errs in each trial. The trials are opposite pairs."""
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (count + CORNERS, 2 ** (CORNERS - 1)))
    signs[:CORNERS] = 1 - 2 * (np.arange(signs.shape[1]) >> np.arange(CORNERS)[:, None] & 1)
    return np.hstack([signs, -signs])[:count]


# Kept beside the models, so that a model is the same whether it was derived, copied or loaded.
_TERMS: WeakKeyDictionary[Representation, Formula | Source] = WeakKeyDictionary()


def term(model: Representation) -> Formula | Source:
    return _TERMS.get(model) or Source.of(model)


def remember(model: Representation, formula: Formula) -> None:
    if len(formula.earlier) < LONGEST:
        _TERMS[model] = formula
    else:  # a copy, as an entry that held its own key would never be freed
        _TERMS[model] = Source(
            replace(model), largest(model), model.error, formula.tol, formula.order
        )


def models_among(operands: Sequence[Operand]) -> list[Representation]:
    """Those that are models, once it is clear that all can be combined."""
    models = [each for each in operands if isinstance(each, Representation)]
    for each in operands:
        if not isinstance(each, Representation):
            if not np.isfinite(each):
                raise ValueError(f"a model can be combined only with a finite number; got {each}")
        elif (each.domain, each.origin) != (models[0].domain, models[0].origin):
            raise DifferentDomains(
                f"the models have different domains, {_domain(models[0])} and {_domain(each)}; "
                "approximate both on one"
            )
    return models


class DifferentDomains(ValueError, TypeError):
    """Also a TypeError, by which pprint knows that keys cannot be sorted."""


def _domain(model: Representation) -> str:
    return str(model.domain) + (f" in seconds after {model.origin}" if model.origin else "")
