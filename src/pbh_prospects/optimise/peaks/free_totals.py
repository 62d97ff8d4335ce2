"""The search's problem when neither f_DP nor f_PBH is given, and no neighbour rule is used."""

from dataclasses import dataclass
from functools import cached_property
from math import nan
from typing import Literal, NamedTuple, Self

import numpy as np

from pbh_prospects.optimise.peaks.forms import Block
from pbh_prospects.optimise.peaks.lattice_problem import (
    ALLOWED,
    LatticeModel,
    LatticeProblem,
    Values,
)
from pbh_prospects.optimise.problem import Problem, Solution
from pbh_prospects.physics.units import Array, Indices


@dataclass(frozen=True, eq=False)
class WholeLattice(LatticeModel):
    """Every mass has a weight of its own and counts as a neighbour. There is no light mass."""

    @classmethod
    def of(cls, model: LatticeModel) -> Self:
        return cls(model.bins, model.matrix, model.rate, model.responses, model.bands)

    @property
    def counts_every_hole(self) -> bool:
        """f is the sum of the weights, and no f_PBH stands in for it."""
        return False

    @cached_property
    def first(self) -> int:
        return 0

    @cached_property
    def light_mixture(self) -> Array:
        return np.zeros(0)

    def light_background(self, f_pbh: float) -> Array:
        return np.zeros(len(self.bins))


class Goal(NamedTuple):
    """The most mergers, the least f_DP with `level` mergers a year, or the largest f_DP."""

    kind: Literal["most mergers", "least f_DP", "largest f_DP"]
    level: float = 0.0

    @property
    def problem(self) -> Problem:
        return Problem("min" if self.kind == "least f_DP" else "max", True, nan, nan)

    def arranged(self, physics: Values, f_dp: Values, f_pbh: Values) -> Values:
        """What is optimised, and then every load that may not pass 1.

        `physics` has the observed rate, the limits and ‖C‖². f_PBH is one more load, and so is
        the level over the rate.
        """
        rate, slope = physics.values[:1] + 1e-100, physics.gradients[:1]
        parts = [
            Values(rate, slope) if self.kind == "most mergers" else f_dp,
            Values(physics.values[1:], physics.gradients[1:]),
            Values(f_pbh.values**2, 2 * f_pbh.values * f_pbh.gradients),
        ]
        if self.kind == "least f_DP":
            parts.append(Values(self.level / rate, -self.level / rate**2 * slope))
        return Values(*map(np.concatenate, zip(*parts, strict=True)))


class FreeTotals(LatticeProblem):
    """The `rate` of its solutions is what the goal optimises, which may be f_DP."""

    model: WholeLattice

    def __init__(self, model: WholeLattice, goal: Goal) -> None:
        super().__init__(model, goal.problem)
        self.goal, self.most = goal, model.most_by_bounds.clip(max=1.0)

    def _complete(self, places: Indices, weights: Array, values: Array, gradients: Array) -> Values:
        columns, inside = self.model.matrix[:, places], 1 - self.outside[None, places]
        shares, ones = columns @ weights, np.ones_like(inside)
        physics = Values(
            np.concatenate([values, [shares @ shares]]),
            np.concatenate([gradients, [2 * shares @ columns]]),
        )
        return self.goal.arranged(
            physics, Values(inside @ weights, inside), Values(ones @ weights, ones)
        )

    def with_totals(self, weights: Array) -> Array:
        """The weights as they are, but for a trace in the window if that is empty."""
        if weights[self.model.in_dp].any():
            return weights
        return np.where(self.model.in_dp, 1e-12 * self.most, weights)

    def solution(self, weights: Array) -> Solution:
        filled = np.flatnonzero(weights)
        block = Block(self.model.forms, filled, filled)
        goal, *loads = self.evaluate(block, filled, weights[filled]).values.tolist()
        return Solution(self.problem, weights, goal, max(0.0, max(loads) / ALLOWED - 1))
