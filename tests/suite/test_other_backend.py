"""A result's plot keeps its meaning when HoloViews draws it with Matplotlib."""

import subprocess
import sys

CODE = """
import holoviews as hv
import quadlib as ql

hv.extension("matplotlib")
figure = hv.render(ql.fit(abs, (2, 0, 0)).plot())
print([axes.get_ylabel() for axes in figure.axes])
"""


def test_the_axes_keep_their_labels():
    """A backend cannot be unloaded, so this has a process of its own."""
    printed = subprocess.check_output([sys.executable, "-c", CODE], text=True)
    assert "['f(x)', 'index']" in printed
