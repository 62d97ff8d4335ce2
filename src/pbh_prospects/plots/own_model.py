"""The figures of `rate`, `extremes` and `bounds`."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from pbh_prospects.physics.bounds import Bound
from pbh_prospects.physics.mass_function import Bins, MassFunction, Window
from pbh_prospects.plots.bounds import draw_bounds, mass_axes
from pbh_prospects.plots.frames import bins_table, sampled_bounds
from pbh_prospects.plots.optimal_shapes import optima_figure
from pbh_prospects.plots.style import F_PBH, MASS, ORANGE, PAGE, as_text, shade_window


def _over_bounds(
    bounds: list[Bound], window: Window, span: tuple[float, float], floor: float
) -> Figure:
    figure = Figure(figsize=(PAGE, 3.2))
    axes = figure.subplots()
    mass_axes(axes, span, floor)
    shade_window(axes, window)
    draw_bounds(axes, sampled_bounds(bounds, np.geomspace(*span, 1000)))
    axes.set_xlabel(MASS)
    return figure


def bounds_figure(bounds: list[Bound], window: Window) -> Figure:
    ranges = np.array([bound.data_range for bound in bounds])
    lowest = min(bound.f_max(np.geomspace(*bound.data_range, 200)).min() for bound in bounds)
    figure = _over_bounds(
        bounds, window, (ranges.min() / 10, ranges.max() * 10), min(lowest, 0.1) / 10
    )
    figure.axes[0].set_ylabel(f"largest {F_PBH} at one mass")
    return figure


def shape_figure(shape: MassFunction, bounds: list[Bound], title: str) -> Figure:
    bins = shape.bins
    height = shape.weights / (np.log1p(bins.width / bins.lower_edge) if shape.smooth else 1)
    floor = min(1e-3, height.max() / 300)
    shown = bins.mass[height > floor]
    figure = _over_bounds(bounds, bins.window, (shown[0] / 1e3, shown[-1] * 1e3), floor)
    axes = figure.axes[0]
    if shape.smooth:
        axes.fill_between(bins.mass, height, floor, color=ORANGE, alpha=0.8, linewidth=0)
    else:
        axes.vlines(bins.mass, floor, np.maximum(height, floor), color=ORANGE, linewidth=2.5)
    quantity = r"$\mathrm{d}f/\mathrm{d}\ln m$" if shape.smooth else "weight"
    axes.set(
        title=as_text(title).replace("M☉", r"$M_\odot$"),
        ylabel=f"{quantity}, and the bounds on {F_PBH}",
    )
    return figure


def extremes_figure(optima: list[dict[str, Any]], bins: Bins, bounds: list[Bound]) -> Figure:
    table = bins_table(bins)
    mass = np.geomspace(table["lower_edge"].min(), table["upper_edge"].max(), 1000)
    return optima_figure(pd.DataFrame(optima), table, sampled_bounds(bounds, mass))
