"""The tables that the loops read, and the steps of a Kalman filter on them.

Both tables are NumPy records of fixed size. Compiled code then needs one pointer for each, which
makes it several times quicker both to compile and to run.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from quadlib.core.checks import Floats
from quadlib.signals.kernels.compiling import inner

MOST_STATES, MOST_REGIMES, MOST_STEP_KINDS, MOST_LINKS = 6, 9, 8, 8
MEAN = MOST_STATES  # the column of a belief that holds the mean, beside the covariance
USUAL_SURPRISE = math.sqrt(2 / math.pi)  # the mean size of a standard normal
LARGEST_SURPRISE = 5.0  # so that no one outlier sets the scale

# One update of the transition: state `goal` becomes `keep` times itself, plus `take` times
# `source` times the spacing to the `power`.
LINK = np.dtype([("goal", "u8"), ("source", "u8"), ("keep", "f8"), ("take", "f8"), ("power", "f8")])

SYSTEM = np.dtype(
    [
        ("states", "i8"),  # state 0 is the level
        ("seen", "u8", 4),  # the states that add up to a reading
        ("seen_count", "i8"),
        ("links", LINK, MOST_LINKS),
        ("link_count", "i8"),
        ("start", "f8", (MOST_REGIMES, MOST_STATES, MEAN + 1)),  # about a level with its branch
        ("free_level", "f8"),  # 1 if the filter finds the level, and 0 if the branches give it
        # The baseline. A step adds the covariance rates[regime] * trend * spacing ** powers.
        ("trend_states", "i8"),
        ("trend", "f8", (3, 3)),
        ("powers", "f8", (3, 3)),
        ("rates", "f8", MOST_REGIMES),
        ("longest", "f8"),  # a longer spacing counts as this, lest the covariance lose its digits
        # The jumps.
        ("step_priors", "f8", (MOST_STEP_KINDS, 2)),  # the mean and variance of each kind of step
        ("fresh", "f8", 3),  # the variance with which a step draws each state anew, if it does
        ("edge", "u8"),  # the state that holds what the sensor has yet to show; 0 if none
        ("lag", "f8"),
        ("blur", "f8"),
        ("centred", "f8"),  # the branches are power series in centred * t - 1
        # The noise. Its shares are of its variance.
        ("law", "i8"),
        ("memory", "u8"),  # the first state of the noise, which are the last states; 0 if none
        ("innovation", "f8"),  # the share that is new in each sample, and remembered
        ("white", "f8"),  # the share that is not remembered
        ("outliers", "f8"),  # their share of the samples
        ("reach", "f8"),  # their squared width, in variances
        ("quantum", "f8"),
        ("origin", "f8"),  # the lowest reading
        ("most", "f8"),  # the highest count that there can be, if that is 1
        # The prediction errors: the share, mean and deviation of each normal in their mixture.
        ("mixture", "f8", (3, 3)),
        ("components", "i8"),
        *[(name, "f8") for name in ("reaction", "leverage", "persistence")],  # of the log scale
        ("calmest", "f8"),  # the least log scale
        ("loading", "f8"),  # its correlation with a noise that all the channels share
        # Scratch space: the tables for the present spacing, and the last prediction's covariances.
        ("spacing", "f8"),
        ("takes", "f8", MOST_LINKS),
        ("added", "f8", (3, 3)),
        ("cross", "f8", MOST_STATES),
        # And for the Gaussian sum: the present sample, one hypothesis's prediction and update.
        *[(name, "f8") for name in ("reading", "scale", "mean", "doubt")],
        *[(name, "f8") for name in ("pull", "curvature", "renewal", "surprise")],
    ]
)

# A path so far, and the belief about the states that it leads to.
HYPOTHESIS = np.dtype(
    [
        ("belief", "f8", (MOST_STATES, MEAN + 1)),
        ("scale", "f8"),  # multiplies the variances of the noise and of the trend
        ("log_scale", "f8"),
        ("weight", "f8"),  # of all the paths that it stands for
        ("peak", "f8"),  # of its own
        *[
            (name, "i4") for name in ("time", "branch", "regime", "step_kind", "parent")
        ],  # its last event
        *[(name, "i4") for name in ("row", "slot")],
    ]
)

# A row of a path's history.
EVENT = np.dtype([(name, "i4") for name in ("time", "branch", "regime", "step_kind", "parent")])

# A path, by sample: the branch, the regime, and the kind of jump before the sample or -1.
PATH_ENTRY = np.dtype([("branch", "i2"), ("regime", "i1"), ("step_kind", "i1")])

Table = Any  # one record of these types


class Samples(NamedTuple):
    t: Floats  # places, in typical spacings
    y: Floats
    spread: Floats  # relative variance of the noise: one entry for each sample, or one for all


class System(NamedTuple):
    table: np.ndarray  # one SYSTEM
    branches: Floats  # a row of power series for each
    variances: Floats  # of the noise, on each branch


@inner
def space(system: Table, spacing: float) -> None:
    """Make the scratch tables those of this spacing."""
    spacing = min(spacing, system.longest)
    if math.fabs(spacing - system.spacing) > 1e-6 * spacing:
        system.spacing = spacing
        for k in range(system.link_count):
            system.takes[k] = system.links[k].take * math.pow(spacing, system.links[k].power)
        for i in range(system.trend_states):
            for j in range(system.trend_states):
                system.added[i, j] = system.trend[i, j] * math.pow(spacing, system.powers[i, j])


@inner
def branch_value(branches: Floats, branch: int, u: float) -> float:
    value, k = 0.0, branches.shape[1]
    while k > 0:
        k -= 1
        value = value * u + branches[branch, k]
    return value


@inner
def begin(system: Table, own: Table, branch_value: float) -> None:
    belief = own.belief
    for i in range(system.states):
        for j in range(MEAN + 1):
            belief[i, j] = system.start[own.regime, i, j]
    belief[0, MEAN] -= system.free_level * branch_value
    own.scale, own.log_scale = 1.0, 0.0


@inner
def mix(own: Table, states: int, goal: int, source: int, keep: float, take: float) -> None:
    """State `goal` becomes `keep` times itself plus `take` times state `source`."""
    belief = own.belief
    belief[goal, MEAN] = keep * belief[goal, MEAN] + take * belief[source, MEAN]
    for j in range(states):
        belief[goal, j] = keep * belief[goal, j] + take * belief[source, j]
    belief[goal, goal] = keep * belief[goal, goal] + take * belief[goal, source]
    for j in range(states):
        belief[j, goal] = belief[goal, j]


@inner
def advance(system: Table, own: Table) -> None:
    for k in range(system.link_count):
        link = system.links[k]
        mix(own, system.states, link.goal, link.source, link.keep, system.takes[k])
    belief, added, rate = own.belief, system.added, system.rates[own.regime] * own.scale
    for i in range(system.trend_states):
        for j in range(system.trend_states):
            belief[i, j] += rate * added[i, j]


@inner
def renew(system: Table, own: Table, variance: float) -> None:
    """Add the noise's innovation."""
    for i in range(np.intp(system.memory), system.states):
        for j in range(np.intp(system.memory), system.states):
            own.belief[i, j] += variance


@inner
def forget(system: Table, own: Table) -> None:
    """Clear the states that a step draws anew."""
    belief = own.belief
    for i in range(1, system.trend_states if system.fresh[1] else 0):
        belief[i, MEAN] = 0.0
        for j in range(system.states):
            belief[i, j] = belief[j, i] = 0.0


@inner
def jump(system: Table, own: Table, switch: float) -> None:
    """A step of `own.step_kind`, with a change of branch that moves the value by `switch`."""
    belief, edge, lag = own.belief, system.edge, system.lag
    mean, variance = system.step_priors[own.step_kind, 0], system.step_priors[own.step_kind, 1]
    belief[0, MEAN] += mean
    belief[0, 0] += variance
    forget(system, own)
    for i in range(1, system.trend_states):
        belief[i, i] += system.fresh[i]
    if edge:
        height, blur = mean + switch, system.blur
        belief[edge, MEAN] -= lag * height
        belief[edge, 0] = belief[0, edge] = belief[0, edge] - lag * variance
        belief[edge, edge] += lag * lag * variance + blur * blur * (height * height + variance)


@inner
def predict(system: Table, own: Table) -> tuple[float, float]:
    """The mean and variance of what is seen. `system.cross` gets its covariance with each state."""
    belief, cross, mean, variance = own.belief, system.cross, 0.0, 0.0
    for i in range(system.states):
        cross[i] = belief[0, i]
    for k in range(1, system.seen_count):
        for i in range(system.states):
            cross[i] += belief[system.seen[k], i]
    for k in range(system.seen_count):
        mean += belief[system.seen[k], MEAN]
        variance += cross[system.seen[k]]
    return mean, math.fabs(variance)


@inner
def absorb(system: Table, own: Table, pull: float, weight: float, surprise: float) -> None:
    """Take in a reading, given the slope and the curvature of its log likelihood."""
    if system.reaction:
        z = max(-LARGEST_SURPRISE, min(surprise, LARGEST_SURPRISE))
        news = system.reaction * (math.fabs(z) - USUAL_SURPRISE) + system.leverage * z
        own.log_scale = max(system.calmest, min(system.persistence * own.log_scale + news, 60.0))
        own.scale = math.exp(own.log_scale)
    belief, cross = own.belief, system.cross
    for i in range(system.states):
        belief[i, MEAN] += cross[i] * pull
        gain = cross[i] * weight
        for j in range(system.states):
            belief[i, j] -= gain * cross[j]
