"""What is asked at one point, and an answer to it."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from pbh_prospects.physics.mass_function import Bins
from pbh_prospects.physics.units import Array

KINDS = (("min", False), ("min", True), ("max", False), ("max", True))


class Problem(NamedTuple):
    sense: str
    constrained: bool
    r_dp: float
    f_pbh: float

    @property
    def sign(self) -> float:
        return 1.0 if self.sense == "min" else -1.0

    @property
    def window_total(self) -> float:
        return self.r_dp * self.f_pbh

    @property
    def outside_total(self) -> float:
        return (1 - self.r_dp) * self.f_pbh

    def rescale(self, bins: Bins, weights: Array, floor: float = 0.0) -> Array:
        """Scale each group to its total. No bin gets less than `floor` of its group.

        A group that is empty, as the outer one is at r_DP = 1, is filled evenly.
        """
        result = np.empty(len(bins))
        in_dp = bins.in_dp
        for group, total in ((in_dp, self.window_total), (~in_dp, self.outside_total)):
            part = weights[group]
            part = np.maximum(part, floor * part.sum()) if part.any() else part + 1
            result[group] = part / part.sum() * total
        return result


def problems_at(r_dp: float, f_pbh: float) -> list[Problem]:
    return [Problem(sense, constrained, float(r_dp), float(f_pbh)) for sense, constrained in KINDS]


class Solution(NamedTuple):
    """The best allowed state seen or, failing that, the one nearest to being allowed.

    `excess` is 0 if it is allowed, and otherwise by how much it passes its worst limit, relatively.
    """

    problem: Problem
    weights: Array
    rate: float
    excess: float

    @property
    def feasible(self) -> bool:
        return self.excess == 0


def best_of(solutions: Iterable[Solution]) -> Solution:
    return min(solutions, key=lambda found: (found.excess, found.problem.sign * found.rate))
