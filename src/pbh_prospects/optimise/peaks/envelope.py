"""Bounds on every pair's rate in a box, each a constant times e^-t (docs/methods/proofs.md).

A box's sides are measured in ln f_DP, ln f, the crowding and ln inertia, and each is scaled to
run from -1 to 1. t is linear in them: its `slopes` may be anything, and the bounds are closest
if they are those of the pairs that matter.
"""

from math import log
from typing import NamedTuple

import numpy as np

from pbh_prospects.optimise.peaks.box import CROWDING, F_DP, INERTIA, F, Scope
from pbh_prospects.optimise.peaks.lattice_problem import LatticeModel
from pbh_prospects.optimise.peaks.lines import ENDS, Lines, shared_lines
from pbh_prospects.physics.rates.early_binaries import SIGMA_M
from pbh_prospects.physics.rates.hutsi_2021 import ORDER, Neighbours
from pbh_prospects.physics.units import Array, Indices

CURVATURE = {F: 1.5 * ORDER, INERTIA: ORDER / 4}
"""The second derivatives of ln `s1_factor` in ln f and in ln inertia never pass these."""
STEEP = 1.0
"""A greater slope is left out: e^t would be too far from any straight line."""
UNDERFLOW = 800.0
"""exp(-M c) is zero in floating point if M c is greater."""


class Tilted(NamedTuple):
    """For some observables: `values` times e^-t bound the rates of their pairs throughout a box.

    `slopes` has the axes (observable, side). `errors`, with the side first, estimates what each
    side's width costs each value, in its logarithm.
    """

    values: Array
    slopes: Array
    errors: Array


class Envelope:
    """In each method, `amounts` or `weights` say which pairs matter. They choose the slopes."""

    def __init__(self, model: LatticeModel) -> None:
        self.model, self._in_f, mass = model, shared_lines(model), model.forms.mass
        self._window_pairs = mass[model.in_dp, None] + mass
        self._powers, self._partners = np.where(model.in_dp, 2.0, 1.0), mass[~model.in_dp]
        self._feels_neighbours = model.feels_neighbours
        self._latest: tuple[bytes, Array] = b"", np.zeros(0)

    def first_box(self, scope: Scope) -> Array:
        """It holds every mass function of the scope that has any mergers in the window."""
        box = scope.box
        if self._feels_neighbours:
            box[1, CROWDING] = UNDERFLOW / self._window_pairs.min()
        return box

    def _lines(self, box: Array, scope: Scope) -> Lines:
        if not self.model.counts_every_hole:
            return self._in_f(*box[:, F].tolist())
        # f is then f_PBH, which is no side of the box, so each line is taken at its worse end.
        observed, *limits = self._in_f(*scope.f_pbh)
        worst = [observed.max(axis=0), *(each.min(axis=0) for each in limits)]
        return Lines(*(np.array([ends] * 2) for ends in worst))

    def observed(self, box: Array, scope: Scope, amounts: Array, power: float) -> Tilted:
        """From above, per share of the window, and times (greatest f_DP / f_DP) to the `power`."""
        ends = self._lines(box, scope).observed[:, None] + power * log(scope.f_dp[1])
        return self._tilted(box, ends, self._window_pairs, self._powers - power, amounts, 1.0)

    def window_limits(self, box: Array, scope: Scope, amounts: Array) -> Tilted:
        """From below, per share of the window."""
        ends = self._lines(box, scope).window
        return self._tilted(box, ends, self._window_pairs, self._powers, amounts, -1.0)

    def surplus(
        self, box: Array, scope: Scope, rate: Tilted, power: float, prices: Array
    ) -> list[Tilted]:
        """From above, the `rate` less each price times each of the window's limits, with its t.

        A pair's rate and its load share their `s1_factor`, so what cancels here has no error.
        """
        lines, slopes = self._lines(box, scope), rate.slopes.T[:, :, None, None]
        ends = lines.window + power * log(box[0, F_DP])
        # The factor that `observed` puts on the rate is put on the loads too, over its greatest.
        per_rate = (ends - lines.observed[:, None]).min(axis=0) - power * log(scope.f_dp[1])
        loads = self._tilted(box, ends, self._window_pairs, self._powers - power, None, -1, slopes)
        found = []
        for price in prices:
            spent = price * np.exp(per_rate.clip(-300.0, 300.0))
            values = np.where(spent < 1, rate.values, price * loads.values / spent) * (1 - spent)
            found.append(Tilted(values, rate.slopes, loads.errors))
        return found

    def partner_limits(self, box: Array, scope: Scope, chosen: Indices, weights: Array) -> Tilted:
        """From below, for the pairs of some partners."""
        ends, mass = self._lines(box, scope).partners, self._partners[chosen]
        ends, amounts = ends[:, :, chosen[:, None], chosen], np.outer(weights, weights)
        return self._tilted(box, ends, mass[:, None] + mass, np.zeros(()), amounts, -1.0)

    def cuts(self, box: Array, scope: Scope, weights: Array) -> Tilted:
        """Rows b with b·w <= e^t for all allowed weights w of the partners.

        ln `s1_factor` is concave in M, so a pair's is at least the mean of its members' own.
        """
        ends = 2 * self._lines(box, scope).cuts
        squares = self._tilted(box, ends, 2 * self._partners, np.zeros(()), weights**2, -1.0)
        return Tilted(np.sqrt(squares.values), squares.slopes / 2, squares.errors / 2)

    def _corners(self, box: Array, ends: Array, total_mass: Array) -> Array:
        """`ends` with ln `s1_factor`, but for the crowding, on the axes (f, inertia, ...)."""
        if not self._feels_neighbours:
            return np.stack([ends, ends], axis=1)
        if total_mass is not self._window_pairs:
            return ends[:, None] + self._s1_factor(box, total_mass)
        if self._latest[0] != box.tobytes():  # the rate and each limit ask for the same
            self._latest = box.tobytes(), self._s1_factor(box, total_mass)
        return ends[:, None] + self._latest[1]

    def _s1_factor(self, box: Array, total_mass: Array) -> Array:
        s1_factor = [
            self.model.rate.s1_factor(total_mass, Neighbours(f, 0, i / (f + SIGMA_M)))
            for f in box[:, F].tolist()
            for i in box[:, INERTIA].tolist()
        ]
        return np.log(s1_factor).reshape(2, 2, 1, *total_mass.shape)

    def _tilted(
        self,
        box: Array,
        ends: Array,
        total_mass: Array,
        power: Array,
        amounts: Array | None,
        sign: float,
        slopes: Array | None = None,
    ) -> Tilted:
        """The greatest (`sign` 1) or least (-1) value in the box of each rate times e^t."""
        corners, widths = self._corners(box, ends, total_mass), np.log(box[1] / box[0])
        crowded = total_mass * self._feels_neighbours
        own = np.empty((4, *corners.shape[2:]))
        own[F_DP] = -power * widths[F_DP] / 2
        own[F] = (corners[0] - corners[1]).sum(axis=0) / 4
        own[CROWDING] = crowded * (box[1, CROWDING] - box[0, CROWDING]) / 2
        own[INERTIA] = (corners[:, 0] - corners[:, 1]).sum(axis=0) / 4
        centre = power * np.log(box[:, F_DP]).mean()
        # Each end by itself: in a wide box, a middle and a half-width would cancel.
        sparse, dense = -crowded * box[0, CROWDING], -crowded * box[1, CROWDING]

        bulges = np.zeros((4, *[1] * (own.ndim - 1)))
        for side, curvature in CURVATURE.items():
            bulges[side] = curvature * widths[side] ** 2 / 8 * self._feels_neighbours
        if slopes is None:
            pairs, loudest = (
                tuple(range(-total_mass.ndim, 0)),
                corners[0, 0] + centre + sparse,
            )
            parts = np.exp(loudest - loudest.max(pairs, keepdims=True)) * amounts + 1e-200
            slopes = (own * parts).sum(pairs, keepdims=True) / parts.sum(pairs, keepdims=True)
            slopes[(np.abs(slopes) < 2 * bulges) | (np.abs(slopes) > STEEP)] = 0.0
        # With no slope the rate only falls along a side, so it is extreme at an end.
        bulges = bulges * (slopes != 0)

        tilt = np.multiply.outer(ENDS, slopes[F])[:, None] + np.multiply.outer(
            ENDS, slopes[INERTIA]
        )
        misfit = np.abs(own - slopes)
        worst = (sign * (corners + tilt)).max(axis=(0, 1)) + misfit[F_DP]
        worst += np.maximum(sign * (sparse - slopes[CROWDING]), sign * (dense + slopes[CROWDING]))
        values = np.exp((centre + sign * (worst + bulges.sum(axis=0))).clip(max=300.0))
        return Tilted(values, slopes.reshape(4, -1).T, misfit + slopes**2 / 2 + bulges)
