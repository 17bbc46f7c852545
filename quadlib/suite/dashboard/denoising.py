"""The Denoise view: the paper's four cases beside the automatic method."""

from types import SimpleNamespace
from typing import Any

import panel as pn
import param

import quadlib as ql
from quadlib import examples
from quadlib.suite.explorers import parts, states
from quadlib.suite.explorers.explorer import Explorer

Found = tuple[examples.Draw, dict[str, ql.Denoised]]


class Denoise(Explorer):
    title, key = "Denoise", "denoise"

    case: Any = param.Selector(
        default="3: known variance", objects=list(examples.CASES), label="Case"
    )
    noise = param.Number(150.0, bounds=(0, 20_000), label="Noise σ")
    seed = param.Integer(0, bounds=(0, 999_999), label="Seed")
    neighbours = param.Integer(40, bounds=(0, 120), label="Neighbours k")

    def build(self) -> Any:
        self._noise = self.widget("noise", pn.widgets.FloatSlider, format="0")
        self._fit_slider()
        self.param.watch(self._load_case, "case", precedence=0)
        self._tests = parts.pane(name="tests")
        controls = [
            self.widget("case", pn.widgets.Select),
            self._noise,
            self.widget("neighbours", pn.widgets.IntSlider),
            self.widget("seed", pn.widgets.IntInput),
            parts.pane(
                parts.text(
                    "The truth is a step from 25 to 255. With k = 0 there is no vote. "
                    "The automatic method is told nothing. Change the seed to see how "
                    "much one draw differs from the next."
                )
            ),
        ]
        return self.beside(controls, [self.numbers, self.plots, self._tests])

    def compute(self, settings: SimpleNamespace) -> Found:
        case = examples.CASES[settings.case]
        draw = case.draw(settings.noise, settings.seed)
        paper = case.denoise(draw.y, settings.noise, settings.neighbours)
        return draw, {"the paper's method": paper, "automatic": ql.denoise(draw.y)}

    def draw(self, settings: SimpleNamespace, found: Found) -> None:
        draw, results = found
        plot, numbers = states.denoising(draw, results)
        jumps = " / ".join(str(each.representation.jumps.size) for each in results.values())
        self.present(plot, numbers | {"jumps, paper / automatic": jumps})
        tests = [each.verdicts for each in results.values()]
        rows = (
            [name, *(", ".join(filter(None, each[name])).removeprefix("–, ") for each in tests)]
            for name in tests[0]
        )
        self._tests.object = parts.table(
            "Tests of the estimated noise, at the 5% level", ["", *results], rows
        )
        case = examples.CASES[settings.case]
        self.code.object = parts.code(
            [
                "import quadlib as ql",
                "from quadlib import examples",
                "",
                f"y = examples.{case.draw.__name__}({settings.noise!r}, seed={settings.seed}).y",
                "paper = "
                + parts.call(
                    f"ql.{case.method.__name__}",
                    "y",
                    **case.options(settings.noise, settings.neighbours),
                ),
                "automatic = ql.denoise(y)",
            ]
        )

    def _load_case(self, *_: Any) -> None:
        case = examples.CASES[self.case]
        self.param.update(noise=case.sigma, neighbours=case.neighbours)
        self._fit_slider()

    def _fit_slider(self) -> None:
        most = max(2 * examples.CASES[self.case].sigma, 300, self.noise)
        self._noise.param.update(end=most, step=50 if most > 1000 else 5)
