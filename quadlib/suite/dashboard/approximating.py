"""The Approximate view."""

from functools import lru_cache, partial
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import panel as pn
import param

import quadlib as ql
from quadlib import examples
from quadlib.core import display
from quadlib.core.checks import Interval, collected_warnings, warn
from quadlib.suite import plots
from quadlib.suite.dashboard import formula
from quadlib.suite.explorers import parts, states
from quadlib.suite.explorers.explorer import Explorer
from quadlib.suite.lessons import measuring
from quadlib.suite.plots.live import LivePlot

PRESETS = examples.FUNCTIONS | examples.HARDER
DIGITS = 2, 14
OWN = "your formula"
MOST_EVALUATIONS = 600_000  # keeps one visitor's formula from holding the server for long
# For each method: the settings that it reads.
METHODS = {
    "automatic": ["digits"],
    "least squares": ["degree", "n0", "n1", "n2", "reweight"],
    "greedy": ["degree", "size", "step"],
    "rank-revealing": ["degree", "size"],
    "sparse": ["degree", "size"],
}
RIVALS = {
    **{f"degree {degree}": measuring.uniform(degree) for degree in range(3)},
    "greedy": measuring.greedy(),
    "rank-revealing": measuring.rank_revealing(),
    "AAA": measuring.aaa,
}


class Found(NamedTuple):
    f: examples.Example
    model: ql.Representation
    state: states.State
    code: list[str]


def _end(value: float) -> str:
    return {np.pi: "pi", -np.pi: "-pi"}.get(value, f"{value:g}")


class Approximate(Explorer):
    title, key = "Approximate", "approximate"

    formula = param.String(examples.one_jump.formula, label="f(x)")
    low = param.String("-pi", label="From")
    high = param.String("pi", label="To")
    method: Any = param.Selector(default="least squares", objects=list(METHODS), label="Method")
    digits = param.Integer(8, bounds=DIGITS, label="Digits of accuracy")
    degree = param.Integer(2, bounds=(0, 4), label="Degree in f")
    n0 = param.Integer(4, bounds=(0, 80), label="N0, for the constant term")
    n1 = param.Integer(4, bounds=(0, 30), label="N1, for lower powers of f")
    n2 = param.Integer(0, bounds=(0, 30), label="N2, for the top power")
    reweight = param.Boolean(False, label="Minimise the error in f")
    size = param.Integer(20, bounds=(1, 60), label="Coefficients")
    step: Any = param.Selector(default=1, objects=[1, 3, 5], label="Terms a step")

    def build(self) -> Any:
        slider, widgets = pn.widgets.IntSlider, pn.widgets
        self._preset = widgets.Select(
            label="Function", options=[*PRESETS, OWN], sizing_mode="stretch_width"
        )
        kinds = {"reweight": widgets.Checkbox, "step": widgets.Select}
        names = dict.fromkeys(name for names in METHODS.values() for name in names)
        self._options = {name: self.widget(name, kinds.get(name, slider)) for name in names}
        self._match_controls()
        self._preset.param.watch(self._load_preset, "value")
        self.param.watch(self._match_controls, ["formula", "low", "high", "method", "degree"])
        self._equation, self._rivals = parts.pane(name="equation"), LivePlot(330)
        controls = [
            self._preset,
            self.widget("formula", widgets.TextInput),
            pn.Row(self.widget("low", widgets.TextInput), self.widget("high", widgets.TextInput)),
            self.widget("method", widgets.Select),
            *self._options.values(),
            parts.pane(
                parts.text("Type any formula in x and press Enter, such as abs(x)^0.5 + (x > 0.3).")
            ),
        ]
        return self.beside(controls, [self.numbers, self.plots, self._rivals.pane, self._equation])

    def compute(self, settings: SimpleNamespace) -> Found:
        parsed, domain = (
            formula.parse(settings.formula),
            (formula.number(settings.low), formula.number(settings.high)),
        )
        name, options = _call(settings)
        build = _preset_model if _is_preset(settings.formula, domain) else _model
        model, warnings = build(settings.formula, domain, name, **options)
        for message in warnings:
            warn(message)
        f = examples.Example(parsed, settings.formula, domain)
        code = [
            "import numpy as np",
            *["from scipy import special"] * ("special." in parsed.source),
            "import quadlib as ql",
            "",
            f"f = lambda x: {parsed.source}",
            "model = " + parts.call(f"ql.{name}", "f", domain=domain, **options),
            "model.plot()",
        ]
        return Found(f, model, states.approximation(f, model), code)

    def draw(self, settings: SimpleNamespace, found: Found) -> None:
        model = found.model
        numbers = {
            "coefficients": model.size,
            "degree in f": model.degree,
            **found.state.numbers,
            "largest relative error": f"{model.error:.1e}",
            "jumps": model.jumps.size,
        }
        self.present(found.state.plot, numbers)
        self._equation.object = parts.equation(display.latex(model))
        self.code.object = parts.code(found.code)

    async def follow_up(self, settings: SimpleNamespace, found: Found) -> None:
        rivals = _preset_rivals if _is_preset(settings.formula, found.f.domain) else _rivals
        errors = await self.work(rivals, settings.formula, found.f.domain)
        own = found.model.size, measuring.l2_error(found.model, found.f)
        plot = plots.convergence(errors, "Convergence of the methods", height=270, mark=own)
        await self.on_page(partial(self._rivals.show, plot))

    def _load_preset(self, event: Any) -> None:
        if f := PRESETS.get(event.new):
            self.param.update(formula=f.formula, low=_end(f.domain[0]), high=_end(f.domain[1]))

    def _match_controls(self, *_: Any) -> None:
        typed = self.formula, self.low, self.high
        self._preset.value = next(
            (name for name, f in PRESETS.items() if (f.formula, *map(_end, f.domain)) == typed), OWN
        )
        unused = {0: ["n1", "n2"], 1: ["n2"]}.get(self.degree, [])
        for name, widget in self._options.items():
            widget.visible = name in METHODS[self.method] and name not in unused


def _call(settings: SimpleNamespace) -> tuple[str, dict[str, Any]]:
    """The library's function for the chosen method, and its options."""
    degree = settings.degree
    if settings.method == "automatic":
        return "approximate", {
            "tol": float(f"1e-{settings.digits}"),
            "max_evaluations": MOST_EVALUATIONS,
        }
    if settings.method == "greedy":
        return "fit_greedy", {"size": settings.size, "step": settings.step, "degree": degree}
    if settings.method == "rank-revealing":
        return "fit_rank_revealing", {"size": settings.size, "degree": degree}
    if settings.method == "sparse":
        return "fit_sparse", {"size": settings.size, "degree": degree}
    degrees = (
        (settings.n0, settings.n1)[: degree + 1]
        + (settings.n1,) * (degree - 2)
        + (settings.n2,) * (degree > 1)
    )
    return "fit", {"degrees": degrees, "reweight": settings.reweight}


def _is_preset(text: str, domain: Interval) -> bool:
    return any((f.formula, f.domain) == (text, domain) for f in PRESETS.values())


def _model(
    text: str, domain: Interval, method: str, **options: Any
) -> tuple[ql.Representation, tuple[str, ...]]:
    with collected_warnings() as warnings:
        return getattr(ql, method)(formula.parse(text), domain=domain, **options), tuple(warnings)


def _rivals(text: str, domain: Interval) -> pd.DataFrame:
    f = examples.Example(formula.parse(text), text, domain)
    return measuring.convergence(f, RIVALS, (2, 8, 14, 20, 26, 32, 44))


# Only results for the presets are kept: they are the same for everyone, and hold no one's input.
_preset_model = lru_cache(maxsize=1000)(_model)
_preset_rivals = lru_cache(maxsize=len(PRESETS))(_rivals)


def warm_up() -> None:
    """Compute what is slow for the paper's functions ahead of the first visitor."""
    for f in examples.FUNCTIONS.values():
        _preset_rivals(f.formula, f.domain)
    usual = Approximate.param.digits.default
    slow = [(examples.sigmoid, digits) for digits in range(DIGITS[0], DIGITS[1] + 1)]
    for f, digits in [*((f, usual) for f in examples.FUNCTIONS.values()), *slow]:
        name, options = _call(SimpleNamespace(method="automatic", digits=digits, degree=None))
        _preset_model(f.formula, f.domain, name, **options)
