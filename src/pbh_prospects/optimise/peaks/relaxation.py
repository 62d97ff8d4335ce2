"""A floor under the observed rate of every allowed mass function in a box (docs/methods/proofs.md).

A box has a range for each of f_DP, f, the crowding n/(f + σ) and the inertia u (f + σ). Every
pair's rate falls as the last three grow, so its value at their upper ends is a floor. What is
left is quadratic in the weights, and is relaxed to a linear programme. A last range, of how far
the window's weight leans towards its heavy end, tightens that.
"""

from typing import NamedTuple

import numpy as np

from pbh_prospects.optimise.peaks.box import CROWDING, F_DP, INERTIA, F, Scope, caps_in
from pbh_prospects.optimise.peaks.forms import Block
from pbh_prospects.optimise.peaks.lattice_problem import LatticeModel
from pbh_prospects.optimise.peaks.programme import STEEPEST, Planes, Programmes
from pbh_prospects.physics.rates.early_binaries import SIGMA_M
from pbh_prospects.physics.rates.hutsi_2021 import Neighbours
from pbh_prospects.physics.units import Array

LEAN = 4
TANGENTS, MOST_CUTS = 24, 6


class Floor(NamedTuple):
    """`value` is in units of the rate to be proven. The rest is where the programme ended:
    the neighbours' weights, and what stands for the products of the window's."""

    value: float
    weights: Array
    products: Array
    basis: object


class Relaxation:
    """The programmes of one proof.

    Their unknowns run from 0 to 1: each lattice mass's weight over its cap, then x_ij for the
    product of two such in the window, then two sums that the tangents share.
    """

    def __init__(self, model: LatticeModel, scope: Scope, programmes: Programmes) -> None:
        self.model, self.scope, self._programmes = model, scope, programmes
        window, size = np.flatnonzero(model.in_dp), len(model.bins)
        self._block = Block(model.forms, window, np.arange(len(model.in_dp)))
        self._window, self._others = window, np.flatnonzero(~model.in_dp)
        self._in_dp = model.bins.in_dp
        self._i, self._j = np.triu_indices(len(window))
        self._x = slice(size, size + len(self._i))
        self._orders = np.where(self._i == self._j, 1.0, 2.0)
        self._width = self._x.stop + 2
        mass = model.forms.mass[window]
        self.leaning = (mass / mass[-1]) ** 1.2
        """a, whose mean over the window is the lean. The rates are close to (a·y)²."""
        self._squared = self._orders * self.leaning[self._i] * self.leaning[self._j]
        self._tangents = self._tangent_rows()
        self._moments = np.pad(model.moments, ((0, 0), (model.first, 0)))
        self._planes = Planes(model.matrix)

    def neighbours_at(self, corner: Array) -> Neighbours:
        f, crowding, inertia = corner[[F, CROWDING, INERTIA]].tolist()
        near = Neighbours(f, crowding * (f + SIGMA_M), inertia / (f + SIGMA_M))
        return self.model.felt(near, self.scope.f_pbh[1])

    def _on_weights(self, coefficients: Array, most: Array | float) -> Array:
        """Rows are coefficients, then the value that their sum may not pass."""
        coefficients = np.atleast_2d(coefficients)
        rows = np.zeros((len(coefficients), self._width + 1))
        rows[:, : self._x.start], rows[:, -1] = coefficients, most
        return rows

    def _times_each_weight(self, coefficients: Array, most: float) -> Array:
        """Σ_j c_j y_j <= most over the window, multiplied by each y_i in it."""
        rows = self._on_weights(-most * np.eye(self._x.start)[self._in_dp], 0.0)
        columns = np.arange(self._x.start, self._x.stop)
        rows[self._i, columns], rows[self._j, columns] = (
            coefficients[self._j],
            coefficients[self._i],
        )
        return rows

    def _tangent_rows(self) -> Array:
        """Σ a_i a_j x_ij = (a·y)² lies above its tangents."""
        a = self.leaning
        touch = np.geomspace(a[0], 1, TANGENTS)
        rows = np.zeros((TANGENTS + 2, self._width + 1))
        rows[0, np.flatnonzero(self._in_dp)], rows[0, -3] = a, -1
        rows[1, self._x], rows[1, -2] = -self._squared, 1
        rows[2:, -3], rows[2:, -2], rows[2:, -1] = 2 / touch, -1 / touch**2, 1
        return rows

    def _lean_rows(self, low: float, high: float) -> Array:
        """(a·y - low)(high - a·y) >= 0: the square also lies below its chord."""
        on_weights = np.zeros(self._x.start)
        on_weights[self._in_dp] = self.leaning
        factors, most = (
            np.array([[1.0], [-1.0], [-low - high]]),
            np.array([high, -low, -low * high]),
        )
        rows = self._on_weights(factors * on_weights, most)
        rows[2, self._x] = self._squared
        return rows / np.array([[high], [high], [high**2]])

    def _box_rows(self, low: Array, high: Array, caps: Array) -> list[Array]:
        in_dp, share = self._in_dp.astype(float), low[F_DP] / high[F_DP]
        f, n, u = self._moments * caps
        n_ends = [end[CROWDING] * (end[F] + SIGMA_M) for end in (low, high)]
        u_low, u_high = low[INERTIA] / (high[F] + SIGMA_M), high[INERTIA] / (low[F] + SIGMA_M)
        others = self._others + self.model.first
        n_outside = min(n[others].sum(), (high[F] - low[F_DP]) * self._moments[1, others].max())
        conditions = [
            (in_dp, 1.0),
            (-in_dp, -share),
            (caps / self.scope.f_pbh[1], 1.0),
            (-caps / self.scope.f_pbh[0], -1.0),
            (f / high[F], 1.0),
            (-f / high[F], -low[F] / high[F]),
            (n / n_ends[1], 1.0),
            ((low[CROWDING] * f - n) / n_ends[1], -low[CROWDING] * SIGMA_M / n_ends[1]),
            (-u / u_high, -u_low / u_high),
        ]
        ones, n_inside = np.ones(len(self._window)), n[self._in_dp] / n_ends[1]
        return [
            self._on_weights(*map(np.array, zip(*conditions, strict=True))),
            self._lean_rows(low[LEAN] * share, high[LEAN]),
            self._times_each_weight(ones, 1.0),
            self._times_each_weight(-ones, -share),
            self._times_each_weight(-n_inside, (n_outside - n_ends[0]) / n_ends[1]),
        ]

    def _observable_rows(self, low: Array, high: Array, caps: Array, unit: float) -> Array:
        """Pairs with no member in the window are left out, which only lowers each observable."""
        matrices = self._block.matrices(self.neighbours_at(high))
        matrices[0] /= unit
        others = self._others + self.model.first
        rows = np.zeros((len(matrices), self._width + 1))
        inside = matrices[:, self._i, self._window[self._j]]
        rows[:, self._x] = self._orders * high[F_DP] ** 2 * inside
        # A partner outside is charged as if all of the window were where that costs least.
        rows[:, others] = 2 * low[F_DP] * matrices[:, :, self._others].min(axis=1) * caps[others]
        rows[:, -1] = 1.0
        return rows.clip(max=STEEPEST)

    def floor(self, box: Array, unit: float, basis: object = None) -> Floor:
        """`box` is the lower corner and the upper. With an infinite `unit`, every rate counts as
        zero, so that a floor above zero shows that the box holds nothing allowed."""
        low, high = box
        caps = caps_in(self.model, box, self.scope)
        observed, *limits = self._observable_rows(low, high, caps, unit)
        fixed = [self._tangents, *self._box_rows(low, high, caps)]
        for _ in range(MOST_CUTS):
            planes = self._on_weights((self._planes.rows * caps).clip(max=STEEPEST), 1.0)
            rows = np.vstack(fixed + [*limits, planes] * self.scope.constrained)
            value, point, _, basis = self._programmes.solve(observed[:-1], rows, basis)
            weights = point[: self._x.start] * caps
            if value >= 1 or not (self.scope.constrained and self._planes.cut_off(weights)):
                break
        products = np.zeros((len(self._window),) * 2)
        products[self._i, self._j] = products[self._j, self._i] = point[self._x]
        return Floor(value, weights[self.model.first :], products * high[F_DP] ** 2, basis)
