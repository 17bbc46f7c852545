"""The Kalman filter and the disturbance smoother (Durbin and Koopman 2012, chapter 4).

The state is α = (level, slope, wander, the wander before, what a step still lacks):

    y = Z α + white noise,    Z = (1, 0, 1, 0, 1)
    α′ = T α + disturbances,  T = [1 dt] ⊕ [φ₁ φ₂] ⊕ [pole]
                                  [0  1]   [1   0]

A step disturbs the state along d = (1, 0, 0, 0, -pole). `variances` has a column for each sample,
and a row for each of LEVEL, SLOPE, WANDER, STEP and WHITE. `dynamics` is (φ₁, φ₂, pole).
"""

import math

from quadlib.core.checks import Floats
from quadlib.signals.kernels.compiling import compiled

LEVEL, SLOPE, WANDER, STEP, WHITE = range(5)
STATES = 5


@compiled
def kalman_gains(
    dt: Floats, variances: Floats, dynamics: Floats, start: Floats, gains: Floats, weights: Floats
) -> None:
    """Fill in the gain K and the weight 1/F of each sample. Its white variance is NaN at a gap.

    `start` is the covariance P before the first sample. Its 15 entries are kept as numbers,
    which is several times quicker than a matrix.
    """
    first, second, pole = dynamics[0], dynamics[1], dynamics[2]
    p00, p22, p23, p33 = start[0], start[1], start[2], start[1]
    p01 = p02 = p03 = p04 = p11 = p12 = p13 = p14 = p24 = p34 = p44 = 0.0
    for i in range(dt.size):
        # P ← T P Tᵀ, one block of T at a time.
        h = dt[i]
        p00 += h * (2 * p01 + h * p11)
        p01, p02, p03, p04 = p01 + h * p11, p02 + h * p12, p03 + h * p13, p04 + h * p14
        p02, p03 = first * p02 + second * p03, p02
        p12, p13 = first * p12 + second * p13, p12
        p24, p34 = first * p24 + second * p34, p24
        lagged = first * p22 + second * p23
        p22, p23, p33 = first * lagged + second * (first * p23 + second * p33), lagged, p22
        p04, p14, p24, p34, p44 = pole * p04, pole * p14, pole * p24, pole * p34, pole**2 * p44
        # P ← P + Q
        step = variances[STEP, i]
        p00 += variances[LEVEL, i] + step
        p11 += variances[SLOPE, i]
        p22 += variances[WANDER, i]
        p04 -= pole * step
        p44 += pole**2 * step
        # M = P Zᵀ,  F = Z M + white,  K = M / F,  P ← P - K Mᵀ
        m0, m1, m2 = p00 + p02 + p04, p01 + p12 + p14, p02 + p22 + p24
        m3, m4 = p03 + p23 + p34, p04 + p24 + p44
        white = variances[WHITE, i]
        weight = 0.0 if math.isnan(white) else 1 / max(m0 + m2 + m4 + white, white)
        k0, k1, k2, k3, k4 = weight * m0, weight * m1, weight * m2, weight * m3, weight * m4
        p00, p01, p02 = p00 - k0 * m0, p01 - k0 * m1, p02 - k0 * m2
        p03, p04, p11 = p03 - k0 * m3, p04 - k0 * m4, p11 - k1 * m1
        p12, p13, p14 = p12 - k1 * m2, p13 - k1 * m3, p14 - k1 * m4
        p22, p23, p24 = p22 - k2 * m2, p23 - k2 * m3, p24 - k2 * m4
        p33, p34, p44 = p33 - k3 * m3, p34 - k3 * m4, p44 - k4 * m4
        gains[i, 0], gains[i, 1], gains[i, 2], gains[i, 3], gains[i, 4] = k0, k1, k2, k3, k4
        weights[i] = weight


@compiled
def kalman_filter(y: Floats, dt: Floats, dynamics: Floats, gains: Floats, errors: Floats) -> None:
    """Fill in the prediction errors v of each row of y, which is finite also at gaps."""
    first, second, pole = dynamics[0], dynamics[1], dynamics[2]
    for row in range(y.shape[0]):
        level = slope = wander = before = lack = 0.0
        for i in range(dt.size):
            # α ← T α,  v = y - Z α,  α ← α + K v
            level += dt[i] * slope
            wander, before = first * wander + second * before, wander
            lack *= pole
            error = errors[row, i] = y[row, i] - level - wander - lack
            level += gains[i, 0] * error
            slope += gains[i, 1] * error
            wander += gains[i, 2] * error
            before += gains[i, 3] * error
            lack += gains[i, 4] * error


@compiled
def kalman_smoother(
    errors: Floats,
    weights: Floats,
    dt: Floats,
    dynamics: Floats,
    gains: Floats,
    scores: Floats,
    information: Floats,
) -> None:
    """Fill in the score r and the information N of each disturbance, in the rows of `variances`.

    A disturbance of variance q has the posterior mean q r and variance q - q² N. One that the
    model lacks has the estimate r / N, of variance 1 / N (de Jong and Penzer 1998).
    """
    first, second, pole = dynamics[0], dynamics[1], dynamics[2]
    r0 = r1 = r2 = r3 = r4 = 0.0
    n00 = n01 = n02 = n03 = n04 = n11 = n12 = n13 = n14 = n22 = n23 = n24 = n33 = n34 = n44 = 0.0
    for i in range(dt.size - 1, -1, -1):
        # u = v / F - Kᵀ r,  W = N K,  D = 1 / F + Kᵀ W
        k0, k1, k2, k3, k4 = gains[i, 0], gains[i, 1], gains[i, 2], gains[i, 3], gains[i, 4]
        u = weights[i] * errors[i] - (k0 * r0 + k1 * r1 + k2 * r2 + k3 * r3 + k4 * r4)
        w0 = n00 * k0 + n01 * k1 + n02 * k2 + n03 * k3 + n04 * k4
        w1 = n01 * k0 + n11 * k1 + n12 * k2 + n13 * k3 + n14 * k4
        w2 = n02 * k0 + n12 * k1 + n22 * k2 + n23 * k3 + n24 * k4
        w3 = n03 * k0 + n13 * k1 + n23 * k2 + n33 * k3 + n34 * k4
        w4 = n04 * k0 + n14 * k1 + n24 * k2 + n34 * k3 + n44 * k4
        d = weights[i] + k0 * w0 + k1 * w1 + k2 * w2 + k3 * w3 + k4 * w4
        # r ← r + Zᵀ u,  N ← N - W Z - Zᵀ Wᵀ + D Zᵀ Z
        r0, r2, r4 = r0 + u, r2 + u, r4 + u
        n00, n22, n44 = n00 + d - 2 * w0, n22 + d - 2 * w2, n44 + d - 2 * w4
        n02, n04, n24 = n02 + d - w0 - w2, n04 + d - w0 - w4, n24 + d - w2 - w4
        n01, n12, n14 = n01 - w1, n12 - w1, n14 - w1
        n03, n23, n34 = n03 - w3, n23 - w3, n34 - w3
        scores[LEVEL, i], information[LEVEL, i] = r0, n00
        scores[SLOPE, i], information[SLOPE, i] = r1, n11
        scores[WANDER, i], information[WANDER, i] = r2, n22
        scores[STEP, i], information[STEP, i] = r0 - pole * r4, n00 - pole * (2 * n04 - pole * n44)
        scores[WHITE, i], information[WHITE, i] = u, d
        # r ← Tᵀ r,  N ← Tᵀ N T, one block of T at a time.
        h = dt[i]
        r1, r2, r3, r4 = r1 + h * r0, first * r2 + r3, second * r2, pole * r4
        n11 += h * (2 * n01 + h * n00)
        n01, n12, n13, n14 = n01 + h * n00, n12 + h * n02, n13 + h * n03, n14 + h * n04
        n02, n03 = first * n02 + n03, second * n02
        n12, n13 = first * n12 + n13, second * n12
        n24, n34 = first * n24 + n34, second * n24
        lagged = first * n22 + n23
        n22, n23, n33 = first * (lagged + n23) + n33, second * lagged, second**2 * n22
        n04, n14, n24, n34, n44 = pole * n04, pole * n14, pole * n24, pole * n34, pole**2 * n44
