"""Labelled bounds, and mass functions drawn against them."""

from collections.abc import Sequence
from textwrap import fill

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullLocator

from pbh_prospects.physics.units import Array
from pbh_prospects.plots.frames import is_lattice
from pbh_prospects.plots.labels import Box, Curve, label_curves
from pbh_prospects.plots.style import BLUE, ORANGE, Look, as_text

COLOURS = [colormaps["Dark2"](k) for k in (0, 2, 3, 4, 6, 7)] + ["#b2182b", "#08519c"]


def as_title(text: str) -> str:
    """A shape's name, which may hold a long path, on lines that fit the page."""
    return as_text(fill(text, 110)).replace("M☉", r"$M_\odot$")


def mass_axes(axes: Axes, limits: tuple[float, float], floor: float) -> None:
    axes.set(xscale="log", yscale="log", xlim=limits, ylim=(floor, 1.6))
    axes.xaxis.set_major_locator(LogLocator(numticks=12))
    if limits[1] / limits[0] > 1e8:
        axes.xaxis.set_minor_locator(NullLocator())


def draw_bounds(axes: Axes, curves: pd.DataFrame, avoid: Sequence[Box] = ()) -> None:
    """Each label goes beside its curve, clear of the other labels and of the boxes in `avoid`."""
    label_curves(axes, draw_unlabelled(axes, curves), avoid)


def draw_unlabelled(axes: Axes, curves: pd.DataFrame, shade: float = 0.07) -> list[Curve]:
    drawn = []
    for number, (label, curve) in enumerate(curves.groupby("bound", sort=False)):
        colour, mass = COLOURS[number % len(COLOURS)], curve["mass"].to_numpy()
        f_max = curve["f_max"].clip(upper=1e3).to_numpy()
        axes.plot(mass, f_max, color=colour, linewidth=0.9, zorder=3)
        axes.fill_between(mass, f_max, 1e3, color=colour, alpha=shade, linewidth=0)
        drawn.append(Curve(str(label), mass, f_max, colour))
    return drawn


def window_of(bins: pd.DataFrame) -> tuple[float, float]:
    inside = bins[bins["in_dp"]]
    return inside["lower_edge"].min(), inside["upper_edge"].max()


def draw_weights(axes: Axes, bins: pd.DataFrame, weights: Array) -> list[Box]:
    """Bars for bins and stems for peaks, orange in the window. Returns the room that they take."""
    floor = axes.get_ylim()[0]
    shown = bins.assign(weight=weights).query(f"weight > {floor}")
    colours = np.where(shown["in_dp"], ORANGE, BLUE)
    if is_lattice(bins):
        axes.vlines(shown["mass"], floor, shown["weight"], colours.tolist(), linewidth=1.5)
        axes.scatter(shown["mass"], shown["weight"], 14, colours, linewidth=0, zorder=4)
    else:
        look: Look = {"align": "edge", "edgecolor": "white", "linewidth": 0.4, "zorder": 2}
        axes.bar(shown["lower_edge"], shown["weight"], shown["width"], color=colours, **look)
    corners = shown[["lower_edge", "upper_edge", "weight"]].to_numpy()
    return [(left, right, floor, top) for left, right, top in corners]
