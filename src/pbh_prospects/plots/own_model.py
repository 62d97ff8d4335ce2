"""The figures of `rate`, `extremes` and `bounds`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pbh_prospects.physics.constraints.bounds import Bound
from pbh_prospects.physics.mass_function import Bins, MassFunction, Window
from pbh_prospects.physics.units import Array
from pbh_prospects.plots.bounds import as_title, draw_bounds, mass_axes
from pbh_prospects.plots.frames import bins_table, sampled_bounds
from pbh_prospects.plots.optimal_shapes import optima_figure
from pbh_prospects.plots.pairs import draw_pairs
from pbh_prospects.plots.rendering import new_figure
from pbh_prospects.plots.style import F_PBH, MASS, ORANGE, PAGE, shade_window


def _over_bounds(
    axes: Axes, bounds: list[Bound], window: Window, span: tuple[float, float], floor: float
) -> None:
    mass_axes(axes, span, floor)
    shade_window(axes, window)
    draw_bounds(axes, sampled_bounds(bounds, np.geomspace(*span, 1000)))
    axes.set_xlabel(MASS)


def bounds_figure(bounds: list[Bound], window: Window) -> Figure:
    ranges = np.array([bound.data_range for bound in bounds])
    lowest = min(bound.f_max(np.geomspace(*bound.data_range, 200)).min() for bound in bounds)
    figure = new_figure(PAGE, 3.2)
    axes = figure.subplots()
    span = (ranges.min() / 10, ranges.max() * 10)
    _over_bounds(axes, bounds, window, span, min(lowest, 0.1) / 10)
    axes.set_ylabel(f"largest {F_PBH} at one mass")
    return figure


def shape_figure(
    shape: MassFunction,
    bounds: list[Bound],
    title: str,
    paired: MassFunction,
    pair_rates: Array,
    chirp_masses: Sequence[float] = (),
    notes: Sequence[str] = (),
) -> Figure:
    """The shape against the bounds, and its observed mergers: see `draw_pairs`."""
    figure = new_figure(PAGE, 3.2)
    axes, plane = figure.subplots(1, 2, width_ratios=(3, 2))
    bins = shape.bins
    height = shape.weights / (np.log1p(bins.width / bins.lower_edge) if shape.smooth else 1)
    floor = min(1e-3, height.max() / 300)
    shown = bins.mass[height > floor]
    _over_bounds(axes, bounds, bins.window, (shown[0] / 1e3, shown[-1] * 1e3), floor)
    if shape.smooth:
        # The outline keeps a very narrow shape in sight.
        axes.fill_between(bins.mass, height, floor, color=ORANGE, alpha=0.8, linewidth=0.6)
    else:
        axes.vlines(bins.mass, floor, np.maximum(height, floor), color=ORANGE, linewidth=2.5)
    quantity = r"$\mathrm{d}f/\mathrm{d}\ln m$" if shape.smooth else "weight"
    axes.set_ylabel(f"{quantity}, and the bounds on {F_PBH}")
    draw_pairs(plane, paired, pair_rates, chirp_masses)
    figure.suptitle("\n".join(map(as_title, [title, *notes])))
    return figure


def extremes_figure(optima: list[dict[str, Any]], bins: Bins, bounds: list[Bound]) -> Figure:
    table = bins_table(bins)
    mass = np.geomspace(table["lower_edge"].min(), table["upper_edge"].max(), 1000)
    return optima_figure(pd.DataFrame(optima), table, sampled_bounds(bounds, mass))
