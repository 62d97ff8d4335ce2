"""Two runs on one plane."""

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from pbh_prospects.plots.frames import Tables
from pbh_prospects.plots.plane import Plane, View, mark_open, plane_axes
from pbh_prospects.plots.proof_notes import exclusions, grid_note
from pbh_prospects.plots.rendering import new_figure
from pbh_prospects.plots.style import (
    BLUE,
    LEVEL_STYLES,
    ORANGE,
    PAGE,
    PER_YEAR,
    Look,
    as_text,
    key_line,
    legend_below,
    tint,
)

TITLES = {
    "min": "Fewest mergers: what a null result excludes",
    "max": "Most mergers: what could be found",
}
COLOURS, HATCHES = (BLUE, ORANGE), ("////", "\\\\\\\\")


def _hatched(colour: str, hatch: str) -> Look:
    """Where both runs exclude, the hatches cross."""
    return {"facecolor": "none", "edgecolor": tint(colour, 0.55), "hatch": hatch, "linewidth": 0.6}


def compare(tables: Tables, run: str, other: str) -> Figure:
    planes = [Plane.of(tables, prefix) for prefix in ("", "other_")]
    runs = list(zip((run, other), planes, COLOURS, HATCHES, strict=True))
    whole = View.around(pd.concat([plane.optima for plane in planes]))
    figure = new_figure(PAGE, 4.2)
    unproven: list[Artist] = []
    for axes, (sense, title) in zip(figure.subplots(1, 2), TITLES.items(), strict=True):
        surfaces = [plane.surface(sense, True) for plane in planes]
        shown = [surface.reaching(min(LEVEL_STYLES)) for surface in surfaces]
        plane_axes(axes, whole.cropped_to([*shown, *(exclusions(p.optima) for p in planes)]))
        axes.set_title(title)
        for (_, plane, colour, hatch), surface in zip(runs, surfaces, strict=True):
            plane.shade_excluded(axes, **_hatched(colour, hatch))
            for level, style in LEVEL_STYLES.items():
                surface.contour(axes, level, colour, style)
            unproven += mark_open(axes, plane.allowed(sense, True), exclusions(plane.optima))
    key: list[Artist] = [
        key_line(f"observed rate {level:g} {PER_YEAR}", linestyle=style)
        for level, style in LEVEL_STYLES.items()
    ]
    notes = []
    for name, plane, colour, hatch in runs:
        key.append(key_line(f"rates in run {as_text(name)}", colour))
        key.append(Patch(label=f"excluded in run {as_text(name)}", **_hatched(colour, hatch)))
        allowed = {"fewest": plane.allowed("min", True), "most": plane.allowed("max", True)}
        notes.append(f"Run {as_text(name)}, at its {grid_note(plane.optima, allowed)}")
    legend_below(figure, [*key, *unproven[:1]], 3, notes)
    return figure
