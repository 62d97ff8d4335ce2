"""Two runs side by side, on the same planes."""

import numpy as np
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
    grey,
    key_line,
    legend_below,
    tint,
)
from pbh_prospects.plots.words import as_text

ROWS = {"max": "most", "min": "fewest"}
RUN_NAMES = {"paper": "The model of 2020", "current": "Today's model"}
LEVELS = sorted(LEVEL_STYLES)
STRENGTHS = (0.2, 0.5, 0.9)


def compare(tables: Tables, run: str, other: str) -> Figure:
    planes = [Plane.of(tables, prefix) for prefix in ("", "other_")]
    names = [RUN_NAMES.get(name, name) for name in (run, other)]
    whole = View.around(pd.concat([plane.optima for plane in planes]))
    figure = new_figure(PAGE, 6.0)
    panels = figure.subplots(2, 2, sharex="row", sharey="row")
    unproven: list[Artist] = []
    for row, (sense, words) in zip(panels, ROWS.items(), strict=True):
        surfaces = [plane.surface(sense, True) for plane in planes]
        shown = [surface.reaching(LEVELS[0]) for surface in surfaces]
        view = whole.cropped_to([*shown, *(exclusions(plane.optima) for plane in planes)])
        for axes, name, plane, surface, beside in zip(
            row, names, planes, surfaces, surfaces[::-1], strict=True
        ):
            plane_axes(axes, view)
            axes.set_title(f"{as_text(name)}: the {words} detections")
            for level, strength in zip(LEVELS, STRENGTHS, strict=True):
                surface.fill_above(axes, level, tint(BLUE, strength))
            plane.shade_excluded(axes, color=grey(0.3))
            beside.contour(axes, 1, ORANGE, "dashed")
            unproven += mark_open(axes, plane.allowed(sense, True), exclusions(plane.optima))
        row[1].set_ylabel("")
    key: list[Artist] = [
        Patch(color=tint(BLUE, strength), label=_band_name(low, high))
        for low, high, strength in zip(LEVELS, [*LEVELS[1:], np.inf], STRENGTHS, strict=True)
    ]
    key.append(Patch(color=grey(0.3), label="excluded"))
    key.append(key_line("1 a year in the other model", ORANGE, "dashed"))
    notes = []
    for name, plane in zip(names, planes, strict=True):
        allowed = {words: plane.allowed(sense, True) for sense, words in ROWS.items()}
        notes.append(f"{name}, at its {grid_note(plane.optima, allowed)}")
    legend_below(figure, [*key, *unproven[:1]], 5, notes)
    return figure


def _band_name(low: float, high: float) -> str:
    return f"{low:g} to {high:g} a year" if high < np.inf else f"over {low:g} a year"
