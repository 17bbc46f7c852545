"""The Denoise tab: the paper's four cases beside the automatic method."""

from types import SimpleNamespace
from typing import Any

import panel as pn
import param

import quadlib as ql
from quadlib import examples
from quadlib.core import checks
from quadlib.suite.dashboard.tab import Found, Tab
from quadlib.suite.explorers import parts, states

HELP = (
    "The truth is a step from 25 to 255. With k = 0 there is no vote. The automatic method is "
    "told nothing. Change the seed to see how much one draw differs from the next."
)


class Denoise(Tab):
    title, key = "Denoise", "denoise"

    case: Any = param.Selector(default="3: known variance", objects=list(examples.CASES))
    noise = param.Number(150.0, bounds=(0, 20_000), label="Noise σ")
    neighbours = param.Integer(40, bounds=(0, 120), label="Neighbours k")
    correction: Any = param.Selector(objects=["legendre", "projection"])
    seed = param.Integer(0, allow_None=True)  # its box would show a number that bounds refuse

    def controls(self) -> list[Any]:
        self._noise = self.widget("noise", format="0")
        self._correction = self.widget("correction")
        self._match_controls()
        self.param.watch(self._load_case, "case")
        self.param.watch(self._match_controls, ["case", "noise"])
        return [
            self.widget("case"),
            self._noise,
            self.widget("neighbours"),
            self._correction,
            self.widget("seed", pn.widgets.IntInput),
            parts.pane(parts.text(HELP)),
        ]

    def compute(self, settings: SimpleNamespace) -> Found:
        case = examples.CASES[settings.case]
        draw = case.draw(settings.noise, checks.integer("“Seed”", settings.seed))
        options = case.options(settings.noise, settings.neighbours)
        if case.method is ql.denoise_iterative:
            options["correction"] = settings.correction
        results = {
            "the paper's method": case.method(draw.y, **options),
            "automatic": ql.denoise(draw.y),
        }
        plot, numbers = states.denoising(draw, results)
        jumps = (str(each.representation.jumps.size) for each in results.values())
        numbers["jumps, paper / automatic"] = " / ".join(jumps)
        tests = [each.verdicts for each in results.values()]
        rows = (
            [name, *(", ".join(filter(None, each[name])).removeprefix("–, ") for each in tests)]
            for name in tests[0]
        )
        table = parts.table("Tests of the estimated noise, at the 5% level", ["", *results], rows)
        code = [
            "import quadlib as ql",
            "from quadlib import examples",
            "",
            f"y = examples.{case.draw.__name__}({settings.noise!r}, seed={settings.seed}).y",
            "paper = " + parts.call(f"ql.{case.method.__name__}", "y", **options),
            "automatic = ql.denoise(y)",
        ]
        return Found(plot, numbers, table, code)

    def _load_case(self, *_: Any) -> None:
        case = examples.CASES[self.case]
        self.param.update(noise=case.sigma, neighbours=case.neighbours)

    def _match_controls(self, *_: Any) -> None:
        case = examples.CASES[self.case]
        most = max(2 * case.sigma, 300, self.noise)
        self._noise.param.update(end=most, step=50 if most > 1000 else 5)
        self._correction.visible = case.method is ql.denoise_iterative
