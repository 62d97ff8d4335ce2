"""Settle what the rate leaves open, so that figures and cross-checks do not depend on the seed."""

import numpy as np

from pbh_prospects.optimise.annealing.objective import assess
from pbh_prospects.optimise.annealing.tabulated import PackedProblem, TabulatedModel
from pbh_prospects.optimise.problem import Solution
from pbh_prospects.physics.constraints.abundance import least_norm_mixture

UNNEEDED = 1e-7
"""A bin is not needed if the rate is no worse than this, relatively, without it."""


def tidy(tabulated: TabulatedModel, packed: PackedProblem, found: Solution) -> Solution:
    """Place the mass below the window by a fixed rule, and empty every bin that is not needed.

    That mass goes into the one bin with the least ‖C‖. If the bounds forbid this, it goes into
    the mixture of bins with the least ‖C‖, and if they forbid that too, it stays where it is.
    """
    if not found.feasible:
        return found
    problem, bins = found.problem, tabulated.bins
    below, home = bins.below, packed.home - tabulated.padding

    def attempt(weights: np.ndarray, loss: float = UNNEEDED) -> bool:
        nonlocal found
        trial = assess(tabulated, packed, problem, problem.rescale(bins, weights))
        if accepted := trial.feasible and problem.sign * (trial.rate / found.rate - 1) <= loss:
            found = trial
        return accepted

    def place_light_mass() -> None:
        weights = np.where(below, 0.0, found.weights)
        light = found.weights[below].sum()
        if light > 0 and not attempt(weights + light * (np.arange(len(bins)) == home)):
            heavier = tabulated.matrix @ weights
            weights[below] = light * least_norm_mixture(
                light * tabulated.matrix[:, below] + heavier[:, None]
            )
            attempt(weights)

    place_light_mass()
    # `home` comes last, since it receives what the bins above the window can spare.
    for index in sorted(range(len(bins)), key=lambda k: (k == home, found.weights[k])):
        weights = found.weights.copy()
        spare, weights[index] = weights[index], 0.0
        if spare == 0 or (
            bins.above[index] and attempt(weights + spare * (np.arange(len(bins)) == home))
        ):
            continue
        # Mass that could as well be above the window as below it stays below.
        is_remainder = index == home and spare > 1e-6 * problem.outside_total
        if weights[bins.in_dp == bins.in_dp[index]].any():
            attempt(weights, -1e-12 if is_remainder else UNNEEDED)
    return found
