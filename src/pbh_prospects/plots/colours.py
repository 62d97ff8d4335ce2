"""Colours for any number of curves, no two alike."""

from collections.abc import Sequence
from itertools import product

import numpy as np
from matplotlib import rcParams
from matplotlib.colors import to_hex, to_rgb
from matplotlib.typing import ColorType

from pbh_prospects.plots.style import paper
from pbh_prospects.plots.style_sheets import OUR_COLOURS

ALIKE = 0.19
"""Our rule: colours this close, in the unit cube of red, green and blue, pass for one."""


def distinct_colours(count: int, taken: Sequence[ColorType] = ()) -> list[str]:
    """The style's, then ours, then each as far from the rest as can be. None is like `taken`."""
    used = [to_rgb(colour) for colour in (paper(), *taken)]
    first = len(used)
    for colour in [*rcParams["axes.prop_cycle"].by_key().get("color", []), *OUR_COLOURS]:
        if np.linalg.norm(np.subtract(used, to_rgb(colour)), axis=1).min() > ALIKE:
            used.append(to_rgb(colour))
    # No colour so pale that a label in it could not be read.
    spare = np.array([rgb for rgb in product(np.linspace(0, 0.8, 9), repeat=3) if sum(rgb) < 1.6])
    while len(used) < first + count:
        nearest = np.linalg.norm(spare[:, None] - np.array(used), axis=2).min(axis=1)
        used.append(tuple(spare[nearest.argmax()]))
    return [to_hex(rgb) for rgb in used[first : first + count]]
