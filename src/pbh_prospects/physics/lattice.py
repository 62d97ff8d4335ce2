"""The masses at which the optimiser may put peaks (docs/search.md, "The lattice")."""

from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from pbh_prospects.physics.mass_function import Bins, Window

LIGHT_PER_DECADE = 2
JUST_PAST = 1 + 1e-4


def lattice(
    span: tuple[float, float], foot: float, window: Window, per_decade: int, jumps: Iterable[float]
) -> Bins:
    """`per_decade` masses from `foot` up, and a few below it, where they only pass the bounds.

    A range of masses includes both of its ends, so each jump gets a mass just outside as well.
    """
    lightest, heaviest = span
    steps = sorted({m for m in (*window, *jumps) if foot < m < heaviest})
    parts = [np.array([m / JUST_PAST if m < window[1] else m * JUST_PAST for m in steps])]
    for low, high in pairwise([lightest, foot, *steps, heaviest]):
        density = LIGHT_PER_DECADE if low < foot else per_decade
        parts.append(np.geomspace(low, high, max(1, round(density * np.log10(high / low))) + 1))
    return Bins.of_peaks(np.unique(np.concatenate(parts)), window)
