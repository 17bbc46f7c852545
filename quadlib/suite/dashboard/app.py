"""The script for `panel serve`."""

from quadlib.suite.dashboard import Dashboard

if __name__.startswith("bokeh_app"):
    Dashboard().servable(title="quadlib")
