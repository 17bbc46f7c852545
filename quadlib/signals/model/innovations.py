"""The prediction errors of a real record: they come in spells, and are skewed or bounded.

Without these two parts, the index is the only one that can bend a distribution, and the search buys
jumps to do it.
"""

import math
from dataclasses import dataclass

from quadlib.signals.kernels.emission import ROUNDED
from quadlib.signals.kernels.state_space import Table
from quadlib.signals.model.parameters import Parameter, correlation, linear

WIDEST = 2.5  # variances of the whole; with a heavier tail, a lone jump passes for an innovation
NARROWEST = 0.05


@dataclass(frozen=True)
class Innovations:
    """By default, normal and of constant size.

    With a `reaction`, a scale h multiplies the variances of the noise and of the trend. It follows
    an exponential GARCH (Nelson 1991) in the standardised error z:

        log h' = persistence · log h + reaction · (|z| - E|z|) + leverage · z

    The leverage makes h grow with the level, whatever jumps lie between.

    With a `share`, z is a mixture of two normals, of mean 0 and variance 1. That share of it has
    the variance `wide`, and their means are the part `skew` of as far apart as they can be.
    """

    reaction: float = 0.0
    persistence: float = 0.0
    leverage: float = 0.0
    share: float = 0.0
    wide: float = 1.0
    skew: float = 0.0

    def price(self, count: int) -> float:
        return 2 * (bool(self.reaction) + bool(self.share)) * math.log(count)

    def parameters(self) -> list[Parameter]:
        scale = [
            Parameter("reaction", 0.01, 2.0),
            correlation("persistence", 0.3, 0.9999),
            linear("leverage", -1.0, 1.0, 0.1),
        ]
        mixture = [
            Parameter("share", 0.1, 0.7),
            Parameter("wide", 0.15, WIDEST),
            correlation("skew", -0.98, 0.98),
        ]
        return scale * bool(self.reaction) + mixture * bool(self.share)

    def write(self, table: Table, least: float) -> None:
        """`least` is the smallest scale that the record allows."""
        components = [(1.0, 0.0, 1.0)]
        if share := self.share:
            wide, odds = min(self.wide, 0.9 / share), share / (1 - share)
            room = 1 - share * wide
            mean = self.skew * math.sqrt(room / odds)
            narrow = max(room * (1 - self.skew**2) / (1 - share), NARROWEST, min(least, 1))
            wide = max(wide, min(least, 1))
            components = [(share, mean, wide**0.5), (1 - share, -odds * mean, narrow**0.5)]
            components += [(0.0, 0.0, 1.0)] * int(table["law"] == ROUNDED)
        table["mixture"][: len(components)], table["components"] = components, len(components)
        if self.reaction:
            table["reaction"], table["leverage"] = self.reaction, self.leverage
            table["persistence"], table["calmest"] = self.persistence, math.log(min(least, 1))
