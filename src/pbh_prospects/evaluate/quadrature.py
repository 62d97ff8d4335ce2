"""A smooth shape as a few dozen peaks, for a merger rate that has no bin widths in it.

Such a rate sums a smooth kernel over pairs. So each group of fine bins becomes the two nodes of
Gauss's rule for the shape itself, which keep its first four moments in ln m.
"""

from collections.abc import Iterable
from itertools import pairwise, starmap

import numpy as np

from pbh_prospects.physics.mass_function import Bins, MassFunction
from pbh_prospects.physics.units import Array, Indices

GROUP_WIDTH = 0.4
"""In ln m, where the shape is highest. Groups widen in the tails."""
FEWEST_GROUPS, MOST_GROUPS = 4, 60


def _group_starts(x: Array, weights: Array, log_width: Array, resolution: float) -> Indices:
    log_height = np.log(weights / log_width)
    # Neighbours count by number, and the volume grows about as m^1.5.
    tilted = log_height + np.outer([-1.0, 0.0, 1.5], x)
    need = np.exp(0.12 * (tilted - tilted.max(axis=1, keepdims=True)).max(axis=0)) * log_width
    count = np.ceil(resolution * np.clip(need.sum() / GROUP_WIDTH, FEWEST_GROUPS, MOST_GROUPS))
    group = np.floor(count * (np.cumsum(need) - need / 2) / need.sum())
    # Narrow peaks that lie far apart must not share a group.
    return np.flatnonzero(np.append(True, (np.diff(group) > 0) | (np.diff(x) > GROUP_WIDTH)))


def as_peaks(
    fine: MassFunction, discontinuities: Iterable[float], resolution: float = 1.0
) -> MassFunction:
    """No group straddles a discontinuity. `resolution` multiplies the number of peaks."""
    if not fine.smooth:
        return fine
    filled = fine.weights > 1e-290
    mass, weights = fine.bins.mass[filled], fine.weights[filled]
    x, log_width = np.log(mass), np.log1p(fine.bins.width / fine.bins.lower_edge)[filled]
    cuts = np.union1d([0, len(x)], np.searchsorted(mass, [*fine.bins.window, *discontinuities]))
    starts = np.concatenate(
        [
            part.start + _group_starts(x[part], weights[part], log_width[part], resolution)
            for part in starmap(slice, pairwise(cuts))
        ]
    )
    sizes, total = np.diff(starts, append=len(x)), np.add.reduceat(weights, starts)
    share = weights / np.repeat(total, sizes)
    mean = np.add.reduceat(share * x, starts)
    offset = x - np.repeat(mean, sizes)
    squares = share * offset * offset
    variance = np.add.reduceat(squares, starts) + 1e-30
    skew = np.add.reduceat(squares * offset, starts) / (2 * variance)
    half_gap = np.sqrt(variance + skew**2)
    nodes = (mean + skew)[:, None] + np.outer(half_gap, [-1, 1])
    shares = (1 + np.outer(skew / half_gap, [1, -1])) / 2
    # Rounding must not carry a node across a jump.
    inside = np.clip(np.exp(nodes), mass[starts, None], mass[starts + sizes - 1, None])
    smear = 2 * np.sqrt(3 * variance)[:, None] * shares
    bins = Bins.of_peaks(inside.ravel(), fine.bins.window, smear.ravel())
    return MassFunction(bins, (total[:, None] * shares).ravel())
