"""Each bound's C_j for one smooth shape after another, from a table that is made once."""

from collections.abc import Sequence
from math import floor, hypot
from typing import NamedTuple

import numpy as np

from pbh_prospects.physics.bounds import Bound, bound_matrix
from pbh_prospects.physics.mass_function import MassFunction
from pbh_prospects.physics.units import Array

BLOCK, CELLS = 8.0, 2000
"""The table is made as shapes need it, in blocks of this length in ln m and this many cells."""
MOST_IN_A_CELL = 0.1
"""A shape with more of its mass in one cell's width is too sharp for the table."""


class Shares(NamedTuple):
    """Each bound's C_j, their norm, and that of the parts on the bounds' own data."""

    each: Array
    norm: float
    norm_on_data: float

    @property
    def may_rest_on_ends(self) -> bool:
        """Whether the bounds' continued ends add enough to be worth a closer look."""
        return self.norm_on_data < 0.95 * self.norm or (self.norm_on_data <= 1.01 and self.norm > 1)


class BoundTable:
    def __init__(self, bounds: Sequence[Bound]) -> None:
        self.bounds = bounds
        self._knots = np.log([mass for each in bounds for mass in (*each.data_range, *each.knots)])
        self._blocks: dict[int, tuple[Array, Array]] = {}

    def shares(self, shape: MassFunction) -> Shares:
        each, on_data = self._both(shape).reshape(2, -1)
        return Shares(each, hypot(*each.tolist()), hypot(*on_data.tolist()))

    def _matrix(self, mass: Array) -> Array:
        """`bound_matrix`, and below it the same with nothing past each bound's data."""
        matrix = bound_matrix(self.bounds, mass)
        past = [np.logical_or(*each.past_ends(mass)) for each in self.bounds]
        return np.vstack([matrix, np.where(past, 0.0, matrix)])

    def _both(self, shape: MassFunction) -> Array:
        if shape.smooth:
            edges = np.log(shape.bins.edges)
            most = MOST_IN_A_CELL * shape.f_pbh * np.diff(edges) / (BLOCK / CELLS)
            # Bins that rounding has left with no width hold next to nothing.
            if (shape.weights <= most + 1e-9 * shape.f_pbh).all():
                return self._summed(edges, shape.weights)
        return self._matrix(shape.bins.mass) @ shape.weights

    def _summed(self, edges: Array, weights: Array) -> Array:
        below, above = np.zeros((2, len(edges)))
        np.cumsum(weights, out=below[1:])
        np.cumsum(-weights[::-1], out=above[-2::-1])
        shares = np.zeros(2 * len(self.bounds))
        marks = edges[[0, below.searchsorted(below[-1] / 2), -1]]
        for block in range(floor(edges[0] / BLOCK), floor(edges[-1] / BLOCK) + 1):
            cuts, matrix = self._block(block)
            first, middle, last = cuts.searchsorted(marks).tolist()
            # A running sum keeps the digits of the tail that it starts from.
            for start, stop, running in ((first - 1, middle, below), (middle, last, above)):
                start, stop = max(start, 0), min(stop, len(cuts) - 1)
                if start < stop:
                    total = np.interp(cuts[start : stop + 1], edges, running)
                    shares += matrix[:, start:stop] @ (total[1:] - total[:-1])
        return shares

    def _block(self, block: int) -> tuple[Array, Array]:
        if block not in self._blocks:
            low, high = BLOCK * block, BLOCK * (block + 1)
            knots = self._knots[(self._knots > low) & (self._knots < high)]
            cuts = np.union1d(np.linspace(low, high, CELLS + 1), knots)
            centres = np.exp((cuts[1:] + cuts[:-1]) / 2)
            self._blocks[block] = cuts, self._matrix(centres)
        return self._blocks[block]
