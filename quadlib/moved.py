"""The paths under which modules were released, which keep working after a move."""

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    "quadlib.core.text": "quadlib.suite.text",
    "quadlib.image_examples": "quadlib.examples.images",
    "quadlib.real_data": "quadlib.examples.real_data",
    "quadlib.switching_examples": "quadlib.examples.switching",
    "quadlib.suite.formula": "quadlib.suite.dashboard.formula",
    "quadlib.suite.image_plots": "quadlib.suite.plots.images",
    "quadlib.suite.lesson": "quadlib.suite.lessons",
    "quadlib.suite.measuring": "quadlib.suite.lessons.measuring",
    "quadlib.suite.pictures": "quadlib.suite.plots.pictures",
    "quadlib.suite.showing": "quadlib.suite.plots.showing",
    "quadlib.suite.signal_plots": "quadlib.suite.plots.signals",
    "quadlib.suite.styling": "quadlib.suite.plots.frames",
    "quadlib.suite.switching_plots": "quadlib.suite.plots.switching",
}


class _Redirect(MetaPathFinder, Loader):
    """Imports a moved module under its released path too."""

    def find_spec(self, name: str, *_: object, **__: object) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(MOVED[module.__name__])


def redirect() -> None:
    sys.meta_path.append(_Redirect())
