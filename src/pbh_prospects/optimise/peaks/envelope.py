"""Bounds on every pair's rate in a box, each a constant times e^-t (docs/methods/proofs.md).

A box's sides are measured in ln f_DP, ln f, the crowding and ln inertia, and each is scaled to
run from -1 to 1. t is linear in them: its `slopes` may be anything, and the bounds are closest
if they are those of the pairs that matter.
"""

from collections.abc import Callable
from functools import cached_property, lru_cache, partial
from math import log
from typing import NamedTuple

import numpy as np

from pbh_prospects.optimise.peaks.box import CROWDING, F_DP, INERTIA, F, Scope
from pbh_prospects.optimise.peaks.lattice_problem import LatticeModel
from pbh_prospects.optimise.peaks.lines import NOTHING, LimitLines, Lines, Stretch, of_suppression
from pbh_prospects.optimise.peaks.ratio import RatioCeiling
from pbh_prospects.physics.rates.early_binaries import SIGMA_M
from pbh_prospects.physics.rates.hutsi_2021 import ORDER, Hutsi2021, Neighbours
from pbh_prospects.physics.units import Array, Indices

CURVATURE = np.array([0.0, 1.5 * ORDER, 0.0, ORDER / 4])
"""The second derivative of ln `s1_factor` along each side never passes this."""
STEEP = 1.0
"""A greater slope is left out: e^t would be too far from any straight line."""
UNDERFLOW = 800.0
"""exp(-M c) is zero in floating point if M c is greater."""


def _log_s1_factor(rate: Hutsi2021, total_mass: Array, f: float, inertia: float) -> Array:
    """With no crowding."""
    return np.log(rate.s1_factor(total_mass, Neighbours(f, 0.0, inertia / (f + SIGMA_M))))


class Pairs:
    """Some pairs in one box, with the parts of their log-rates that all observables share.

    `corners` is ln `s1_factor` with no crowding, on the axes (end of f, end of inertia, pair).
    Each rate is also multiplied by f_DP to the pair's power.
    """

    def __init__(
        self, box: Array, corners: Array, total_mass: Array, powers: Array, bulges: Array
    ) -> None:
        self._corners, self.bulges = corners, bulges
        self._at_f_dp = np.log(box[:, F_DP, None]) * powers
        # Each end by itself: in a wide box, a middle and a half-width would cancel.
        self._at_crowding = -box[:, CROWDING, None] * total_mass
        self.falls = np.empty((4, len(total_mass)))
        """Half of the fall along each side."""
        along, across = corners[0, 0] - corners[1, 1], corners[0, 1] - corners[1, 0]
        self.falls[F], self.falls[INERTIA] = (along + across) / 4, (along - across) / 4
        self.falls[F_DP] = (self._at_f_dp[0] - self._at_f_dp[1]) / 2
        self.falls[CROWDING] = (self._at_crowding[0] - self._at_crowding[1]) / 2
        self._greatest = corners[0, 0] + self._at_crowding[0] + self._at_f_dp[0] - self.falls[F_DP]

    def slopes(self, lines: Array, amounts: Array) -> Array:
        """For each observable, the mean fall of the pairs that make most of it in these amounts."""
        greatest = lines[0] + self._greatest
        greatest -= greatest.max(axis=1, keepdims=True)
        parts = np.exp(np.maximum(greatest, -200.0)) * amounts + 1e-200
        slopes = parts @ self.falls.T
        slopes[:, F] += np.einsum("op,op->o", parts, lines[0] - lines[1]) / 2
        slopes /= parts.sum(axis=1, keepdims=True)
        size = np.abs(slopes)
        slopes[(size < 2 * self.bulges) | (size > STEEP)] = 0.0
        return slopes

    def bound(self, lines: Array, slopes: Array, above: bool) -> "Tilted":
        """The greatest or the least value in the box of each rate times e^t."""
        extreme, along = np.maximum if above else np.minimum, slopes.T[:, :, None]

        def at_ends(ends: Array, side: int) -> Array:
            return extreme(ends[0] - along[side], ends[1] + along[side])

        by_inertia = self._corners.swapaxes(0, 1)[:, :, None]
        logs = at_ends(at_ends(by_inertia, INERTIA) + lines, F)
        logs += at_ends(self._at_f_dp, F_DP)
        logs += at_ends(self._at_crowding, CROWDING)
        # With no slope the rate only falls along a side, so it is extreme at an end.
        logs += ((slopes != 0) @ (self.bulges if above else -self.bulges))[:, None]
        return Tilted(np.exp(np.maximum(logs, NOTHING, out=logs), out=logs), slopes, self, lines)

    def tilted(self, lines: Array, amounts: Array, above: bool) -> "Tilted":
        return self.bound(lines, self.slopes(lines, amounts), above)


class Tilted(NamedTuple):
    """For some observables: `values` times e^-t bound the rates of their `pairs` throughout a box.

    `values` has the axes (observable, pair), and `slopes` (observable, side).
    """

    values: Array
    slopes: Array
    pairs: Pairs
    lines: Array

    def errors(self, places: Indices, parts: Array) -> Array:
        """An estimate of what each side's width costs a sum that has these `parts` at `places`."""
        slopes, lines = self.slopes, self.lines[:, :, places]
        misfit = self.pairs.falls[:, None, places] - slopes.T[:, :, None]
        misfit[F] += (lines[0] - lines[1]) / 2
        curved = slopes**2 / 2 + self.pairs.bulges * (slopes != 0)
        return np.abs(misfit).reshape(4, -1) @ parts.ravel() + parts.sum(axis=1) @ curved


class Envelope:
    """What the boxes of every proof on one lattice share."""

    def __init__(self, model: LatticeModel) -> None:
        self.model, self.lines, mass = model, Lines(model), model.forms.mass
        self.by_ratio = RatioCeiling(model)
        self.partners = mass[~model.in_dp]
        self.window_pairs = (mass[model.in_dp, None] + mass).ravel()
        self.powers = np.tile(np.where(model.in_dp, 2.0, 1.0), model.in_dp.sum())
        every = np.concatenate([self.window_pairs, 2 * self.partners])
        self.at_corner = lru_cache(1024)(partial(_log_s1_factor, model.rate, every))

    def first_box(self, scope: Scope) -> Array:
        """It holds every mass function of the scope that has any mergers in the window."""
        box = scope.box
        if self.model.feels_neighbours:
            box[1, CROWDING] = UNDERFLOW / self.window_pairs.min()
        return box


class InBox:
    """The envelope in one box. `amounts` or `weights` say which pairs matter, to choose slopes.

    The observed rate is taken times (the scope's greatest f_DP / f_DP) to the `power`.
    """

    def __init__(self, envelope: Envelope, box: Array, scope: Scope, power: float) -> None:
        self._envelope, self._box, self._model = envelope, box, envelope.model
        model, count = envelope.model, len(envelope.window_pairs)
        ends = scope.f_pbh if model.counts_every_hole else box[:, F].tolist()
        self._stretch = Stretch.of(model.rate, *ends)
        self._bulges = CURVATURE * np.log(box[1] / box[0]) ** 2 / 8 * model.feels_neighbours
        self._above = self._below = np.zeros(2)
        if not model.feels_neighbours:
            self._above, self._below = of_suppression(model.rate, *ends)
        corners = self._corners(envelope.at_corner, count + len(envelope.partners))
        self._of_window, self._of_partners = corners[:, :, :count], corners[:, :, count:]
        self._top, self._power = scope.f_dp[1], power

    @cached_property
    def _observed(self) -> Pairs:
        return self._in_window(self._envelope.powers - self._power)

    @cached_property
    def _limits(self) -> LimitLines:
        return self._envelope.lines.limits(*self._stretch.rungs)

    @cached_property
    def _window(self) -> Array:
        return self._line(self._limits.window)

    def _in_window(self, powers: Array) -> Pairs:
        return self._pairs(self._of_window, self._envelope.window_pairs, powers)

    def _corners(self, at_corner: Callable[[float, float], Array], count: int) -> Array:
        if not self._model.feels_neighbours:
            return np.zeros((2, 2, count))
        fs, inertias = self._box[:, F].tolist(), self._box[:, INERTIA].tolist()
        return np.array([[at_corner(f, inertia) for inertia in inertias] for f in fs])

    def _pairs(self, corners: Array, total_mass: Array, powers: Array) -> Pairs:
        crowded = total_mass if self._model.feels_neighbours else 0 * total_mass
        return Pairs(self._box, corners, crowded, powers, self._bulges)

    def _line(self, on_ladder: Array, above: bool = False) -> Array:
        lines = self._stretch.part(on_ladder)
        lines += (self._above if above else self._below)[:, None, None]
        if self._model.counts_every_hole:
            # f is then f_PBH, which is no side of the box, so each line is taken at its worse end.
            lines[:] = lines.max(axis=0) if above else lines.min(axis=0)
        return lines

    def observed(self, amounts: Array) -> Tilted:
        """From above, per share of the window."""
        on_ladder = self._envelope.lines.observed(*self._stretch.rungs)
        lines = self._line(on_ladder, above=True) + self._power * log(self._top)
        return self._observed.tilted(lines, amounts, above=True)

    def under_observed(self, amounts: Array) -> Tilted:
        """From below, per product of two weights."""
        lines = self._line(self._envelope.lines.under_observed(*self._stretch.rungs))
        return self._in_window(np.zeros(1)).tilted(lines, amounts, above=False)

    def window_limits(self, amounts: Array) -> Tilted:
        """From below, per share of the window."""
        pairs = self._in_window(self._envelope.powers) if self._power else self._observed
        return pairs.tilted(self._window, amounts, above=False)

    def surplus(self, rate: Tilted, prices: Array) -> tuple[Array, Tilted]:
        """From above, the `rate` less each price times each of the window's limits, with its t.

        A pair's rate and its load share their `s1_factor`, so what cancels here has no error.
        The bound on the loads that goes into it comes second.
        """
        # The factor that `observed` puts on the rate is put on the loads too, over its greatest.
        lines = self._window + self._power * log(self._box[0, F_DP])
        loads = self._observed.bound(lines, rate.slopes.repeat(lines.shape[1], 0), above=False)
        ratios = lines - rate.lines
        # Lowered a little, since 1 - spent has no digits where the two nearly cancel.
        per_rate = np.exp(np.minimum(ratios[0], ratios[1]).clip(-300.0, 300.0) - 1e-10)
        left = 1 - np.multiply.outer(prices, per_rate)
        return left * np.where(left > 0, rate.values, loads.values / per_rate), loads

    def partner_limits(self, chosen: Indices, weights: Array) -> Tilted:
        """From below, for every ordered pair of some partners."""
        mass = self._envelope.partners[chosen]
        total = (mass[:, None] + mass).ravel()
        corners = self._corners(partial(_log_s1_factor, self._model.rate, total), len(total))
        places = self._envelope.lines.cuts.pair[chosen[:, None], chosen].ravel()
        lines = self._line(self._limits.partners[:, :, places])
        pairs = self._pairs(corners, total, np.zeros(1))
        return pairs.tilted(lines, (weights[:, None] * weights).ravel(), above=False)

    def squared_cuts(self, weights: Array) -> Tilted:
        """The squares of rows b with b·w <= e^(t/2), for all allowed weights w of the partners.

        ln `s1_factor` is concave in M, so a pair's is at least the mean of its members' own.
        """
        pairs = self._pairs(self._of_partners, 2 * self._envelope.partners, np.zeros(1))
        return pairs.tilted(self._line(self._limits.cuts), weights**2, above=False)
