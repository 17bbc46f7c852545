"""What a lesson is written with: its parameters, figures, sentences, tables, claims and finding.

`docs/lessons.md` shows how to write one.
"""

from quadlib.suite.lessons.beginning import begin
from quadlib.suite.lessons.claims import claim, setting
from quadlib.suite.lessons.figures import show
from quadlib.suite.lessons.telling import about, finding, quietly, record, say, sci, table

__all__ = [
    "about",
    "begin",
    "claim",
    "finding",
    "quietly",
    "record",
    "say",
    "sci",
    "setting",
    "show",
    "table",
]
