"""Put a curve's name beside it, where it covers least."""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.typing import ColorType

from pbh_prospects.physics.units import Array
from pbh_prospects.plots.style import as_text

FONT_SIZE = 8
# Lengths in inches.
CAPITAL_WIDTH, LETTER_WIDTH, LINE_HEIGHT = 0.075, 0.053, 0.11
CLEARANCE, SPACING, TICK = 0.025, 0.04, 0.04
COVERING = 100
"""The cost of covering a bar or a label. Each point of a curve that is covered costs 1."""
SIDES = np.array([side for side in product((0, -1, 1), (-1, 0, 1)) if any(side)])

Box = tuple[float, float, float, float]
"""Left, right, bottom and top, in the units of the data."""


class Curve(NamedTuple):
    name: str
    x: Array
    y: Array
    colour: ColorType


def label_curves(axes: Axes, curves: Sequence[Curve], avoid: Sequence[Box] = ()) -> None:
    """The axes must have their final scales and limits. A curve outside them gets no label."""
    size = np.array(axes.bbox.size) / axes.figure.dpi

    def in_inches(x: Sequence[float] | Array, y: Sequence[float] | Array) -> Array:
        to_fractions = axes.transScale + axes.transLimits
        return to_fractions.transform(np.column_stack([x, y])) * size

    paths = [_visible_points(in_inches(curve.x, curve.y), size) for curve in curves]
    taken = [in_inches(box[:2], box[2:]) for box in avoid]
    # A short curve has the fewest places to choose from, so it chooses first.
    for number in np.argsort([len(path) for path in paths], kind="stable"):
        curve, path = curves[number], paths[number]
        if len(path) < 2:
            continue
        width = sum(CAPITAL_WIDTH if letter.isupper() else LETTER_WIDTH for letter in curve.name)
        half = np.array([width, LINE_HEIGHT]) / 2
        cost, centre = _best_place(path, half, np.vstack(paths), taken, size)
        rotation = 0
        if cost >= COVERING:
            # In a narrow gap, only an upright label fits.
            upright_cost, upright = _best_place(path, half[::-1], np.vstack(paths), taken, size)
            if upright_cost < COVERING:
                centre, half, rotation = upright, half[::-1], 90
        taken.append(np.array([centre - half, centre + half]))
        x, y = centre / size
        axes.text(
            x,
            y,
            as_text(curve.name),
            transform=axes.transAxes,
            ha="center",
            va="center",
            rotation=rotation,
            color=curve.colour,
            size=FONT_SIZE,
            path_effects=[patheffects.withStroke(linewidth=2, foreground="white")],
            zorder=6,
            in_layout=False,
        )


def _visible_points(points: Array, size: Array) -> Array:
    """Evenly spaced along the curve, so that a steep part counts as much as a flat one."""
    points = np.clip(np.nan_to_num(points, nan=np.inf), -size / 10, size * 1.1)
    length = np.append(0, np.hypot(*np.diff(points, axis=0).T).cumsum())
    steps = np.arange(0, length[-1], SPACING)
    even = np.column_stack([np.interp(steps, length, axis) for axis in points.T])
    return even[((even >= 0) & (even <= size)).all(axis=1)]


def _best_place(
    path: Array, half: Array, ink: Array, taken: list[Array], size: Array
) -> tuple[float, Array]:
    """The least cost, and the label's centre there. `half` is half its width and height."""
    beside = (path[::2, None] + SIDES * (half + CLEARANCE)).reshape(-1, 2)
    centres = np.clip(beside, half + TICK, size - half - TICK)
    x, y = (np.abs(centres[:, None, k] - ink[:, k]) < half[k] + CLEARANCE / 2 for k in (0, 1))
    cost = (x & y).sum(axis=1).astype(float)
    for low, high in taken:
        overlaps = (centres + half + CLEARANCE > low) & (centres - half - CLEARANCE < high)
        cost += COVERING * overlaps.all(axis=1)
    # Among clear places, the nearest to just under the curve's lowest point.
    foot = path[np.argmin(path[:, 1])] - [0, half[1]]
    cost += np.hypot(*(centres - foot).T)
    return cost.min(), centres[cost.argmin()]
