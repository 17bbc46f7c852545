"""Minimise the error in f instead of the residual of the equation."""

from collections.abc import Iterator, Sequence

import numpy as np
import scipy.linalg

from quadlib.core.checks import EPS, Floats
from quadlib.core.dictionary import Dictionary, Term, column_norms


def reweighted(
    dictionary: Dictionary, terms: Sequence[Term], row_weights: Floats
) -> Iterator[tuple[Floats, Floats]]:
    """Yield, round by round, weights for `terms` and their weighted errors in the scaled f.

    A residual P moves the root by about P / (∂P/∂f). So each round divides the rows by the last
    round's |∂P/∂f| and takes the smallest singular vector.
    """
    values, slopes, bends = (dictionary.columns(terms, derivative) for derivative in range(3))
    rows = row_weights
    while True:
        weights = _smallest_singular_vector(values * (rows / rows.max())[:, None])
        residual = np.abs(values @ weights)
        # Where two roots meet the slope vanishes, and the second derivative bounds the move.
        slope = np.sqrt((slopes @ weights) ** 2 + residual * np.abs(bends @ weights) / 2)
        rows = row_weights / np.maximum(slope, EPS * (slope.max() or 1))
        yield weights, residual * rows


def _smallest_singular_vector(matrix: Floats) -> Floats:
    lengths = column_norms(matrix)
    triangle = np.triu(
        scipy.linalg.lapack.dgeqrf(matrix / lengths, overwrite_a=True)[0][: lengths.size]
    )
    vector = scipy.linalg.svd(triangle, check_finite=False, lapack_driver="gesvd")[2][-1] / lengths
    return vector / np.abs(vector).max()
