"""T_ij(S) as piecewise cubics, and the sum over pairs that reads them.

An observable is Σ_{i<=j} min(d_i, d_j)(d_i + d_j) T_ij(S_i). Bins are padded in front to a
whole number of vectors; a padded index is a "slot". Row i is tabulated in x = 1 + S·scale_i, in
cells of an eighth of an octave, so that the leading bits of x are the cell and the rest the place
in it. S depends on i alone, so one cell serves the whole row, a vector of j at a time.
"""

from typing import NamedTuple

import numpy as np

from pbh_prospects.optimise.annealing.compiled.compiling import inlined
from pbh_prospects.optimise.annealing.compiled.vectors import (
    LANES,
    bits_of,
    load,
    smaller,
    spread,
    total,
)
from pbh_prospects.physics.units import Array, Indices

CELLS_AN_OCTAVE = 8
TERMS = 4
_PLACE_BITS = 49  # a float has 52 bits of fraction, and 3 of them pick the cell
_CELL_OF_ONE = 1023 * CELLS_AN_OCTAVE


class PairTable(NamedTuple):
    """Row i of `coefficients` begins at `start[i]`; its axes are (cell, vector, term, lane)."""

    coefficients: Array
    start: Indices
    scale: Array


def cell_edges(cells: int) -> Array:
    """x at the edges of the first `cells` cells."""
    octave, part = np.divmod(np.arange(cells + 1), CELLS_AN_OCTAVE)
    return 2.0**octave * (1 + part / CELLS_AN_OCTAVE)


@inlined
def locate(table: PairTable, row: int, slots: int, s_sum: float) -> tuple[int, float]:
    """Where the row's cell for this S begins, and the place in the cell, from 0 to 1."""
    bits = bits_of(1 + s_sum * table.scale[np.uint64(row)])
    cell = (bits >> _PLACE_BITS) - _CELL_OF_ONE
    place = (bits & ((1 << _PLACE_BITS) - 1)) * (1 / (1 << _PLACE_BITS))
    return table.start[np.uint64(row)] + cell * TERMS * (slots - (row & -LANES)), place


@inlined
def cubic(coefficients: Array, at: int, place: float) -> Array:
    x = spread(place)
    low = load(coefficients, at) + x * load(coefficients, at + LANES)
    high = load(coefficients, at + 2 * LANES) + x * load(coefficients, at + 3 * LANES)
    return low + x * x * high


@inlined
def pair_sum(
    table: PairTable, weights: Array, number: Array, density: Array, rows: tuple[int, int, int]
) -> float:
    """The sum over rows `first` to `stop`. Times the weights, `number` is n and `density` d."""
    first, stop, slots = rows
    result = spread(0.0)
    s_sum = 0.0
    # Unsigned indices spare numba's test for negative ones.
    for row in range(slots - 1, stop - 1, -1):
        s_sum += weights[np.uint64(row)] * number[np.uint64(row)]
    for row in range(stop - 1, first - 1, -1):
        weight = weights[np.uint64(row)]
        s_sum += weight * number[np.uint64(row)]
        at, place = locate(table, row, slots, s_sum)
        own = spread(weight * density[np.uint64(row)])
        column = row & -LANES
        while column < slots:
            other = load(weights, column) * load(density, column)
            result = result + smaller(own, other) * (own + other) * cubic(
                table.coefficients, at, place
            )
            at += TERMS * LANES
            column += LANES
    return total(result)
