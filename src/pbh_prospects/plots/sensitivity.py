"""How the abundance that one detection a year needs moves with each choice."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from pbh_prospects.plots.frames import Tables
from pbh_prospects.plots.rendering import new_figure
from pbh_prospects.plots.style import (
    F_DP,
    F_PBH,
    KIND_STYLES,
    PAGE,
    Look,
    grey,
    ink,
    paper,
)
from pbh_prospects.plots.words import constraint_name, model_name, typeset

WORDS = {"excluded": "excluded", "never": "never reached", "always": "always reached"}

CHOICES = {
    "masses a decade": "{} masses a decade",
    "top mass": "heaviest mass {} M☉",
    "lightest neighbour": "lightest neighbour {} M☉",
    "rate": "{}",
    "without": "without {}",
    "bins": "{} mass bins",
    "torque": "tidal torque of {}",
    "scale": "merger rate times {}",
    "z_max": "background out to redshift {}",
    "window from": "DP window from {} M☉",
}


def _choice(setting: str, value: str) -> str:
    name = "the 2020 paper" if value == "paper" else model_name(constraint_name(value))
    return typeset(CHOICES.get(setting, f"{setting}: {{}}").format(name))


def sensitivity(tables: Tables) -> Figure:
    kinds = tables["sensitivity"].groupby(["sense", "constrained"], sort=False)
    figure = new_figure(PAGE, 1.3 + 0.2 * kinds.size().max())
    # The layout engine cuts the first letter off the longest label.
    figure.set_layout_engine("constrained", rect=(0.015, 0, 0.985, 1))
    panels = figure.subplots(1, len(kinds), sharey=True)
    for axes, (kind, rows) in zip(panels, kinds, strict=True):
        title, colour = KIND_STYLES[kind]
        for place, row in enumerate(rows.itertuples()):
            if np.isnan(row.r_dp):
                look: Look = {
                    "transform": axes.get_yaxis_transform(),
                    "ha": "center",
                    "va": "center",
                    "bbox": {"facecolor": paper(), "linewidth": 0, "pad": 0.5},
                }
                axes.text(0.5, place, WORDS[row.status], size="small", color=grey(0.7), **look)
            else:
                face = colour if row.status == "proven" else paper()
                axes.plot(
                    row.r_dp,
                    place,
                    "D" if row.baseline else "o",
                    color=colour,
                    mfc=face,
                    markersize=4.5,
                )
        found = rows["r_dp"].dropna()
        for r_dp in found[rows["baseline"]].iloc[:1]:
            axes.axvline(r_dp, color=colour, linewidth=0.6, zorder=0)
        for place in np.flatnonzero(rows["setting"] != rows["setting"].shift())[1:]:
            axes.axhline(place - 0.5, color=grey(0.15), linewidth=0.5)
        low, high = (found.min(), found.max()) if len(found) else (0.01, 1.0)
        axes.set(
            xscale="log",
            title=title,
            xlim=(10 ** np.floor(np.log10(low / 1.2)), 10 ** np.ceil(np.log10(high * 1.2))),
        )
        axes.tick_params(axis="x", which="minor", labelbottom=False)
        axes.set_yticks(range(len(rows)), [*map(_choice, rows["setting"], rows["value"])])
        axes.set_ylim(len(rows) - 0.4, -0.6)
    label = f"least {F_DP} that gives one detection a year, if {F_PBH} = 1"
    if (tables["sensitivity"]["status"] == "excluded").any():
        label += "\n(excluded: the constraints do not allow that much)"
    figure.supxlabel(label)
    marks = (
        ("D", grey(0.4), "as in the main results"),
        ("o", ink(), "proven, on a grid of masses"),
        ("o", paper(), "best found, not proven"),
    )
    key = [
        Line2D([], [], marker=m, mfc=face, color=ink(), ls="none", ms=4.5, label=text)
        for m, face, text in marks
    ]
    figure.legend(handles=key, loc="outside upper center", ncols=3, handletextpad=0)
    return figure
