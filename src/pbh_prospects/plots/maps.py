"""The least and the greatest observed rate over the plane."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from pbh_prospects.plots.frames import Tables
from pbh_prospects.plots.plane import Plane, mark_open, plane_axes
from pbh_prospects.plots.style import (
    BLUE,
    COLUMN,
    DARK_GREY,
    LEVEL_STYLES,
    LIGHT_GREY,
    ORANGE,
    PER_YEAR,
    Look,
    key_line,
)

LEGEND: Look = {
    "loc": "lower left",
    "frameon": True,
    "framealpha": 0.9,
    "edgecolor": "none",
    "fontsize": 7,
}


def _base(tables: Tables) -> tuple[Figure, Axes, Plane, list[Artist]]:
    plane, abundance = Plane(tables["optima"], tables["frontier"]), tables["abundance"]
    figure = Figure(figsize=(COLUMN + 0.4, 3.2))
    axes = figure.subplots()
    plane_axes(axes, plane.optima)
    plane.shade_excluded(axes, LIGHT_GREY)
    dark = abundance["f_max"].clip(upper=1e3)
    axes.fill_between(abundance["r_dp"], dark, 1e3, color=DARK_GREY, linewidth=0, zorder=3)
    key: list[Artist] = [
        Patch(color=LIGHT_GREY, label="excluded, with the background"),
        Patch(color=DARK_GREY, label="excluded without it"),
    ]
    return figure, axes, plane, key


def _rate_map(tables: Tables, sense: str) -> Figure:
    figure, axes, plane, key = _base(tables)
    values = plane.log_rate(sense, True)
    if values.count():
        levels = MaxNLocator(14, integer=True).tick_values(values.min(), values.max())
        filled = axes.contourf(*plane.mesh, values, levels, cmap="YlGnBu_r", alpha=0.75, zorder=1)
        label = rf"$\log_{{10}}$ of the {sense}imum $R_\mathrm{{DP}}$ [{PER_YEAR}]"
        figure.colorbar(filled, label=label, pad=0.02, aspect=28)
    for level, style in LEVEL_STYLES.items():
        plane.contour(axes, values, level, "black", style)
    point = tables["benchmark"].query("constrained").iloc[0]
    note = (
        ""
        if point["feasible"]
        else " (excluded)"
        if point["status"] == "excluded"
        else " (none found)"
    )
    look: Look = {
        "marker": "*",
        "s": 70,
        "color": "#d7191c",
        "edgecolor": "white",
        "linewidth": 0.4,
    }
    star = axes.scatter(point["r_dp"], point["f_pbh"], label="benchmark" + note, zorder=7, **look)
    lines = [
        key_line(f"{level:g} {PER_YEAR}", linestyle=style) for level, style in LEVEL_STYLES.items()
    ]
    axes.legend(handles=[*lines, star, *key, *mark_open(axes, plane.rows(sense, True))], **LEGEND)
    return figure


def min_constrained(tables: Tables) -> Figure:
    return _rate_map(tables, "min")


def max_constrained(tables: Tables) -> Figure:
    return _rate_map(tables, "max")


def constraint_impact(tables: Tables) -> Figure:
    """Each band runs from the free contour to the constrained one."""
    figure, axes, plane, key = _base(tables)
    levels = {level: LEVEL_STYLES[level] for level in (1.0, 0.1)}
    for sense, colour in (("max", ORANGE), ("min", BLUE)):
        free, constrained = plane.log_rate(sense, False), plane.log_rate(sense, True)
        for level, style in levels.items():
            between = -(free - np.log10(level)) * (constrained - np.log10(level))
            if between.count() and between.max() > 0:
                axes.contourf(
                    *plane.mesh, between, [0, np.inf], colors=colour, alpha=0.22, zorder=1
                )
            # Two dashed lines on top of each other would look solid.
            for values in (
                np.ma.masked_where(np.abs(free - constrained) < 0.03, free),
                constrained,
            ):
                plane.contour(axes, values, level, colour, style)
    bands = [
        Patch(color=ORANGE, alpha=0.4, label="maximum: free to constrained"),
        Patch(color=BLUE, alpha=0.4, label="minimum: the same"),
    ]
    lines = [key_line(f"{level:g} {PER_YEAR}", linestyle=style) for level, style in levels.items()]
    axes.legend(handles=[*lines, *bands, *key, *mark_open(axes, plane.optima)], **LEGEND)
    return figure
