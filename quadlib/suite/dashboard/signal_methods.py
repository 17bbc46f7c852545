"""The methods that Your data offers: `denoise`, the paper's denoisers, and the fits."""

from dataclasses import replace
from types import SimpleNamespace
from typing import Any

import numpy as np
import panel as pn
import param

import quadlib as ql
from quadlib.core.denoising.signal import prepare
from quadlib.signals.denoised_channels import Result
from quadlib.suite.dashboard import fitting
from quadlib.suite.dashboard.file_tab import AUTO, FileTab
from quadlib.suite.explorers import parts

MOST_FITTED = 50_000  # samples; a fit holds a matrix with a row for each
DEFAULT = "denoise: automatic"
# For each method: the library's function, and the settings that it reads.
DENOISERS = {
    DEFAULT: ("denoise", ["sensitivity", "levels", "sigma", "degree", "min_dwell", "period"]),
    "denoise: least squares": ("denoise_least_squares", ["degrees", "neighbours"]),
    "denoise: de-biased": ("denoise_debiased", ["sigma", "degrees", "neighbours"]),
    "denoise: iterative": ("denoise_iterative", ["degrees", "neighbours", "correction"]),
}
FITS = {f"fit: {method}": method for method in fitting.METHODS}


class MethodSettings(FileTab, fitting.FitSettings):
    method: Any = param.Selector(objects=[*DENOISERS, *FITS])
    sensitivity = param.Number(1.0, bounds=(0.25, 4), step=0.25)
    sigma = param.Number(0.0, allow_None=True, label="Noise σ (0: automatic)")
    degree: Any = param.Selector(default=AUTO, objects=[AUTO, *"0123"], label="Highest degree")
    min_dwell = param.String("", label="Least dwell")
    period = param.String("")
    degrees = param.Integer(1, bounds=(0, 10), label="Degree of b and c")
    neighbours = param.Integer(10, bounds=(0, 120), label="Neighbours k")
    correction: Any = param.Selector(objects=["legendre", "projection"])
    power = param.Integer(2, bounds=(0, 4), label="Degree in f")

    def method_controls(self) -> list[Any]:
        names = [name for _, own in DENOISERS.values() for name in own]
        names += ["power", *(name for _, own in fitting.METHODS.values() for name in own)]
        kinds = {"levels": pn.widgets.IntInput, "sigma": pn.widgets.FloatInput}
        widgets = {name: self.widget(name, kinds.get(name)) for name in dict.fromkeys(names)}
        for name in "min_dwell", "period":
            widgets[name].placeholder = "in units of x, or as 5ms, 7D"

        def match_controls(*_: Any) -> None:
            if self.method in FITS:
                read = fitting.settings_read(FITS[self.method], self.power)
                read = ["power" if name == "degree" else name for name in read if name != "digits"]
            else:
                read = DENOISERS[self.method][1]
            for name, widget in widgets.items():
                widget.visible = name in read

        match_controls()
        self.param.watch(match_controls, ["method", "power"])
        return [self.widget("method"), *widgets.values()]

    def apply_method(self, signal: Any, settings: SimpleNamespace) -> tuple[Any, Result, list[str]]:
        """The samples that it describes, its result, and the same in Python."""
        if settings.method != DEFAULT and signal.ndim > 1:
            raise ValueError(f"only the method “{DEFAULT}” takes several channels")
        if settings.method in FITS:
            return _fitted(signal, *fitting.call(FITS[settings.method], settings.power, settings))
        function, names = DENOISERS[settings.method]
        values = vars(settings) | {
            "sigma": settings.sigma or None,
            "degree": None if settings.degree == AUTO else int(settings.degree),
            "min_dwell": settings.min_dwell.strip() or None,
            "period": settings.period.strip() or None,
            "degrees": (settings.degrees, settings.degrees),
        }
        progress = {}
        if settings.method == DEFAULT:
            values["levels"], progress = self.known_levels(settings), {"progress": self.report}
        options = {name: values[name] for name in names}
        code = ["result = " + parts.call(f"ql.{function}", "signal", **options), "result.changes"]
        return signal, getattr(ql, function)(signal, **options, **progress), code


def _fitted(signal: Any, function: str, options: dict[str, Any]) -> tuple[Any, Result, list[str]]:
    """A fit as a denoised signal, whose noise is what the fit leaves."""
    if signal.size > MOST_FITTED:
        raise ValueError(f"here a fit takes at most {MOST_FITTED:,} samples; choose a denoiser")
    options.pop("tol", None)  # samples give the digits that they have
    measured = signal.dropna().index  # a model ends at the last sample that it was given
    signal = signal[(measured.min() <= signal.index) & (signal.index <= measured.max())]
    samples = prepare(signal)
    model = getattr(ql, function)(samples.y, x=samples.x, **options)
    sigma = float(np.std(samples.y - model(samples.x)))
    places = {"M": "(y.index - y.index[0]).total_seconds()", "m": "y.index.total_seconds()"}
    code = [
        "y = signal.dropna().sort_index()",
        "x = " + places.get(signal.index.dtype.kind, "y.index"),
        "model = " + parts.call(f"ql.{function}", "y.to_numpy()", "x=x", **options),
    ]
    return signal, ql.Denoised(samples, replace(model, origin=samples.origin), sigma), code
