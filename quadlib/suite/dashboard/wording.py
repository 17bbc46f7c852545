"""The library's messages name arguments and flags. On the page they must name its controls."""

import re
from collections.abc import Iterable

CONTROLS = {
    "--x row": "“x column” = row",
    "--x": "“x column”",
    "--y": "“y column”",
    "--delimiter": "“Delimiter”",
    "--decimal": "“Decimal”",
    "--date-order": "“Date order”",
    "--sheet": "“Sheet”",
    "--skip-rows": "“Skip rows”",
    "skip_rows": "“Skip rows”",
    "--encoding": "“Encoding”",
    "--missing": "“Missing”",
    "--where": "“Where”",
    "--transpose": "“Transpose”",
    "--channel-axis": "“Channel axis”",
    "min_dwell": "“Least dwell”",
    "pass levels=": "set “Levels” to ",
    "levels=": "“Levels” = ",
    "pass a smaller sigma": "set a smaller “Noise σ”",
    "sigma": "“Noise σ”",
    'correction="projection"': "“Correction” = projection",
    "raise tol or use approximate": "allow more terms, or choose the method “automatic”",
    "use approximate": "choose the method “automatic”",
    "for a signal use denoise": "for a signal use the tab Your data",
    "lower degrees": "lower “Degree of b and c”",
    "use denoise": "choose a method that denoises",
    "raise tol or max_evaluations": "ask for fewer digits",
    "raise tol": "ask for fewer digits",
    "raise max_evaluations": "ask for fewer digits",
    "lower size": "lower “Coefficients”",
    "lower neighbours": "lower “Neighbours k”",
    "use fit": "choose the method “least squares”",
    "result.plot()": "the plot",
    "plot()": "the plot",
    "to denoise": "to the tab Your data",
    "as a list to denoise_traces": "to the tab Traces",
    "denoise_image": "the tab Images",
    "denoise_traces": "the tab Traces",
    "quadlib denoise-image": "the tab Images",
}


def for_the_page(message: str, names: Iterable[str] = ()) -> str:
    """The visitor's `names`, and whatever is in quotes, stay as they are.

    >>> for_the_page("cannot read a --y.csv: it has no '--x'; set --y", ["a --y.csv"])
    "cannot read a --y.csv: it has no '--x'; set “y column”"
    """
    kept = "|".join([*map(re.escape, names), r"(?<!\w)'.*?'(?!\w)"])
    terms = "|".join(re.escape(term) + r"\b" * term[-1].isalpha() for term in CONTROLS)
    pattern = rf"{kept}|(?<![\w-])({terms})"
    return re.sub(pattern, lambda found: CONTROLS.get(found[1], found[0]), message)
