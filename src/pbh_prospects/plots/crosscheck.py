"""The optima under the other rate models."""

import numpy as np
from matplotlib.figure import Figure

from pbh_prospects.plots.frames import Tables
from pbh_prospects.plots.style import KIND_STYLES, PAGE, WINDOW_GREY, Look

FLOOR = 1e-5


def crosscheck(tables: Tables) -> Figure:
    models = tables["crosscheck"].dropna(subset="ratio").groupby("model", sort=False)
    figure = Figure(figsize=(PAGE, 2.4 * -(-len(models) // 2) + 0.3))
    panels = figure.subplots(-(-len(models) // 2), 2, sharex=True, sharey=True, squeeze=False)
    for axes, (model, rows) in zip(panels.flat, models, strict=False):
        axes.axhspan(
            0.1, 10, color=WINDOW_GREY, linewidth=0, zorder=0, label="within a factor of 10"
        )
        for (sense, constrained), (label, colour) in KIND_STYLES.items():
            part = rows[(rows["sense"] == sense) & (rows["constrained"] == constrained)]
            look: Look = {
                "s": 5 if constrained else 16,
                "color": colour,
                "linewidth": 0,
                "zorder": 2 + constrained,
                "rasterized": len(part) > 2000,
            }
            axes.scatter(
                part["r_dp"] * part["f_pbh"], np.maximum(part["ratio"], FLOOR), label=label, **look
            )
        axes.set(xscale="log", yscale="log", ylim=(FLOOR / 3, max(100, 2 * rows["ratio"].max())))
        name = (
            str(model)
            .replace("_", " ", 1)
            .replace("_", r", $\bar N$: ")
            .replace("raidal", "Raidal et al.")
        )
        lower = (rows["ratio"] < FLOOR).mean()
        axes.set_title(
            name + f" (the lowest {lower:.0%} are drawn at the foot)" * bool(lower), size=8
        )
    figure.supxlabel(r"$f_\mathrm{DP} = r_\mathrm{DP}\,f_\mathrm{PBH}$", size=9)
    figure.supylabel("observed rate over that of Chen & Huang", size=9)
    figure.legend(
        *panels[0, 0].get_legend_handles_labels(),
        loc="outside upper center",
        ncols=5,
        handletextpad=0.3,
        columnspacing=1,
    )
    return figure
