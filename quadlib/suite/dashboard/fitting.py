"""The methods that fit a function or its samples, and their controls, for two tabs."""

from types import SimpleNamespace
from typing import Any

import param

DIGITS = 2, 14
# For each method: the library's function, and the settings that it reads.
METHODS = {
    "automatic": ("approximate", ["digits"]),
    "least squares": ("fit", ["degree", "n0", "n1", "n2", "reweight"]),
    "greedy": ("fit_greedy", ["degree", "size", "step"]),
    "rank-revealing": ("fit_rank_revealing", ["degree", "size"]),
    "sparse": ("fit_sparse", ["degree", "size"]),
}


class FitSettings(param.Parameterized):
    """But for `degree`, which Your data has for another job."""

    digits = param.Integer(8, bounds=DIGITS, label="Digits of accuracy")
    n0 = param.Integer(4, bounds=(0, 80), label="N0, for the constant term")
    n1 = param.Integer(4, bounds=(0, 30), label="N1, for lower powers of f")
    n2 = param.Integer(0, bounds=(0, 30), label="N2, for the top power")
    reweight = param.Boolean(False, label="Minimise the error in f")
    size = param.Integer(20, bounds=(1, 60), label="Coefficients")
    step: Any = param.Selector(default=1, objects=[1, 3, 5], label="Terms a step")


def settings_read(method: str, degree: int) -> list[str]:
    unused = {0: ["n1", "n2"], 1: ["n2"]}.get(degree, [])
    return [name for name in METHODS[method][1] if name not in unused]


def call(method: str, degree: int, settings: SimpleNamespace) -> tuple[str, dict[str, Any]]:
    """The library's function for a method, and its options."""
    function, names = METHODS[method]
    if function == "approximate":
        return function, {"tol": float(f"1e-{settings.digits}")}
    if function == "fit":
        middle = [settings.n1] * (degree - 1)
        top = {0: [], 1: [settings.n1]}.get(degree, [*middle, settings.n2])
        return function, {"degrees": (settings.n0, *top), "reweight": settings.reweight}
    return function, {name: getattr(settings, name) for name in names[1:]} | {"degree": degree}
