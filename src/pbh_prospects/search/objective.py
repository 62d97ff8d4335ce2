"""The compiled rate, bounds and energy. Tests hold them equal to the plain physics."""

from math import exp, log, sqrt

import numpy as np

from pbh_prospects.physics.units import Array
from pbh_prospects.search.compiling import inlined, kernel
from pbh_prospects.search.landscape import ALLOWED, TABLE_ERROR, Landscape, Terrain
from pbh_prospects.search.pair_table import pair_sum
from pbh_prospects.search.problem import Problem, Solution
from pbh_prospects.search.vectors import LANES, larger, load, spread, store, total


@inlined
def dot(t: Terrain, left: Array, right: Array) -> float:
    result = spread(0.0)
    for start in range(0, t.layout.slots, LANES):
        result = result + load(left, start) * load(right, start)
    return total(result)


@inlined
def copy(t: Terrain, source: Array, target: Array) -> None:
    for start in range(0, t.layout.slots, LANES):
        store(target, start, load(source, start))


@inlined
def scale_groups(t: Terrain, weights: Array, floor: float) -> None:
    """`Problem.rescale` in place. Scaling both groups is cheaper than asking which one changed."""
    inside = spread(1 / (dot(t, weights, t.in_window) + 1e-300))
    outside = spread(1 / (dot(t, weights, t.outside) + 1e-300))
    for start in range(0, t.layout.slots, LANES):
        in_window, not_in_window = load(t.in_window, start), load(t.outside, start)
        share = load(weights, start) * (inside * in_window + outside * not_in_window)
        group = spread(t.window_total) * in_window + spread(t.outside_total) * not_in_window
        store(weights, start, larger(share, spread(floor)) * group)


@inlined
def observed_rate(t: Terrain, weights: Array) -> float:
    rows = t.layout.window_start, t.layout.window_stop, t.layout.slots
    return pair_sum(t.observed, weights, t.number, t.density, rows)


@inlined
def background(t: Terrain, weights: Array) -> float:
    """Ω_GW over its limit."""
    rows = t.first_background_row, t.layout.slots, t.layout.slots
    return pair_sum(t.background, weights, t.number, t.density, rows)


@inlined
def bound_shares(t: Terrain, weights: Array, start: int) -> Array:
    """C_j for the vector of bounds that begins at `start` in `t.bounds`."""
    shares = spread(0.0)
    for slot in range(t.layout.first, t.layout.slots):
        shares = shares + spread(weights[np.uint64(slot)]) * load(t.bounds, start + slot * LANES)
    return shares


@inlined
def norm(t: Terrain, weights: Array) -> float:
    squares = spread(0.0)
    start = 0
    while start < len(t.bounds):
        shares = bound_shares(t, weights, start)
        squares = squares + shares * shares
        start += LANES * t.layout.slots
    return sqrt(total(squares))


@inlined
def excess(t: Terrain, weights: Array, enough: float) -> float:
    """0 if the weights are allowed, else max(‖C‖, Ω/Ω_max)/ALLOWED - 1.

    Each sum is skipped where its linear ceiling shows that it cannot matter. Once the excess is
    past `enough`, the caller will reject the state, so the rest is skipped too.
    """
    if not t.constrained:
        return 0.0
    worst = ALLOWED
    if dot(t, t.norm_ceiling, weights) > worst:
        worst = max(worst, norm(t, weights))
    if worst <= (1 + enough) * ALLOWED and dot(t, t.background_ceiling, weights) > worst:
        worst = max(worst, background(t, weights))
    return (worst - ALLOWED) * (1 / ALLOWED)


@inlined
def penalty(over: float, stiffness: float) -> float:
    """ln(1 + (β/T) 𝒫), with 𝒫 = exp(over) - 1 and β/T = `stiffness`, without overflow."""
    if over == 0:
        return 0.0
    return over + log(stiffness + (1 - stiffness) * exp(-over))


@inlined
def improves(sign: float, rate: float, over: float, best_rate: float, best_over: float) -> bool:
    """The order of `problem.best_of`."""
    return over < best_over or (over == best_over and sign * rate < sign * best_rate)


@kernel
def measure(t: Terrain, weights: Array) -> tuple[float, float, float, float]:
    """The observed rate, the excess, ‖C‖ and Ω/Ω_max of padded weights."""
    return (
        observed_rate(t, weights),
        excess(t, weights, np.inf),
        norm(t, weights),
        background(t, weights),
    )


def assess(landscape: Landscape, terrain: Terrain, problem: Problem, weights: Array) -> Solution:
    """Weights that already have the problem's totals, as a solution."""
    rate, over, _, _ = measure(terrain, landscape.padded(weights))
    # A little of the margin in ALLOWED is left for rounding and for `tidy`.
    return Solution(problem, weights, rate, over if over > TABLE_ERROR / 2 else 0.0)
