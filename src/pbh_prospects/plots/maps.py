"""The least and the greatest observed rate over the plane."""

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle
from matplotlib.ticker import MaxNLocator

from pbh_prospects.optimise.problem import KINDS
from pbh_prospects.plots.frames import Tables
from pbh_prospects.plots.plane import Plane, View, mark_open, plane_axes
from pbh_prospects.plots.proof_notes import exclusions, grid_note
from pbh_prospects.plots.rendering import new_figure
from pbh_prospects.plots.style import (
    COLUMN,
    KIND_STYLES,
    LEVEL_STYLES,
    PAGE,
    PER_YEAR,
    RED,
    Look,
    colour_map,
    grey,
    ink,
    key_line,
    legend_below,
    paper,
    tint,
)

STAR: Look = {"marker": "*", "s": 70, "color": RED, "edgecolor": "white", "linewidth": 0.4}
# In the order of drawing: each region lies within the one before.
REGIONS = {
    ("max", False): "only mass functions that are excluded",
    ("max", True): "some allowed mass functions",
    ("min", True): "every allowed mass function",
}


def _excluded(axes: Axes, plane: Plane, abundance: pd.DataFrame) -> list[Artist]:
    plane.shade_excluded(axes, color=grey(0.18))
    dark = abundance["f_max"].clip(upper=1e3)
    axes.fill_between(abundance["r_dp"], dark, 1e3, color=grey(0.55), linewidth=0, zorder=3)
    return [
        Patch(color=grey(0.55), label="excluded by non-GW constraints alone"),
        Patch(color=grey(0.18), label="excluded with GW constraints added"),
    ]


def _benchmark(axes: Axes, benchmark: pd.DataFrame) -> Artist:
    rows = benchmark[benchmark["constrained"]]
    label = "benchmark point"
    if not rows["feasible"].any():
        label += " (excluded)" if (rows["status"] == "excluded").any() else " (nothing found)"
    point = rows.iloc[0]
    # Just outside the view, the tips of a star would still show.
    shown = point["r_dp"] >= axes.get_xlim()[0] and point["f_pbh"] >= axes.get_ylim()[0]
    place = ([point["r_dp"]], [point["f_pbh"]]) if shown else ([], [])
    return axes.scatter(*place, label=label, zorder=7, **STAR)


def _rate_map(axes: Axes, tables: Tables, plane: Plane, sense: str, view: View) -> list[Artist]:
    """Returns the entries of its legend."""
    plane_axes(axes, view)
    surface = plane.surface(sense, True, view)
    if (values := surface.log_rate).count():
        levels = MaxNLocator(14, integer=True).tick_values(values.min(), values.max())
        filled = axes.contourf(*surface, levels, cmap=colour_map("YlGnBu_r"), alpha=0.75, zorder=1)
        label = f"{sense}imum detection rate [{PER_YEAR}]"
        axes.figure.colorbar(filled, label=label, format="$10^{{{x:g}}}$", pad=0.02, aspect=28)
    key: list[Artist] = []
    for level, style in LEVEL_STYLES.items():
        if surface.crosses(level):
            surface.contour(axes, level, ink(), style)
            key.append(key_line(f"{level:g} {PER_YEAR}", linestyle=style))
    key += [_benchmark(axes, tables["benchmark"]), *_excluded(axes, plane, tables["abundance"])]
    return key + mark_open(axes, plane.allowed(sense, True), exclusions(plane.optima))


def _notes(plane: Plane, sense: str) -> list[str]:
    return ["At the " + grid_note(plane.optima, {f"{sense}imum": plane.allowed(sense, True)})]


def min_constrained(tables: Tables) -> Figure:
    """The whole plane, and the corner in which the contours lie."""
    plane = Plane.of(tables)
    reached = plane.surface("min", True).reaching(min(LEVEL_STYLES))
    corner = plane.whole.cropped_to([reached, exclusions(plane.optima)])
    figure = new_figure(PAGE, 3.4)
    whole, enlarged = figure.subplots(1, 2)
    key = _rate_map(whole, tables, plane, "min", plane.whole)
    _rate_map(enlarged, tables, plane, "min", corner)
    (left, right), (bottom, top) = corner
    outline: Look = {"fill": False, "edgecolor": grey(0.75), "linewidth": 0.6, "zorder": 6}
    whole.add_patch(Rectangle((left, bottom), right - left, top - bottom, **outline))
    figure.heading = "The fewest detections that the constraints allow"
    enlarged.set_ylabel("")
    whole.set_title("The whole plane")
    enlarged.set_title("The boxed corner, enlarged")
    legend_below(figure, key, 3, _notes(plane, "min"))
    return figure


def max_constrained(tables: Tables) -> Figure:
    plane = Plane.of(tables)
    figure = new_figure(COLUMN + 0.6, 3.7)
    axes = figure.subplots()
    key = _rate_map(axes, tables, plane, "max", plane.whole)
    figure.heading = "The most detections that the constraints allow"
    legend_below(figure, key, 2, _notes(plane, "max"))
    return figure


def constraint_impact(tables: Tables) -> Figure:
    """Which mass functions reach a rate, with and without the limits."""
    plane, levels = Plane.of(tables), (1.0, 0.1)
    surfaces = {kind: plane.surface(*kind) for kind in KINDS}
    view = plane.whole.cropped_to([surface.reaching(min(levels)) for surface in surfaces.values()])
    figure = new_figure(PAGE, 4.2)
    panels = figure.subplots(1, 2, sharey=True)
    for axes, level in zip(panels, levels, strict=True):
        plane_axes(axes, view)
        axes.set_title(f"Which mass functions give at least {level:g} a year?")
        for kind in REGIONS:
            colour = KIND_STYLES[kind][1]
            surfaces[kind].fill_above(axes, level, tint(colour))
            surfaces[kind].contour(axes, level, colour, "solid")
        surfaces["min", False].contour(axes, level, ink(), "dotted")
        key = _excluded(axes, plane, tables["abundance"])
        key += mark_open(axes, *(plane.allowed(*kind) for kind in KINDS), exclusions(plane.optima))
    panels[1].set_ylabel("")
    regions = [Patch(facecolor=paper(), edgecolor=grey(0.5), label="no mass function")]
    for kind, words in REGIONS.items():
        name, colour = KIND_STYLES[kind]
        regions.append(Patch(facecolor=tint(colour), edgecolor=colour, label=f"{words} ({name})"))
    line = key_line("every one, allowed or not (unconstrained minimum)", ink(), "dotted")
    note = grid_note(plane.optima, {"minima": plane.allowed("min"), "maxima": plane.allowed("max")})
    legend_below(figure, [*regions, line, *key], 2, [f"At the {note}"])
    return figure
