"""What a proof is about, and the boxes into which it is cut (docs/methods/proofs.md)."""

from math import inf
from typing import NamedTuple, Self

import numpy as np

from pbh_prospects.optimise.peaks.lattice_problem import LatticeModel
from pbh_prospects.optimise.problem import Problem
from pbh_prospects.physics.rates.early_binaries import SIGMA_M
from pbh_prospects.physics.units import Array

F_DP, F, CROWDING, INERTIA = range(4)
"""A box is its lower corner and its upper, in f_DP, f, n/(f + σ) and u (f + σ)."""


class Scope(NamedTuple):
    """Every mass function on the lattice with f_DP and f_PBH in these ranges."""

    f_dp: tuple[float, float]
    f_pbh: tuple[float, float]
    constrained: bool

    @classmethod
    def of(cls, *problems: Problem) -> Self:
        """The least that holds them all."""
        f_dp, f_pbh = [p.window_total for p in problems], [p.f_pbh for p in problems]
        constrained = all(problem.constrained for problem in problems)
        return cls((min(f_dp), max(f_dp)), (min(f_pbh), max(f_pbh)), constrained)

    @property
    def box(self) -> Array:
        return np.array([[self.f_dp[0], 0.0, 0.0, 0.0], [self.f_dp[1], self.f_pbh[1], inf, inf]])


def tightened(model: LatticeModel, box: Array, constrained: bool) -> Array | None:
    """The box without the n and u that no weights with its f and f_DP can have, if any is left."""
    low, high = box = box.copy()
    low[F], high[F_DP] = max(low[F], low[F_DP]), min(high[F_DP], high[F])
    room = max(0.0, high[F] - low[F_DP])
    caps = np.minimum(model.most_by_bounds if constrained else inf, room) * ~model.in_dp
    # The most f and n come from filling the lightest masses first, and the most u the heaviest.
    up, down = ((room - np.cumsum(c) + c).clip(0.0, c) for c in (caps, caps[::-1]))
    window = model.moments[:, model.in_dp]
    most = (model.moments * [up, up, down[::-1]]).sum(axis=1) + high[F_DP] * window.max(axis=1)
    high[F] = min(high[F], most[0])
    least = low[F_DP] * window.min(axis=1)
    low[CROWDING] = max(low[CROWDING], least[1] / (high[F] + SIGMA_M))
    high[CROWDING] = min(high[CROWDING], most[1] / (low[F] + SIGMA_M))
    low[INERTIA] = max(low[INERTIA], least[2] * (low[F] + SIGMA_M))
    high[INERTIA] = min(high[INERTIA], most[2] * (high[F] + SIGMA_M))
    # n u >= f² by Cauchy and Schwarz, and the crowding times the inertia is n u.
    low[CROWDING] = max(low[CROWDING], low[F] ** 2 / high[INERTIA])
    low[INERTIA] = max(low[INERTIA], low[F] ** 2 / high[CROWDING])
    high[F] = min(high[F], (high[CROWDING] * high[INERTIA]) ** 0.5)
    return None if (low > high * (1 + 1e-12)).any() else np.sort(box, axis=0)


def caps_in(model: LatticeModel, box: Array, scope: Scope) -> Array:
    """The greatest weight that each mass of the lattice can have."""
    low, high = box
    f, room = high[F], scope.f_pbh[1] - low[F_DP]
    most = [
        min(f - low[F_DP], room),
        high[CROWDING] * (f + SIGMA_M),
        high[INERTIA] / (low[F] + SIGMA_M),
    ]
    neighbours = (np.array(most)[:, None] / model.moments).min(axis=0)
    caps = np.append(np.full(model.first, room), neighbours).clip(min=0.0)
    if scope.constrained:
        caps = np.minimum(caps, model.most_weight)
    return np.where(model.bins.in_dp, high[F_DP], caps)


def halves(box: Array, side: int, at: float | None = None) -> list[Array]:
    parts = [box.copy(), box.copy()]
    parts[0][0, side] = parts[1][1, side] = at or np.sqrt(box[0, side] * box[1, side])
    return parts
