"""Labelled bounds, and mass functions drawn against them."""

import numpy as np
import pandas as pd
from matplotlib import colormaps, patheffects
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullLocator

from pbh_prospects.physics.units import Array
from pbh_prospects.plots.style import BLUE, ORANGE, Look, as_text

COLOURS = [colormaps["Dark2"](k) for k in (0, 2, 3, 4, 6, 7)] + ["#b2182b", "#08519c"]


def mass_axes(axes: Axes, limits: tuple[float, float], floor: float) -> None:
    axes.set(xscale="log", yscale="log", xlim=limits, ylim=(floor, 1.6))
    axes.xaxis.set_major_locator(LogLocator(numticks=12))
    if limits[1] / limits[0] > 1e8:
        axes.xaxis.set_minor_locator(NullLocator())


def draw_bounds(axes: Axes, curves: pd.DataFrame) -> None:
    """Each label goes on its curve: low down, inside the axes and away from the others."""
    (left, right), (bottom, top) = np.log10(axes.get_xlim()), np.log10(axes.get_ylim())
    taken = np.array([[9.0, 9.0]])
    for number, (label, curve) in enumerate(curves.groupby("bound", sort=False)):
        colour, mass, f_max = COLOURS[number % len(COLOURS)], curve["mass"], curve["f_max"]
        axes.plot(mass, f_max, color=colour, linewidth=0.9, zorder=3)
        axes.fill_between(mass, f_max.clip(upper=1e3), 1e3, color=colour, alpha=0.07, linewidth=0)
        x = (np.log10(mass.to_numpy()) - left) / (right - left)
        y = (np.log10(f_max.to_numpy()) - bottom) / (top - bottom)
        shown = (x > 0) & (x < 1) & (y > 0.08) & (y < 0.98)
        if not shown.any():
            continue
        margin = 0.012 + 0.006 * len(str(label))
        spots = np.column_stack([np.clip(x, margin, 1 - margin), np.minimum(y, 0.95)])[shown]
        room = (np.abs(spots[:, None] - taken) / [2 * margin + 0.02, 0.07]).max(axis=2).min(axis=1)
        spot = spots[
            np.argmin(spots[:, 1] + 5 * (1 - np.minimum(room, 1)) + np.abs(spots[:, 0] - x[shown]))
        ]
        taken = np.vstack([taken, spot])
        halo = [patheffects.withStroke(linewidth=2, foreground="white")]
        place: Look = {"transform": axes.transAxes, "ha": "center", "va": "top", "zorder": 6}
        axes.text(
            spot[0],
            spot[1] - 0.012,
            as_text(str(label)),
            color=colour,
            size=8,
            path_effects=halo,
            **place,
        )


def window_of(bins: pd.DataFrame) -> tuple[float, float]:
    inside = bins[bins["in_dp"]]
    return inside["lower_edge"].min(), inside["upper_edge"].max()


def draw_bars(axes: Axes, bins: pd.DataFrame, weights: Array) -> None:
    """A bar's height is the weight of its bin. Those in the window are orange."""
    colours = np.where(bins["in_dp"], ORANGE, BLUE)
    look: Look = {
        "align": "edge",
        "edgecolor": "white",
        "linewidth": 0.4,
        "alpha": 0.9,
        "zorder": 2,
    }
    axes.bar(bins["lower_edge"], weights, bins["width"], color=colours, **look)
