"""Linear conditions that hold for every mass function in a box (docs/methods/proofs.md).

A row has the coefficients of f, n and u, then those of the place from 0 to 1 along each side of
the box, and last the value that their sum may not pass. g is f + σ.
"""

from math import log, sqrt

import numpy as np

from pbh_prospects.physics.rates.early_binaries import SIGMA_M
from pbh_prospects.physics.units import Array

TIES = 16
"""The number of rows that `ties` gives."""


def conditions(box: Array) -> Array:
    """On (f, n, u) alone. u = inertia/g is convex in f: under a chord, above a tangent."""
    (_, f0, c0, i0), (_, f1, c1, i1) = box[:, :4].tolist()
    g0, g1 = f0 + SIGMA_M, f1 + SIGMA_M
    most_n, most_u, slope = c1 * g1, i1 / g0, i0 / (i1 * g1)
    return np.array(
        [
            [1 / f1, 0, 0, 0, 0, 0, 0, 1],
            [-1 / f1, 0, 0, 0, 0, 0, 0, -f0 / f1],
            [-1 / g1, 1 / most_n, 0, 0, 0, 0, 0, SIGMA_M / g1],
            [c0 / most_n, -1 / most_n, 0, 0, 0, 0, 0, -c0 * SIGMA_M / most_n],
            [1 / g1, 0, 1 / most_u, 0, 0, 0, 0, (g0 + f1) / g1],
            [-slope, 0, -1 / most_u, 0, 0, 0, 0, slope * (SIGMA_M - 2 * sqrt(g0 * g1))],
        ]
    )


def tangents(low: float, high: float) -> list[tuple[float, float]]:
    """Lines under (low/high)^(1 - place), each as its value at place 0 and its slope."""
    width, least = log(high / low), low / high
    touching = ((0.0, least), (0.5, sqrt(least)), (1.0, 1.0))
    return [(there * (1 - width * at), there * width) for at, there in touching]


def ties(box: Array) -> Array:
    """Between (f, n, u) and the places along the sides.

    f and the inertia are exponential in their places, so they lie between tangents and a chord.
    The products n = crowding·g and inertia = u·g lie between McCormick's planes.
    """
    (_, f0, c0, i0), (_, f1, c1, i1) = box[:, :4].tolist()
    g0, g1 = f0 + SIGMA_M, f1 + SIGMA_M
    rows = [[-1 / f1, 0, 0, 0, slope, 0, 0, -start] for start, slope in tangents(f0, f1)]
    rows.append([1 / f1, 0, 0, 0, f0 / f1 - 1, 0, 0, f0 / f1])
    for sign, c, f in ((1, c0, f0), (1, c1, f1), (-1, c0, f1), (-1, c1, f0)):
        g, per = f + SIGMA_M, sign / (c1 * g1)
        rows.append([per * c, -per, 0, 0, 0, per * g * (c1 - c0), 0, per * (c * f - c0 * g)])
    u0, u1 = i0 / g1 / i1, 1 / g0  # in units of i1
    for u, f in ((u0, f0), (u1, f1)):
        rows.append([u, 0, (f + SIGMA_M) / i1, 0, 0, 0, i0 / i1 - 1, u * f + i0 / i1])
    for start, slope in tangents(i0, i1):
        for u, f in ((u0, f1), (u1, f0)):
            rows.append([-u, 0, -(f + SIGMA_M) / i1, 0, 0, 0, slope, -u * f - start])
    return np.array(rows)


def chords(slopes: Array) -> Array:
    """For each row of slopes, the row that puts a sum under the chord of e^t. It has only the
    coefficients of the places, and the value."""
    reach = np.abs(slopes).sum(axis=1) + 1e-12
    rise, rows = np.sinh(reach) / reach, np.empty((len(slopes), 5))
    rows[:, :-1] = slopes * (-2 * rise[:, None])
    rows[:, -1] = np.cosh(reach) - slopes.sum(axis=1) * rise
    return rows
