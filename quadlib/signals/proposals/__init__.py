"""Changes to one part of an explanation that look worth a trial.

A proposal decides nothing: the score does. So the thresholds and first guesses in this folder only
trade time against the chance of missing a better explanation.
"""

from collections.abc import Iterator

from quadlib.signals.inference.fit import Fit

# A name for the log, and the changed fit with a path to start on.
Proposals = Iterator[tuple[str, Fit]]

HINT = 2.0  # standard errors: less than this is not worth a trial
PLAIN = 4.0  # and this is no chance
EAGER = 0.005  # a first rate of jumps, high enough to show any that the record has
WARY = 0.003  # odds of a jump, at which only the plain ones are left
