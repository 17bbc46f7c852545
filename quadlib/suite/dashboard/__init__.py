"""The Panel app. Show `Dashboard()` in a notebook, or serve `app.py` with `panel serve`."""

from quadlib.suite.dashboard.page import Dashboard

__all__ = ["Dashboard"]
