"""Our limits on f_PBH over the published ones."""

from itertools import cycle

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pbh_prospects.plots.colours import distinct_colours
from pbh_prospects.plots.frames import Tables
from pbh_prospects.plots.rendering import new_figure
from pbh_prospects.plots.style import F_PBH, PAGE, Look, grey, key_line, legend_below, paper
from pbh_prospects.plots.words import as_text

MARKERS = "oDs^vhX*"
NOTES = (
    "Each line uses that paper's merger rate and search. Open marks are quoted at second hand, and"
    " bars span the LVK's pipelines.",
    "We fitted each search's sensitivity to the same publications, so the agreement checks our"
    " merger rates and statistics, but not the sensitivities.",
)


def _bars(axes: Axes, rows: pd.DataFrame, look: Look) -> None:
    """A published value is a limit at a mass, or the mass at which the limit is 1."""
    for row in rows.itertuples():
        middle = (row.low * row.high) ** 0.5
        spread = [[max(middle - row.low, 0)], [max(row.high - middle, 0)]]
        if row.compared == "mass":
            axes.errorbar(middle, row.f_pbh, xerr=spread, **look)
        else:
            axes.errorbar(row.mass, middle, yerr=spread, **look)


def published(tables: Tables) -> Figure:
    figure = new_figure(PAGE, 5.8)
    limits, ratios = figure.subplots(2, sharex=True, height_ratios=(3, 1))
    key, drawn = [], set()
    sources = tables["published"].groupby("source", sort=False)
    for (name, rows), colour, marker in zip(
        sources, distinct_colours(len(sources)), cycle(MARKERS)
    ):
        first, compared = rows.iloc[0], rows.dropna(subset="ratio")
        mark: Look = {
            "color": colour,
            "marker": marker,
            "markersize": 4.5,
            "markerfacecolor": paper() if first["second_hand"] else colour,
        }
        # Two papers with the same choices share one curve of ours.
        choices = (*first[["search", "model", "scale", "sigma"]], first.get("confidence"))
        line = "none" if choices in drawn else "dashed" if first["sigma"] else "solid"
        drawn.add(choices)
        limits.plot(rows["mass"], rows["f_pbh"], color=colour, linestyle=line, linewidth=1)
        _bars(limits, compared, mark | {"elinewidth": 1, "zorder": 3})
        ratios.plot(compared["mass"], compared["ratio"], linestyle="none", **mark)
        key.append(key_line(as_text(str(name)), linestyle=line, linewidth=1, **mark))
    limits.set(
        xscale="log", yscale="log", ylabel=f"upper limit on {F_PBH} (90% confidence, unless stated)"
    )
    ratios.axhline(1, color=grey(0.4), linewidth=0.6, zorder=0)
    ratios.margins(y=0.15)
    ratios.set(
        xlabel=r"the single mass, or the peak $m_c$ of the number density $[M_\odot]$",
        ylabel="ours / published",
    )
    legend_below(figure, key, 3, NOTES, title="Lines: this work. Marks: as published.")
    return figure
