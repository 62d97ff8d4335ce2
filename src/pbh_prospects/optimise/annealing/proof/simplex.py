"""The highest point of the lowest of several planes over the unit cube, by the dual simplex method.

A proof solves some million of these programmes, of ten variables each, from inside a kernel; a
library solver takes a hundred times as long to call. Nothing rests on this one being right: any
mixture of the planes gives a valid ceiling, and `mix` works that out afresh.
"""

from typing import NamedTuple

import numpy as np

from pbh_prospects.optimise.annealing.compiled.compiling import helper
from pbh_prospects.physics.units import Array, Indices

MOST_CUTS = 48


class Programme(NamedTuple):
    """Maximise h subject to h <= cuts[k, :n]·y + cuts[k, n] and 0 <= y <= 1.

    Constraint c is y_c >= 0 for c < n, y_{c-n} <= 1 for c < 2n, and then cut c - 2n.
    """

    cuts: Array
    size: Array  # of each cut's slopes, to compare violations
    vertex: Array  # (y, h)
    basis: Indices
    edges: Array  # the columns of the inverse of the basis, as rows
    duals: Array
    pivots: Array
    mixture: Array


def new_programme(variables: int) -> Programme:
    n = variables + 1
    return Programme(
        cuts=np.zeros((MOST_CUTS, n)),
        size=np.zeros(MOST_CUTS),
        vertex=np.zeros(n),
        basis=np.zeros(n, np.int64),
        edges=np.zeros((n, n)),
        duals=np.zeros(n),
        pivots=np.zeros(n),
        mixture=np.zeros(n),
    )


@helper
def reset(lp: Programme, ceiling: float) -> None:
    """Start again at y = 0, with h <= `ceiling` as cut 0."""
    n = len(lp.vertex) - 1
    for r in range(n + 1):
        for c in range(n + 1):
            lp.edges[r, c] = 0.0
        # Small unequal duals keep the method from cycling.
        lp.edges[r, r], lp.duals[r], lp.basis[r] = -1.0, 1e-7 * (1 + 0.37 * r), r
        lp.vertex[r] = lp.cuts[0, r] = 0.0
    lp.edges[n, n], lp.duals[n], lp.basis[n] = 1.0, 1.0, 2 * n
    lp.vertex[n] = lp.cuts[0, n] = ceiling
    lp.size[0] = 1.0


@helper
def optimise(lp: Programme, cuts: int) -> None:
    """Go on from the present vertex until none of the first `cuts` cuts is violated."""
    n = len(lp.vertex) - 1
    for _ in range(10 * n):
        entering, worst, violation = -1, 1e-9, 0.0
        for v in range(n):
            beyond = max(-lp.vertex[v], lp.vertex[v] - 1)
            if beyond > worst:
                entering, worst, violation = (v if lp.vertex[v] < 0 else n + v), beyond, beyond
        for k in range(cuts):
            beyond = lp.vertex[n] - lp.cuts[k, n]
            for v in range(n):
                beyond -= lp.cuts[k, v] * lp.vertex[v]
            if beyond > worst * lp.size[k]:
                entering, worst, violation = 2 * n + k, beyond / lp.size[k], beyond
        if entering < 0:
            return

        leaving, least = -1, np.inf
        for r in range(n + 1):
            if entering < 2 * n:
                pivot = -lp.edges[r, entering] if entering < n else lp.edges[r, entering - n]
            else:
                pivot = lp.edges[r, n]
                for v in range(n):
                    pivot -= lp.cuts[entering - 2 * n, v] * lp.edges[r, v]
            lp.pivots[r] = pivot
            if pivot > 1e-11 and lp.duals[r] < least * pivot:
                leaving, least = r, lp.duals[r] / pivot
        if leaving < 0:
            return

        for c in range(n + 1):
            lp.edges[leaving, c] /= lp.pivots[leaving]
            lp.vertex[c] -= violation * lp.edges[leaving, c]
        for r in range(n + 1):
            if r != leaving:
                lp.duals[r] = max(0.0, lp.duals[r] - least * lp.pivots[r])
                for c in range(n + 1):
                    lp.edges[r, c] -= lp.pivots[r] * lp.edges[leaving, c]
        lp.duals[leaving], lp.basis[leaving] = least, entering


@helper
def mix(lp: Programme) -> float:
    """Average the cuts by their duals into `lp.mixture`, and return its maximum on the cube."""
    n = len(lp.vertex) - 1
    weight = 0.0
    for c in range(n + 1):
        lp.mixture[c] = 0.0
    for r in range(n + 1):
        if lp.basis[r] >= 2 * n and 0 < lp.duals[r] < np.inf:
            weight += lp.duals[r]
            for c in range(n + 1):
                lp.mixture[c] += lp.duals[r] * lp.cuts[lp.basis[r] - 2 * n, c]
    if weight == 0:
        return np.inf
    ceiling = 0.0
    for c in range(n + 1):
        lp.mixture[c] /= weight
        ceiling += lp.mixture[c] if c == n else max(0.0, lp.mixture[c])
    # A sum that has overflowed, or has lost a NaN in `max`, bounds nothing.
    for c in range(n + 1):
        if not abs(lp.mixture[c]) < np.inf:
            return np.inf
    return ceiling
