"""A function that is never asked the same thing twice, nor more than its budget allows."""

from typing import Any

import numpy as np

from quadlib.core.black_box import Function
from quadlib.core.checks import Floats

TRIAL = 2  # evaluations with which `Function` finds out whether f takes arrays


class BudgetSpent(Exception):
    """The points that were asked for would exceed the budget, and none was evaluated."""


class Memory:
    def __init__(self, function: Function, budget: int) -> None:
        self._function, self.budget = function, budget
        self._runs: list[tuple[Floats, Floats]] = []  # each sorted, and far shorter than the last

    @property
    def evaluations(self) -> int:
        return self._function.evaluations

    def __call__(self, x: Floats) -> Floats:
        y, unknown = np.empty(x.size), np.ones(x.size, dtype=bool)
        for known, values in self._runs:
            at = np.searchsorted(known, x).clip(max=known.size - 1)
            if (found := known[at] == x).any():
                y[found], unknown[found] = values[at[found]], False
        if unknown.any():
            new = x[unknown]
            where: Any = slice(None)
            if (new[1:] <= new[:-1]).any():
                new, where = np.unique(new, return_inverse=True)
            if max(self.evaluations, TRIAL) + new.size > self.budget:
                raise BudgetSpent
            self._runs.append((new, self._function(new)))
            y[unknown] = self._runs[-1][1][where]
            while len(self._runs) > 1 and self._runs[-2][0].size < 4 * self._runs[-1][0].size:
                self._merge()
        return y

    def between(self, low: float, high: float) -> tuple[Floats, Floats]:
        """The finite samples so far, in order."""
        parts = []
        for x, y in self._runs:
            rows = slice(np.searchsorted(x, low), np.searchsorted(x, high, "right"))
            parts.append(np.array([x[rows], y[rows]]))
        x, y = np.concatenate(parts, axis=1)
        order = np.argsort(x, kind="stable")
        order = order[np.isfinite(y[order])]
        return x[order], y[order]

    def _merge(self) -> None:
        x, y = (
            np.concatenate(pair) for pair in zip(self._runs.pop(), self._runs.pop(), strict=True)
        )
        order = np.argsort(x, kind="stable")
        self._runs.append((x[order], y[order]))
