"""Linear conditions that hold for every mass function in a box (docs/methods/proofs.md)."""

import numpy as np

from pbh_prospects.optimise.peaks.box import CROWDING, INERTIA, F
from pbh_prospects.physics.rates.early_binaries import SIGMA_M
from pbh_prospects.physics.units import Array

# A linear form has coefficients of f, n, u, the place from 0 to 1 along each side, and 1.
_F, _N, _U, *_PLACE, _ONE = np.eye(8)
_SOFT_F = _F + SIGMA_M * _ONE


def _rows(*negative: Array) -> Array:
    """Forms that are at most zero, as coefficients and the value that their sum may not pass."""
    return np.array(negative) * np.append(np.ones(7), -1)


def conditions(box: Array) -> Array:
    """On (f, n, u) alone. u = inertia/(f + σ) is convex in f: under a chord, above a tangent."""
    (f0, f1), (c0, c1), (i0, i1) = box.T[[F, CROWDING, INERTIA]].tolist()
    g0, g1 = f0 + SIGMA_M, f1 + SIGMA_M
    middle, u1 = (g0 * g1) ** 0.5, i1 / g0
    return _rows(
        (_F - f1 * _ONE) / f1,
        (f0 * _ONE - _F) / f1,
        (_N - c1 * _SOFT_F) / (c1 * g1),
        (c0 * _SOFT_F - _N) / (c1 * g1),
        (_U - i1 * ((g0 + g1) * _ONE - _SOFT_F) / (g0 * g1)) / u1,
        (i0 * (2 * middle * _ONE - _SOFT_F) / middle**2 - _U) / u1,
    )


def _exponential(low: float, high: float, place: Array) -> tuple[list[Array], Array]:
    """Tangents under low·(high/low)^place, and the chord above it."""
    width = np.log(high / low)
    tangents = [
        low * np.exp(width * at) * (_ONE + width * (place - at * _ONE)) for at in (0, 0.5, 1)
    ]
    return tangents, low * _ONE + (high - low) * place


def _product(a: Array, a_ends: Array, b: Array, b_ends: Array) -> tuple[list[Array], list[Array]]:
    """McCormick's planes under a·b, and above it."""

    def plane(i: int, j: int) -> Array:
        return a_ends[i] * b + b_ends[j] * a - a_ends[i] * b_ends[j] * _ONE

    return [plane(0, 0), plane(1, 1)], [plane(0, 1), plane(1, 0)]


def ties(box: Array) -> Array:
    """Between (f, n, u) and the places along the sides."""
    f, crowding, inertia = box.T[[F, CROWDING, INERTIA]]
    soft = f + SIGMA_M
    under_f, over_f = _exponential(f[0], f[1], _PLACE[F])
    under_i, over_i = _exponential(inertia[0], inertia[1], _PLACE[INERTIA])
    c = crowding[0] * _ONE + (crowding[1] - crowding[0]) * _PLACE[CROWDING]
    under_n, over_n = _product(c, crowding, _SOFT_F, soft)
    under_ug, over_ug = _product(_U, inertia / soft[::-1], _SOFT_F, soft)
    most_n = crowding[1] * soft[1]
    return _rows(
        *((under - _F) / f[1] for under in under_f),
        (_F - over_f) / f[1],
        *((under - _N) / most_n for under in under_n),
        *((_N - over) / most_n for over in over_n),
        *((under - over_i) / inertia[1] for under in under_ug),
        *((under - over) / inertia[1] for under in under_i for over in over_ug),
    )
