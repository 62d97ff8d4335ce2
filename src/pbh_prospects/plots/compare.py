"""Two runs on one plane."""

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from pbh_prospects.plots.frames import Tables
from pbh_prospects.plots.plane import Plane, mark_open, plane_axes
from pbh_prospects.plots.style import BLUE, LEVEL_STYLES, ORANGE, PAGE, PER_YEAR, as_text, key_line


def compare(tables: Tables, run: str, other: str) -> Figure:
    planes = [
        Plane(tables[f"{which}optima"], tables[f"{which}frontier"]) for which in ("", "other_")
    ]
    figure = Figure(figsize=(PAGE, 3.4))
    titles = {
        "min": "Fewest mergers: what a null result excludes",
        "max": "Most mergers: what could be found",
    }
    unproven = []
    for axes, (sense, title) in zip(figure.subplots(1, 2), titles.items(), strict=True):
        plane_axes(axes, pd.concat([plane.optima for plane in planes]))
        axes.set_title(title)
        for plane, colour in zip(planes, (BLUE, ORANGE), strict=True):
            plane.shade_excluded(axes, colour, alpha=0.2)
            values = plane.log_rate(sense, True)
            for level, style in LEVEL_STYLES.items():
                plane.contour(axes, values, level, colour, style)
            unproven += mark_open(axes, plane.rows(sense, True))
    key = [key_line(as_text(run), BLUE), key_line(as_text(other), ORANGE)]
    key += [
        key_line(f"{level:g} {PER_YEAR}", linestyle=style) for level, style in LEVEL_STYLES.items()
    ]
    shading = Patch(color="0.3", alpha=0.25, label="shaded: excluded")
    figure.axes[0].legend(handles=[*key, shading, *unproven[:1]], loc="lower left")
    return figure
