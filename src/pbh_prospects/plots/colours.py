"""Colours for any number of curves, no two alike."""

import re
from collections.abc import Sequence
from itertools import product
from math import dist

import numpy as np
from matplotlib import rcParams
from matplotlib.colors import to_hex, to_rgb
from matplotlib.typing import ColorType

from pbh_prospects.physics.constraints.bound_fits import BUILT_IN
from pbh_prospects.physics.observables import BACKGROUND
from pbh_prospects.plots.style import BLUE, ORANGE, RED, ink, paper
from pbh_prospects.plots.style_sheets import OUR_COLOURS
from pbh_prospects.plots.words import SEARCH_NAMES, constraint_name

ALIKE = 0.19
"""Our rule: colours this close, in the unit cube of red, green and blue, pass for one."""
_SURVEYS = {
    name: re.sub(r"-\d{4}$", "", label)
    for label in (*BUILT_IN, *SEARCH_NAMES)
    for name in (
        label,
        constraint_name(label),
        BUILT_IN[label].title if label in BUILT_IN else label,
    )
}
"""The survey behind each label and name of a built-in constraint. Its versions share a colour."""
_CLEAREST = ("subsolar", "OGLE", "CMB", "GWTC-5", "EROS", BACKGROUND, "M", "HSC", "OGLE-hc", "K")
_ORDER = list(dict.fromkeys([*_CLEAREST, "evap", *_SURVEYS.values()]))


def constraint_colours(names: Sequence[str], taken: Sequence[ColorType] = ()) -> list[str]:
    """Within a style, a built-in constraint has the same colour in every figure.

    It gives way only if that colour is `taken`, or if another version of it comes first.
    """
    reserved = [BLUE, ORANGE, RED, ink()]
    legible = filter(_is_legible, distinct_colours(len(_ORDER) + 10, reserved))
    usual = dict(zip(_ORDER, legible, strict=False))
    kept: list[str | None] = []
    for name in names:
        colour = usual.get(_SURVEYS.get(name, ""))
        is_free = colour and colour not in kept and _is_unlike(colour, taken)
        kept.append(colour if is_free else None)
    spare = iter(distinct_colours(kept.count(None), [*reserved, *taken, *filter(None, kept)]))
    return [colour or next(spare) for colour in kept]


def _is_legible(colour: ColorType) -> bool:
    """Our rule: a name in this colour differs from the paper by a quarter in brightness."""
    return bool(abs(np.subtract(to_rgb(colour), to_rgb(paper())) @ [0.3, 0.59, 0.11]) > 0.25)


def _is_unlike(colour: ColorType, others: Sequence[ColorType]) -> bool:
    return all(dist(to_rgb(colour), to_rgb(other)) > ALIKE for other in others)


def distinct_colours(count: int, taken: Sequence[ColorType] = ()) -> list[str]:
    """The style's, then ours, then each as far from the rest as can be. None is like `taken`."""
    used = [to_rgb(colour) for colour in (paper(), *taken)]
    first = len(used)
    for colour in [*rcParams["axes.prop_cycle"].by_key().get("color", []), *OUR_COLOURS]:
        if _is_unlike(colour, used):
            used.append(to_rgb(colour))
    # No colour so pale that a label in it could not be read.
    spare = np.array([rgb for rgb in product(np.linspace(0, 0.8, 9), repeat=3) if sum(rgb) < 1.6])
    while len(used) < first + count:
        nearest = np.linalg.norm(spare[:, None] - np.array(used), axis=2).min(axis=1)
        used.append(tuple(spare[nearest.argmax()]))
    return [to_hex(rgb) for rgb in used[first : first + count]]
