"""The search: take any proposed change that lowers the score. It serves a record, channels and
traces alike, which differ only in their starts, their proposals and how a candidate is fitted."""

import logging
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Generic, Protocol, TypeVar

from quadlib.signals.inference.scoring import HOPELESS

TIE = 0.1  # a smaller gain is rounding, which must not let units decide
MOST_PASSES = 6  # few searches need more than three
AGAIN = 10.0  # by which a form must have improved for its trials to be repeated

log = logging.getLogger(__name__)


class Candidate(Protocol):
    @property
    def score(self) -> float: ...

    @property
    def form(self) -> tuple[object, ...]:
        """Which parts it has, whatever their values. The first two name its index."""


C = TypeVar("C", bound=Candidate)
Proposer = Callable[[C], Iterable[tuple[str, C]]]


@dataclass
class Search(Generic[C]):
    """It remembers its trials, by the form of the candidate and the kind of change."""

    settled: Callable[[C, float, bool], C]  # fits a trial, given its rival's score and the flag
    fixed_levels: bool = False
    tried: dict[tuple[object, ...], float] = field(default_factory=dict)

    def climb(
        self,
        fit: C,
        proposers: Sequence[Proposer[C]],
        rival: C | None = None,
        passes: int = MOST_PASSES,
    ) -> C:
        """The better of `rival` and what `fit` leads to."""
        for _ in range(passes):
            before = fit
            for propose in proposers:
                fit = self.improved(fit, propose)
            if fit is before or (
                rival and fit.score - rival.score > HOPELESS * (before.score - fit.score)
            ):
                break
        return rival if rival and rival.score <= fit.score + TIE else fit

    def improved(self, fit: C, propose: Proposer[C]) -> C:
        key = (*fit.form, propose)
        if key in self.tried and fit.score > self.tried[key] - AGAIN:
            return fit
        self.tried[key], best = fit.score, fit
        for name, trial in propose(fit):
            if self.fixed_levels and trial.form[:2] != fit.form[:2]:
                continue
            trial = self.settled(trial, best.score, self.fixed_levels)
            if log.isEnabledFor(logging.DEBUG):
                log.debug("%s: %+.1f %s", name, trial.score - best.score, trial.form)
            best = trial if trial.score < best.score - TIE else best
        return best if math.isfinite(best.score) else fit
