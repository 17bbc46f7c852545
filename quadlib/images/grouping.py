"""Which regions share a branch."""

import numpy as np

from quadlib.core.checks import Floats, Integers
from quadlib.images.surfaces import Sample, misfits, without

GROUP_DEGREE = 3
# In squared standard errors. If a term were the cheaper, a plane would join any three regions.
TERM_PRICE, BRANCH_PRICE = 35.0, 28.0
STEADY = 5  # times a region's mass
RESOLVED = 1.75  # branches must differ by this many times the sum of their textures


def grouped(
    sample: Sample, shading: Floats, textures: Floats, inflation: float, most: int | None = None
) -> Integers:
    """The group of each label. The largest go first, each to the group that it costs least.

    `textures` are the deviations of each label about its own polynomial, beside the noise. With
    `most`, the cheapest pairs are joined until so many groups are left.
    """
    count, sizes, channels = len(sample.terms), sample.own_sizes(GROUP_DEGREE), len(sample.y)
    grams = without(sample.grams, shading)
    kept = np.r_[: sizes[-1], count : count + channels]
    grams, masses, textures = grams[:, kept][:, :, kept], grams[:, 0, 0] + 1e-9, textures.copy()

    def costs(grams: Floats) -> Floats:
        return misfits(grams, sizes[-1], sizes) + inflation * TERM_PRICE * channels * (sizes - 1)

    def losses(one: int, others: list[int]) -> Floats:
        """What it costs to join `one` to each of `others`, beyond what their textures excuse."""
        excuse = (RESOLVED * (textures[one] + textures[others])) ** 2 / (
            1 / masses[one] + 1 / masses[others]
        )
        # It pays for no degree, unless the group has that already and is too large to bend.
        degrees = own[others].argmin(axis=1) * (masses[others] > STEADY * masses[one])
        plain = np.arange(sizes.size) <= degrees[:, None]
        joint = costs(grams[one] + grams[others]) - plain * excuse[:, None]
        return joint.min(axis=1) - own[one].min() - own[others].min(axis=1)

    def join(one: int, other: int) -> None:
        textures[other] = np.average(textures[[one, other]], weights=masses[[one, other]])
        grams[other] += grams[one]
        masses[other] += masses[one]
        groups[groups == one], own[other] = other, costs(grams[[other]])[0]

    # At first a branch is cheap, lest a polynomial bend to take in a region of another kind.
    own, groups, price = costs(grams), np.arange(len(grams)), BRANCH_PRICE * inflation / 3
    while True:
        order = np.unique(groups)
        order = order[np.argsort(-masses[order], kind="stable")].tolist()
        leaders, cheapest = order[:1], (np.inf, 0, 0)
        for one in order[1:]:
            each = losses(one, leaders)
            cheapest = min(cheapest, (each.min(), one, leaders[each.argmin()]))
            if each.min() < price and most is None:
                join(one, leaders[each.argmin()])
            else:
                leaders.append(one)
        if most is not None and len(leaders) > most:
            join(*cheapest[1:])
        elif price == BRANCH_PRICE * inflation and len(leaders) == len(order):
            return np.unique(groups, return_inverse=True)[1]
        price = BRANCH_PRICE * inflation
