"""Named mass functions, and the binning of any continuous one."""

from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np

from pbh_prospects.physics.mass_function import Bins, MassFunction, Window
from pbh_prospects.physics.units import Array, Indices

SAMPLES = 20_000
# Coarse bins in each of the three stretches: below, in and above the window.
BINS_AN_E_FOLD, FEWEST_BINS, MOST_BINS = 7, 48, 200


def delta_peaks(masses: Sequence[float], weights: Sequence[float], window: Window) -> MassFunction:
    """One peak is monochromatic, two are dichromatic. Peaks at the same mass are one peak."""
    mass, peak = np.unique(np.asarray(masses, float), return_inverse=True)
    return MassFunction(
        Bins(mass, np.ones(len(mass)), window), np.bincount(peak, weights).astype(float)
    )


def sampled(per_log_mass: Callable[[Array], Array], knots: Array, window: Window) -> MassFunction:
    """df/dln m on very fine bins between the first and last knot, with an edge on every knot.

    Good for anything linear in the weights, such as the bounds. Sums over pairs need `coarsened`.
    """
    low, high = knots[0], knots[-1]
    # At least four bins between knots, so that a narrow peak in a wide table is resolved.
    quarters = np.interp(np.arange(4 * len(knots) - 3) / 4, np.arange(len(knots)), np.log(knots))
    edges = np.exp(np.union1d(quarters, np.linspace(np.log(low), np.log(high), SAMPLES + 1)))
    edges = np.union1d(edges, [end for end in window if low < end < high])
    bins = Bins.from_edges(edges, window)
    return MassFunction(
        bins, per_log_mass(bins.mass) * np.log1p(bins.width / edges[:-1]), smooth=True
    )


def lognormal(m0: float, sigma: float, f_pbh: float, window: Window) -> MassFunction:
    def per_log_mass(mass: Array) -> Array:
        return np.exp(-0.5 * (np.log(mass / m0) / sigma) ** 2)

    # Evaporation weighs the light tail by m^-3.4, and the volume the heavy one by about m^1.5.
    span = np.array([-(8 + 3.4 * sigma), 8 + 1.5 * sigma]) * sigma
    knots = m0 * np.exp(np.clip(span, -70, 45))
    return sampled(per_log_mass, knots, window).scaled_to(f_pbh)


def power_law(gamma: float, low: float, high: float, f_pbh: float, window: Window) -> MassFunction:
    """ψ ∝ m^(γ-1) from `low` to `high`, as in Carr et al. (2017, arXiv:1705.05567)."""
    pivot = high if gamma > 0 else low
    shape = sampled(lambda mass: (mass / pivot) ** gamma, np.array([low, high]), window)
    return shape.scaled_to(f_pbh)


def interpolated(mass: Array, per_log_mass: Array, window: Window) -> MassFunction:
    """A table of df/dln m, joined in log-log, or by a straight line in ln m next to a zero."""

    def between(at: Array) -> Array:
        position = np.interp(np.log(at), np.log(mass), np.arange(len(mass)))
        row = np.minimum(position.astype(int), len(mass) - 2)
        left, right, part = per_log_mass[row], per_log_mass[row + 1], position - row
        positive = (left > 0) & (right > 0)
        return np.where(positive, left ** (1 - part) * right**part, left + part * (right - left))

    return sampled(between, mass, window)


def histogram(edges: Array, weights: Array, window: Window) -> MassFunction:
    """Each weight spread evenly in ln m between its edges."""
    height = weights / np.diff(np.log(edges))
    shape = sampled(lambda mass: height[np.searchsorted(edges[1:-1], mass)], edges, window)
    return shape.scaled_to(weights.sum())


def coarsened(fine: MassFunction, resolution: float = 1.0) -> MassFunction:
    """Merge the bins of a smooth shape into a few hundred, with edges on the window's ends.

    The weight in every bin is kept exactly. `resolution` multiplies the number of bins.
    """
    if not fine.smooth:
        return fine
    bins = fine.bins
    lower = bins.lower_edge
    log_width = np.log1p(bins.width / lower)
    stretches = [0, int(bins.below.sum()), len(bins) - int(bins.above.sum()), len(bins)]
    starts = np.concatenate(
        [
            start + _group_starts(fine.weights[start:stop], log_width[start:stop], resolution)
            for start, stop in pairwise(stretches)
            if stop > start
        ]
    )
    edges = np.append(lower[starts], lower[-1] + bins.width[-1])
    weights = np.add.reduceat(fine.weights, starts)
    return MassFunction(Bins.from_edges(edges, bins.window), weights, smooth=True)


def _group_starts(weights: Array, log_width: Array, resolution: float) -> Indices:
    """Where each merged bin starts. They narrow where the shape is high, and near the ends."""
    peaked = (weights / log_width) ** 0.2 * log_width
    if not peaked.any():
        return np.zeros(1, int)
    filled = np.where(weights > 0, log_width, 0)
    x = np.cumsum(log_width) - log_width / 2
    # Pairs reach across the window's ends, however little of the mass is there.
    near_ends = filled / (1 + np.minimum(x, log_width.sum() - x))
    # The total merger rate follows the number of black holes, which peaks below their mass.
    merging = (weights / weights.max() / log_width * np.exp(-x)) ** 0.5 * log_width
    parts = ((0.35, peaked), (0.25, merging), (0.2, filled), (0.2, near_ends))
    share = np.sum([fraction * part / part.sum() for fraction, part in parts], axis=0)
    count = resolution * np.clip(BINS_AN_E_FOLD * filled.sum(), FEWEST_BINS, MOST_BINS)
    group = np.floor(count * (np.cumsum(share) - share / 2))
    # A long empty gap is a bin of its own; otherwise it would move its neighbour's centre.
    run = np.cumsum(np.append(0, np.diff(weights > 0)))
    gap = (weights == 0) & (np.bincount(run, log_width)[run] > log_width.sum() / (4 * count))
    return np.flatnonzero(np.append(True, (np.diff(group) > 0) | np.diff(gap)))
