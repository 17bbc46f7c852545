"""The Approximate tab."""

from dataclasses import replace
from functools import lru_cache, partial
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd
import panel as pn
import param

import quadlib as ql
from quadlib import examples
from quadlib.core import display, saving
from quadlib.core.checks import Floats, Interval, collected_warnings, warn
from quadlib.suite import plots
from quadlib.suite.dashboard import fitting, formula
from quadlib.suite.dashboard.tab import Found, Tab
from quadlib.suite.explorers import parts, states
from quadlib.suite.lessons import measuring
from quadlib.suite.plots.live import LivePlot

PRESETS = examples.FUNCTIONS | examples.HARDER
OWN = "your formula"
MOST_EVALUATIONS = 600_000  # keeps one visitor's formula from holding the server for long
POOR = 0.01  # the largest relative error, from which a fit points to the automatic method
HELP = "Type any formula in x and press Enter, such as abs(x)^0.5 + (x > 0.3)."
RIVALS = {
    **{f"degree {degree}": measuring.uniform(degree) for degree in range(3)},
    "greedy": measuring.greedy(),
    "rank-revealing": measuring.rank_revealing(),
    "AAA": measuring.aaa,
}


def _end(value: float) -> str:
    return {np.pi: "pi", -np.pi: "-pi"}.get(value, f"{value:g}")


class Approximate(Tab, fitting.FitSettings):
    title, key, downloads = "Approximate", "approximate", ("Model", "Equation")

    formula = param.String(examples.one_jump.formula, label="f(x)")
    low = param.String("-pi", label="From")
    high = param.String("pi", label="To")
    method: Any = param.Selector(default="least squares", objects=list(fitting.METHODS))
    degree = param.Integer(2, bounds=(0, 4), label="Degree in f")

    def controls(self) -> list[Any]:
        self._preset = pn.widgets.Select(
            label="Function", options=[*PRESETS, OWN], sizing_mode="stretch_width"
        )
        names = (name for _, own in fitting.METHODS.values() for name in own)
        self._options = {name: self.widget(name) for name in dict.fromkeys(names)}
        self._match_controls()
        self._preset.param.watch(self._load_preset, "value")
        self.param.watch(self._match_controls, ["formula", "low", "high", "method", "degree"])
        self._rivals = LivePlot(330)
        self.results.insert(-1, self._rivals.pane)
        return [
            self._preset,
            self.widget("formula"),
            pn.Row(self.widget("low"), self.widget("high")),
            self.widget("method"),
            *self._options.values(),
            parts.pane(parts.text(HELP)),
        ]

    def compute(self, settings: SimpleNamespace) -> Found:
        parsed, domain = formula.parse(settings.formula), _domain(settings)
        name, options = fitting.call(settings.method, settings.degree, settings)
        f = examples.Example(parsed, settings.formula, domain)
        if _is_preset(f):
            model, warnings = _preset_model(f.formula, domain, name, **options)
        else:
            model, warnings = _model(self._interruptible(f), name, **options)
        for message in warnings:
            warn(message)
        plot, numbers = states.approximation(f, model)
        numbers |= {
            "branches": model.degree,
            "largest relative error": f"{model.error:.1e}",
            "jumps": model.jumps.size,
        }
        tables = _jumps(model) + parts.equation(display.latex(model))
        code = ["import numpy as np", "import quadlib as ql", ""]
        if "special." in parsed.source:
            code.insert(1, "from scipy import special")
        code += [
            f"f = lambda x: {parsed.source}",
            "model = " + parts.call(f"ql.{name}", "f", domain=domain, **options),
            "model.plot()",
        ]
        downloads: dict[str, Any] = {
            "Model": ("model.json", lambda: saving.model_json(model).encode()),
            "Equation": ("equation.txt", partial(_whole_equation, model)),
        }
        return Found(plot, numbers, tables, code, downloads, (f, model))

    def draw(self, found: Found) -> None:
        super().draw(found)
        if self.method != "automatic" and found.subject[1].error > POOR:
            advice = "For a closer fit, allow more terms, or choose the method “automatic”."
            self.numbers.object += parts.text(advice)

    async def follow_up(self, found: Found) -> None:
        f, model = found.subject
        if _is_preset(f):
            rivals = partial(_preset_rivals, f.formula, f.domain)
        else:
            rivals = partial(_rivals, self._interruptible(f))
        errors = await self.work(rivals, partial(parts.dim, self._rivals.pane, True))
        own = model.size, measuring.l2_error(model, f)
        plot = plots.convergence(errors, "Convergence of the methods", height=270, mark=own)
        await self.on_page(partial(self._rivals.show, plot))
        await self.on_page(partial(parts.dim, self._rivals.pane, False))

    def names(self) -> list[str]:
        return [self.formula] if self.formula.strip() else []

    def _interruptible(self, f: examples.Example) -> examples.Example:
        def evaluate(x: Floats) -> Floats:
            self.report()
            return f(x)

        return replace(f, f=evaluate)

    def _load_preset(self, event: Any) -> None:
        if f := PRESETS.get(event.new):
            self.param.update(formula=f.formula, low=_end(f.domain[0]), high=_end(f.domain[1]))

    def _match_controls(self, *_: Any) -> None:
        typed = self.formula, self.low, self.high
        self._preset.value = next(
            (name for name, f in PRESETS.items() if (f.formula, *map(_end, f.domain)) == typed), OWN
        )
        for name, widget in self._options.items():
            widget.visible = name in fitting.settings_read(self.method, self.degree)


def _domain(settings: SimpleNamespace) -> Interval:
    ends = []
    for label, text in ("From", settings.low), ("To", settings.high):
        try:
            ends.append(formula.number(text))
        except ValueError:
            raise ValueError(f"“{label}” must be a number, such as -pi/2; got {text!r}") from None
    low, high = ends
    if not 0 < high - low < np.inf:
        raise ValueError(f"“From” must be below “To”, and both finite; got {low:g} and {high:g}")
    return low, high


def _jumps(model: ql.Representation) -> str:
    left, right = model.limits()
    table = pd.DataFrame({"place": model.breakpoints, "from": left, "to": right})
    return parts.frame("Jumps", table[table["place"].isin(model.jumps)])


def _whole_equation(model: ql.Representation) -> bytes:
    """With every term and digit, as text that SymPy's `sympify` reads."""
    return f"{model.to_sympy(implicit=True)}\n".encode()


def _is_preset(f: examples.Example) -> bool:
    return any((each.formula, each.domain) == (f.formula, f.domain) for each in PRESETS.values())


def _model(f: examples.Example, method: str, **options: Any) -> tuple[ql.Representation, list[str]]:
    if method == "approximate":
        options["max_evaluations"] = MOST_EVALUATIONS
    with collected_warnings() as warnings:
        return getattr(ql, method)(f.f, domain=f.domain, **options), warnings


def _rivals(f: examples.Example) -> pd.DataFrame:
    return measuring.convergence(f, RIVALS, (2, 8, 14, 20, 26, 32, 44))


# Only results for the presets are kept: they are the same for everyone, and hold no one's input.
@lru_cache(maxsize=1000)
def _preset_model(text: str, domain: Interval, method: str, **options: Any) -> Any:
    return _model(examples.Example(formula.parse(text), text, domain), method, **options)


@lru_cache
def _preset_rivals(text: str, domain: Interval) -> pd.DataFrame:
    return _rivals(examples.Example(formula.parse(text), text, domain))


def warm_up() -> None:
    """Compute what is slow for the paper's functions ahead of the first visitor."""
    for f in examples.FUNCTIONS.values():
        _preset_rivals(f.formula, f.domain)
    least, most = fitting.DIGITS
    usual = [(f, Approximate.param.digits.default) for f in examples.FUNCTIONS.values()]
    for f, digits in usual + [(examples.sigmoid, digits) for digits in range(least, most + 1)]:
        name, options = fitting.call("automatic", 0, SimpleNamespace(digits=digits))
        _preset_model(f.formula, f.domain, name, **options)
