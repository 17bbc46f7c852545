"""Not in the paper: minimise the error in f, where Eq. (3.1) minimises the residual."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.linalg import lapack

from quadlib.core.checks import EPS, Floats
from quadlib.paper.dictionary import Dictionary, Term, column_norms


def reweighted(
    dictionary: Dictionary, terms: Sequence[Term], row_weights: Floats, least_slope: float = EPS
) -> Iterator[tuple[Floats, Floats]]:
    """Yield, round by round, weights for `terms` and their weighted errors in the scaled f.

    A residual P moves the root by about P / (∂P/∂f). So each round divides the rows by the last
    round's |∂P/∂f| and takes the smallest singular vector. A slope counts as no less than
    `least_slope` times the largest.
    """
    values, slopes, bends = (dictionary.columns(terms, derivative) for derivative in range(3))
    rows = row_weights
    while True:
        weights = _smallest_singular_vector(values * (rows / rows.max())[:, None])
        residual = np.abs(values @ weights)
        # Where two roots meet the slope vanishes, and the second derivative bounds the move.
        slope = np.sqrt((slopes @ weights) ** 2 + residual * np.abs(bends @ weights) / 2)
        rows = row_weights / np.maximum(slope, least_slope * (slope.max() or 1))
        yield weights, residual * rows


def _smallest_singular_vector(matrix: Floats) -> Floats:
    """By inverse iteration on the triangle of a QR factorisation: a tenth of the cost of an SVD."""
    lengths, count = column_norms(matrix), matrix.shape[1]
    triangle = np.asfortranarray(lapack.dgeqrf(matrix / lengths, overwrite_a=True)[0][:count])
    diagonal = triangle.diagonal()
    np.fill_diagonal(triangle, np.where(np.abs(diagonal) < EPS / 8, EPS / 8, diagonal))
    vector = np.cos(np.arange(count))  # any start that has no symmetry
    for transposed in (0, 1, 0, 1, 0, 1, 0):
        vector = lapack.dtrtrs(triangle, vector, trans=transposed)[0]
        vector /= np.abs(vector).max()
    return vector / lengths * lengths.min()
