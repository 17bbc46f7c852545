"""Hold each figure that a lesson marks with ≈ to the range that rounding gives it.

As a pytest plugin, this adds that check to nbval's. As a script (`python3 tasks.py rounding`), it
measures the ranges under several kernels of OpenBLAS and NumPy, which needs x86-64 with AVX-512.
"""

import json
import os
import re
import sys
import tempfile
from decimal import Decimal
from pathlib import Path

RANGES = Path(__file__).with_name("rounding.json")  # by a cell's id: [least, most] of each figure
FIGURE = r"≈(\d+(?:\.\d+)?(?:e[-+]\d+)?)"
BLAS_KERNELS = ("Haswell", "SkylakeX", "Sandybridge", "Nehalem", "Prescott")
WITHOUT_SIMD = "X86_V3 X86_V4 AVX512_ICL AVX512_SPR"  # which changes how sin and exp round
NOISE = 1e-14  # an error this small may as well be zero


def text_of(outputs):
    return "\n".join("".join(each.get("data", {}).get("text/markdown", "")) for each in outputs)


def figures(outputs):
    return re.findall(FIGURE, text_of(outputs))


def allowed(measured):
    """A few kernels are a sample, so their range is widened on each side by its own width.

    >>> allowed(["2e-09", "3e-09"]), allowed(["60", "62"])
    ((6.7e-10, 9e-09), (57.0, 65.0))
    """
    low, high = min(measured, key=float), max(measured, key=float)
    if "e" in high:  # an error, of one digit
        low, high = float(low), max(float(high), NOISE / 10)
        factor = 2 * high / max(low, NOISE / 10)
        return float(f"{low / factor if low > NOISE else 0:.2g}"), float(f"{high * factor:.2g}")
    last_digit = 10.0 ** Decimal(high).as_tuple().exponent
    margin = float(high) - float(low) + last_digit
    return float(low) - margin, float(high) + margin


def outside(found, measured):
    """A complaint for each figure that is out of its range."""
    return [
        f"≈{figure} is outside the range that rounding gives it, {low:g} to {high:g}"
        for figure, (low, high) in zip(found, map(allowed, measured), strict=True)
        if not low <= float(figure) <= high
    ]


def pytest_collection_modifyitems(items):
    ranges = json.loads(RANGES.read_text())
    for item in items:
        if hasattr(item, "compare_outputs"):
            _check_ranges_too(item, ranges.get(item.cell.get("id"), []))


def _check_ranges_too(item, measured):
    compare_text = item.compare_outputs

    def compare(found, committed, *arguments):
        if not compare_text(found, committed, *arguments):
            return False
        own = [[each] for each in figures(committed)]  # for a cell that was never measured
        item.comparison_traceback += (
            complaints := outside(figures(found), measured if len(measured) == len(own) else own)
        )
        return not complaints

    item.compare_outputs = compare


def measure():
    """Write the ranges. Returns the cells in which something without a ≈ moved."""
    from quadlib.suite.batch import runner
    from quadlib.suite.reports import catalog, execution

    def cells(documents):
        return {c["id"]: c.get("outputs", []) for each in documents for c in each["cells"]}

    notebooks = catalog.shipped()
    committed = cells(each.document for each in notebooks)
    runs, moved = [committed], []
    for kernel in BLAS_KERNELS:
        for disabled in "", WITHOUT_SIMD:
            os.environ.update(OPENBLAS_CORETYPE=kernel, NPY_DISABLE_CPU_FEATURES=disabled)
            jobs = [
                execution.job(each.name, each, {}, "static")
                for each in notebooks
                if any(map(figures, cells([each.document]).values()))
            ]
            with tempfile.TemporaryDirectory() as folder:
                runner.run(jobs, Path(folder))
                runs.append(cells(json.loads(p.read_bytes()) for p in Path(folder).glob("*.ipynb")))
    ranges = {}
    for cell, outputs in committed.items():
        texts = {re.sub(FIGURE, "≈", text_of(run[cell])) for run in runs if cell in run}
        if len(texts) > 1:
            moved.append(f"cell {cell} varies beyond its ≈:\n" + "\n---\n".join(sorted(texts)))
        elif figures(outputs):
            found = zip(*(figures(run[cell]) for run in runs), strict=True)
            ranges[cell] = [[min(each, key=float), max(each, key=float)] for each in found]
    lines = (f" {json.dumps(cell)}: {json.dumps(each)}" for cell, each in ranges.items())
    RANGES.write_text("{\n" + ",\n".join(lines) + "\n}\n")
    return moved


if __name__ == "__main__":
    sys.exit("\n\n".join(measure()) or 0)
