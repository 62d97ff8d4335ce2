"""A few peaks whose masses move off the lattice (docs/methods/search.md, "Free masses").

This only proposes masses. They join a lattice, on which a descent works out their weights.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from math import inf
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import approx_fprime, minimize

from pbh_prospects.inputs.model import Model
from pbh_prospects.optimise.peaks.descent import AIM, SOFTENING, goal_and_loads
from pbh_prospects.optimise.peaks.forms import Block, Forms
from pbh_prospects.optimise.peaks.free_totals import Goal
from pbh_prospects.optimise.peaks.lattice_problem import Values
from pbh_prospects.physics.constraints.bounds import Bound, bound_matrix
from pbh_prospects.physics.detection.waveform import chirp_mass
from pbh_prospects.physics.lattice import steps_of, window_steps
from pbh_prospects.physics.mass_function import Bins
from pbh_prospects.physics.rates.hutsi_2021 import Neighbours
from pbh_prospects.physics.units import Array

REACHES = (0.2, 0.1, 0.04)
"""How far a mass may move in ln m, in each round, before the slopes are worked out again."""
PROBE = 0.02
"""The step in ln m for a slope. It is wide, so that the error of an integral does not matter."""
SETTLED = 5e-3
CLEARANCE = 1e-4
"""A pair stays this far inside its band of chirp mass, so that its masses can be rounded."""


class _Count(NamedTuple):
    """The observed rate or a limit: a band of chirp mass of one response, in some unit."""

    response: int
    low: float
    high: float
    unit: float


@dataclass(frozen=True, eq=False)
class FreeMasses:
    """Every mass stays between the same two jumps, and every pair in the same bands.

    All is smooth there. No mass goes below `lightest`.
    """

    model: Model
    bounds: Sequence[Bound]
    lightest: float

    @cached_property
    def _steps(self) -> Array:
        model = self.model
        steps = [step for search in model.searches for step in steps_of(search, model.cosmology)]
        return np.sort([*window_steps(model.settings.bins.window), *steps])

    @cached_property
    def _counts(self) -> list[_Count]:
        model = self.model
        counts = [
            _Count(0, *(model.chirp_mass or (0.0, inf)), 1.0),
            _Count(1, 0.0, inf, model.settings.background.limit),
        ]
        for number, search in enumerate(model.searches, 2):
            counts += [_Count(number, band.low, band.high, band.limit) for band in search.bands]
        return counts

    def on_band_edges(self) -> Array:
        """The masses whose own pairs lie just on either side of the edge of a search's band."""
        bins = self.model.settings.bins
        edges = np.unique([(count.low, count.high) for count in self._counts[2:]])
        mass = np.outer(edges * 2**0.2, [1 - CLEARANCE, 1 + CLEARANCE]).ravel()
        return mass[(mass > bins.window_min) & (mass < bins.heaviest)]

    def moved(self, goal: Goal, mass: Array, weights: Array) -> tuple[Array, Array]:
        """Masses near these that should serve the goal better, and rough weights for them."""
        lower, upper = self._steps.T
        low = np.where(upper <= mass[:, None], upper, self.lightest).max(axis=1)
        high = np.where(lower >= mass[:, None], lower, self.model.settings.bins.heaviest).min(
            axis=1
        )
        for reach in REACHES:
            room = np.log(np.array([low, high]) / mass)
            shift, weights = self._best_shift(goal, mass, weights, room, reach)
            mass = (mass * np.exp(shift)).clip(low, high)
            if np.abs(shift).max() < SETTLED:
                break
        return mass, weights

    def _forms(self, mass: Array) -> Forms:
        """Of the observed rate, the background and each search, with no bands."""
        model, cosmology = self.model, self.model.cosmology
        bins = Bins.of_peaks(mass, model.settings.bins.window)
        responses = [model.volume.response(bins, cosmology), model.observables_on(bins).omega_gw]
        responses += [search.sensitivity(bins, cosmology) for search in model.searches]
        return Forms.of(model.factored_rate, mass, 0, responses)

    def _best_shift(
        self, goal: Goal, mass: Array, weights: Array, room: Array, reach: float
    ) -> tuple[Array, Array]:
        """In ln m, by SLSQP, with each pair's counts and each bound as power laws in the masses."""
        size, window = len(mass), self.model.settings.bins.window
        probe = np.where(room[1] > -room[0], room[1], room[0]).clip(-PROBE, PROBE) * 0.99
        both, places = np.unique([*mass, *(mass * np.exp(probe))], return_inverse=True)
        forms, own, near = self._forms(both), places[:size], Neighbours.of(mass, weights)
        block, matrix = Block(forms, own, own), bound_matrix(self.bounds, both)
        here = block.matrices(near)
        slopes = _slopes(here, Block(forms, places[size:], own).matrices(near), probe[:, None])
        bound_slopes = _slopes(matrix[:, own], matrix[:, places[size:]], probe)

        response, low, high, unit = (
            np.array(c)[:, None, None] for c in zip(*self._counts, strict=True)
        )
        response, chirp = response.ravel(), chirp_mass(mass[:, None], mass)
        counted = ((chirp >= low) & (chirp < high)) / unit
        edges = np.where(here[response] > 0, [low, high], 0.0).reshape(-1, size, size)
        pairs = np.triu_indices(size)
        floors = np.where(edges <= chirp, edges, 0.0).max(axis=0) * (1 + CLEARANCE)
        tops = np.where(edges > chirp, edges, inf).min(axis=0) * (1 - CLEARANCE)
        floors, tops = np.minimum(floors, chirp)[pairs], np.maximum(tops, chirp)[pairs]
        in_dp, no_slopes = (mass >= window[0]) & (mass <= window[1]), np.zeros((1, 0))

        def goal_and_slack(x: Array) -> Array:
            """What is minimised, and then what may not be negative."""
            shift, w = x[:size], x[size:] * weights + 1e-100
            moved, growth = mass * np.exp(shift), slopes * shift[:, None]
            whole = block.matrices(Neighbours.of(moved, w)) * np.exp(growth + growth.swapaxes(1, 2))
            shares = (matrix[:, own] * np.exp(bound_slopes * shift)) @ w
            physics = np.append((whole[response] * counted) @ w @ w, shares @ shares)
            totals = (Values(np.array([total]), no_slopes) for total in (w @ in_dp, w.sum()))
            arranged = goal.arranged(Values(physics, np.zeros((len(physics), 0))), *totals)
            values = goal_and_loads(goal.problem.sign, arranged).values
            values[1:] = np.sqrt(AIM + SOFTENING) - values[1:]
            chirps = chirp_mass(moved[pairs[0]], moved[pairs[1]])
            return np.concatenate([values, 1 - floors / chirps, 1 - chirps / tops])

        x = _minimised(goal_and_slack, [*room.clip(-reach, reach).T, *[(0.0, 10.0)] * size])
        return x[:size], np.where(x[size:] > 1e-6, x[size:] * weights, 0.0)


def _slopes(here: Array, there: Array, step: Array) -> Array:
    """In log-log. Where either value is zero, or there is no room for a step, it is zero."""
    known = (here > 0) & (there > 0) & (np.abs(step) > CLEARANCE)
    return np.log(np.where(known, there, 1) / np.where(known, here, 1)) / np.where(known, step, 1)


def _minimised(goal_and_slack: Callable[[Array], Array], bounds: Sequence[Any]) -> Array:
    """From no shift and the same weights. One evaluation serves the goal and the constraints."""
    start = np.repeat([0.0, 1.0], len(bounds) // 2)

    @cache
    def at(*x: float) -> Array:
        return goal_and_slack(np.array(x))

    @cache
    def jacobian(*x: float) -> Array:
        return approx_fprime(np.array(x), goal_and_slack, 1e-6)

    result = minimize(
        lambda x: at(*x)[0],
        start,
        jac=lambda x: jacobian(*x)[0].copy(),
        method="SLSQP",
        bounds=bounds,
        constraints={
            "type": "ineq",
            "fun": lambda x: at(*x)[1:],
            "jac": lambda x: jacobian(*x)[1:],
        },
        options={"ftol": 1e-7, "maxiter": 50},
    )
    return result.x if at(*result.x)[1:].min() > -0.01 else start
