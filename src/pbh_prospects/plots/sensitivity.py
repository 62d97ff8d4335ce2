"""How the three reaches move with each choice."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from pbh_prospects.plots.frames import Tables
from pbh_prospects.plots.style import F_PBH, KIND_STYLES, PAGE, PER_YEAR, R_DP, Look

WORDS = {"excluded": "excluded first", "never": "never reached", "always": "always reached"}


def sensitivity(tables: Tables) -> Figure:
    kinds = tables["sensitivity"].groupby(["sense", "constrained"], sort=False)
    figure = Figure(figsize=(PAGE, 4.2))
    panels = figure.subplots(1, len(kinds), sharey=True)
    for axes, (kind, rows) in zip(panels, kinds, strict=True):
        title, colour = KIND_STYLES[kind]
        for place, row in enumerate(rows.itertuples()):
            if np.isnan(row.r_dp):
                look: Look = {
                    "transform": axes.get_yaxis_transform(),
                    "ha": "center",
                    "va": "center",
                }
                axes.text(0.5, place, WORDS[row.status], size=7.5, color="0.3", **look)
            else:
                face = colour if row.status == "proven" else "white"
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
            axes.axhline(place - 0.5, color="0.85", linewidth=0.5)
        low, high = (found.min(), found.max()) if len(found) else (0.01, 1.0)
        axes.set(
            xscale="log",
            title=title,
            xlim=(10 ** np.floor(np.log10(low / 1.2)), 10 ** np.ceil(np.log10(high * 1.2))),
        )
        axes.tick_params(axis="x", which="minor", labelbottom=False)
        axes.set_yticks(range(len(rows)), rows["setting"] + ": " + rows["value"])
        axes.set_ylim(len(rows) - 0.4, -0.6)
    figure.supxlabel(f"least {R_DP} for 1 {PER_YEAR} at {F_PBH} = 1", size=9)
    marks = (
        ("D", "black", "this run's choice"),
        ("o", "black", "proven"),
        ("o", "white", "best found, not proven"),
    )
    key = [
        Line2D([], [], marker=m, mfc=face, color="black", ls="none", ms=4.5, label=text)
        for m, face, text in marks
    ]
    figure.legend(handles=key, loc="outside upper center", ncols=3, handletextpad=0)
    return figure
