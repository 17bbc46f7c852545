"""The measured records and images that come with quadlib. All are in the public domain."""

from importlib.resources import files
from pathlib import Path
from typing import NamedTuple


class Source(NamedTuple):
    file: str
    credit: str

    @property
    def path(self) -> Path:
        return Path(str(files("quadlib") / "data" / self.file))


RECORDS = {
    "Nile": Source(
        "nile.csv",
        "The Nile's yearly flow at Aswan, 1871–1970, in 10⁸ m³. "
        "Cobb (1978), by way of statsmodels; public domain.",
    ),
    "interest rate": Source(
        "interest.csv",
        "The US Treasury bill rate less inflation, by quarter, 1959–2009. "
        "Federal Reserve Bank of St. Louis, by way of statsmodels; public domain.",
    ),
    "carbon dioxide": Source(
        "co2.csv",
        "Carbon dioxide in the air at Mauna Loa, by week, 1958–2001. "
        "Keeling and Whorf (2004), by way of statsmodels; public domain.",
    ),
    "sunspots": Source(
        "sunspots.csv",
        "The yearly number of sunspots, 1700–2008. "
        "National Geophysical Data Center, by way of statsmodels; public domain.",
    ),
}

PICTURES = {
    "handwritten page": Source(
        "handwriting.png",
        "Handwriting on ruled paper. Wikipedia's Corner.png, by way of scikit-image; "
        "public domain.",
    ),
    "micrograph of a cell": Source(
        "cell.png",
        "A phase image of a cell in saline, at 0.107 µm a pixel. Müller, Schürmann, Girardo, "
        "Cojoc and Guck (2018), by way of scikit-image; CC0.",
    ),
}


def nile_path() -> Path:
    """A CSV file of the Nile's yearly flow at Aswan, 1871-1970 (Cobb 1978; public domain)."""
    return RECORDS["Nile"].path
