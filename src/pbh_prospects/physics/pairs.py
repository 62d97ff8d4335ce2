"""An observable as a weighted sum of merger rates over pairs of bins and times."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from pbh_prospects.physics.mass_function import Bins, MassFunction
from pbh_prospects.physics.units import Array, Indices

RateModel = Callable[[MassFunction, Indices, Indices, Array], Array]
"""(mass function, i, j, t) -> the rate of each ordered pair (i, j), i <= j, in Gpc⁻³ yr⁻¹.

i and j have shape (pairs, 1); t, in years, and the result have shape (pairs, times).
"""


def all_pairs(bins: Bins) -> tuple[Indices, Indices]:
    i, j = np.triu_indices(len(bins))
    return i, j


def dp_pairs(bins: Bins) -> tuple[Indices, Indices]:
    """The pairs whose lighter member is in the window."""
    i, j = all_pairs(bins)
    return i[bins.in_dp[i]], j[bins.in_dp[i]]


def gauss_legendre(low: Array, high: Array, order: int) -> tuple[Array, Array]:
    """Nodes and weights, of shape (intervals, order), for each interval."""
    nodes, weights = np.polynomial.legendre.leggauss(order)
    half = (high - low)[:, None] / 2
    return low[:, None] + half * (nodes + 1), half * weights


@dataclass(frozen=True, eq=False)
class Response:
    """How much of an observable a unit merger rate makes, for pairs i <= j at times `time`.

    It depends on the bins and not on their weights. A pair may be listed more than once.
    """

    i: Indices
    j: Indices
    time: Array
    weight: Array

    @classmethod
    def over_ordered_pairs(cls, i: Indices, j: Indices, time: Array, weight: Array) -> Self:
        """Count (j, i) beside (i, j), as the paper's integrals do."""
        return cls(i, j, time, weight * np.where(i == j, 1, 2)[:, None])

    @classmethod
    def at_one_time(cls, i: Indices, j: Indices, time: float, weight: Array | float = 1.0) -> Self:
        ones = np.ones((len(i), 1))
        return cls.over_ordered_pairs(i, j, time * ones, np.reshape(weight, (-1, 1)) * ones)

    def select(self, keep: NDArray[np.bool_]) -> Self:
        return type(self)(self.i[keep], self.j[keep], self.time[keep], self.weight[keep])

    def total(self, mass_function: MassFunction, rate_model: RateModel) -> float:
        filled = mass_function.weights > 0
        part = self.select(filled[self.i] & filled[self.j])
        if len(part.i) == 0:
            return 0.0
        rates = rate_model(mass_function, part.i[:, None], part.j[:, None], part.time)
        return float((part.weight * rates).sum())
