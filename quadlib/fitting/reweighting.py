"""Minimise the error in f instead of the residual of the equation."""

from collections.abc import Iterator, Sequence

import numpy as np
import scipy.linalg

from quadlib.core.checks import EPS, Floats
from quadlib.core.dictionary import Dictionary, Term, column_norms


def reweighted(
    dictionary: Dictionary, terms: Sequence[Term], row_weights: Floats
) -> Iterator[tuple[Floats, Floats]]:
    """Yield ever better weights for `terms`, each with its weighted errors in the scaled f.

    A residual P moves the root by about P / (∂P/∂f). So each round divides the rows by the last
    round's |∂P/∂f| and takes the smallest singular vector, measured against ∂P/∂f itself so that
    the equation cannot shrink its residual by flattening.
    """
    values, slopes = dictionary.columns(terms), dictionary.columns(terms, derivative=1)
    bends = dictionary.columns(terms, derivative=2)
    rows = row_weights
    while True:
        weights = _smallest_ratio(values * rows[:, None], slopes * rows[:, None])
        residual = np.abs(values @ weights)
        # Where two roots meet the slope vanishes, and the second derivative bounds the move.
        slope = np.sqrt((slopes @ weights) ** 2 + residual * np.abs(bends @ weights) / 2)
        rows = row_weights / np.maximum(slope, EPS * slope.max() or 1)
        yield weights, residual * rows
        rows = rows / rows.max()


def _smallest_ratio(top: Floats, bottom: Floats) -> Floats:
    """The v that minimises |top v| / |bottom v|."""
    lengths, count = column_norms(top), top.shape[1]
    # The rows of eps keep the triangle invertible when a relation holds exactly.
    padded = np.vstack([top / lengths, EPS / 4 * np.eye(count)])
    triangle = scipy.linalg.lapack.dgeqrf(padded, overwrite_a=True)[0][:count]
    inverse = scipy.linalg.lapack.dtrtri(np.triu(triangle))[0]
    image = (bottom / lengths) @ inverse
    vector = inverse @ np.linalg.eigh(image.T @ image)[1][:, -1] / lengths
    return vector / np.abs(vector).max()
