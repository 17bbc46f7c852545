"""Controls beside the plots that follow them, for the lessons and the dashboard.

states.py     what the two kinds of experiment show: a fit, and denoised samples
explorer.py   the page that shows such a state, and redraws it as a control moves
in_lesson.py  `explore`, which puts that page into a lesson however it is run
view.py       what every page shares: work off the event loop, and dimming what is stale
parts.py      pieces of a page
"""

from quadlib.suite.explorers.in_lesson import explore
from quadlib.suite.explorers.states import State, approximation, denoising

__all__ = ["State", "approximation", "denoising", "explore"]
