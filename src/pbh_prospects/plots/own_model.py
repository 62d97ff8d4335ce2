"""The figures of `rate` and `extremes`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from pbh_prospects.physics.constraints.bounds import Bound
from pbh_prospects.physics.mass_function import Bins, MassFunction
from pbh_prospects.physics.units import Array
from pbh_prospects.plots.bounds import draw_bounds, draw_stems, mass_axes
from pbh_prospects.plots.frames import bins_table, sampled_bounds
from pbh_prospects.plots.labels import Box
from pbh_prospects.plots.optimal_shapes import optima_figure
from pbh_prospects.plots.pairs import draw_pairs
from pbh_prospects.plots.rendering import new_figure
from pbh_prospects.plots.style import (
    F_PBH,
    MASS,
    ORANGE,
    PAGE,
    RED,
    Look,
    grey,
    key_line,
    legend_below,
    paper,
    shade_window,
    width,
    window_key,
)
from pbh_prospects.plots.words import typeset

MARGIN = 50
"""The factor in mass that is shown on each side of a mass function."""
FAINTEST_PEAK = 1e-10
"""Of the strongest. The axis ends there."""


def shape_figure(
    shape: MassFunction,
    bounds: list[Bound],
    title: str,
    paired: MassFunction,
    pair_rates: Array,
    chirp_masses: Sequence[float] = (),
    notes: Sequence[str] = (),
    exclusion: str = "",
) -> Figure:
    """The shape against the bounds, and its observed mergers: see `draw_pairs`."""
    figure = new_figure(PAGE, 3.3)
    axes, plane = figure.subplots(1, 2, width_ratios=(3, 2))
    own, taken = (_draw_density if shape.smooth else _draw_peaks)(axes, shape)
    shade_window(axes, shape.bins.window)
    if exclusion:
        taken.append(_mark_excluded(axes, exclusion))
    if bounds:
        low, high = axes.get_xlim()
        draw_bounds(axes, sampled_bounds(bounds, np.geomspace(low, high, 1000)), taken)
    axes.set_xlabel(f"mass {MASS}")
    key = [own, window_key(shape.bins.window)]
    limits = f"bounds on {F_PBH} for a single mass (no GW limits)"
    key += [key_line(limits, grey(0.7), linewidth=width(0.75))] * bool(bounds)
    key += draw_pairs(plane, paired, pair_rates, chirp_masses)
    figure.heading = title
    legend_below(figure, key, 3 if len(key) == 3 else 2, notes)
    return figure


def _mark_excluded(axes: Axes, words: str) -> Box:
    """Inside the axes, so that it stays without the notes. Returns the room that it takes."""
    box = {"facecolor": paper(), "edgecolor": RED, "linewidth": 0.8, "alpha": 0.9}
    look: Look = {"color": RED, "size": "small", "bbox": box, "zorder": 9, "in_layout": False}
    text = axes.text(0.04, 0.06, typeset(words), transform=axes.transAxes, va="bottom", **look)
    corners = axes.transData.inverted().transform(text.get_window_extent().padded(4))
    (left, bottom), (right, top) = corners
    return left, right, bottom, top


def _draw_density(axes: Axes, shape: MassFunction) -> tuple[Artist, list[Box]]:
    """Returns its entry in the legend, and the room that it takes."""
    bins = shape.bins
    height = shape.weights / np.log1p(bins.width / bins.lower_edge)
    floor = min(1e-3, height.max() / 300)
    shown = np.flatnonzero(height > floor)
    mass_axes(axes, (bins.mass[shown[0]] / MARGIN, bins.mass[shown[-1]] * MARGIN), floor)
    axes.set_ylim(top=max(1.6, 1.6 * height.max()))
    # The outline keeps a very narrow shape in sight.
    outline = np.maximum(height, floor / 10)
    axes.fill_between(bins.mass, outline, floor / 10, color=ORANGE, alpha=0.8, linewidth=0.6)
    axes.set_ylabel(r"fraction of the dark matter, $\mathrm{d}f/\mathrm{d}\ln m$")
    strips = np.array_split(shown, min(len(shown), 20))
    taken = [(bins.mass[k[0]], bins.mass[k[-1]], floor, height[k].max()) for k in strips]
    return Patch(color=ORANGE, alpha=0.8, label="mass function"), taken


def _draw_peaks(axes: Axes, shape: MassFunction) -> tuple[Artist, list[Box]]:
    shown = shape.weights > FAINTEST_PEAK * shape.weights.max()
    mass, weights = shape.bins.mass[shown], shape.weights[shown]
    floor = min(1e-3, weights.max() / 300, weights.min() / 10)
    mass_axes(axes, (mass.min() / MARGIN, mass.max() * MARGIN), floor)
    axes.set_ylabel("fraction of the dark matter")
    key = key_line("peaks of the mass function", ORANGE, "none", marker="o", markersize=4)
    return key, draw_stems(axes, mass, weights, [ORANGE] * len(mass))


def extremes_figure(optima: list[dict[str, Any]], bins: Bins, bounds: list[Bound]) -> Figure:
    table = bins_table(bins)
    mass = np.geomspace(table["lower_edge"].min(), table["upper_edge"].max(), 1000)
    return optima_figure(pd.DataFrame(optima), table, sampled_bounds(bounds, mass))
