"""Both edges of the forecast, under each of the choices that the field makes."""

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullLocator

from pbh_prospects.plots.bounds import window_of
from pbh_prospects.plots.forecast import LOWEST_RATE, observatory_title
from pbh_prospects.plots.frames import Tables
from pbh_prospects.plots.proof_notes import rates_note
from pbh_prospects.plots.rendering import new_figure
from pbh_prospects.plots.style import (
    BLUE,
    F_DP,
    GREEN,
    ORANGE,
    PAGE,
    PURPLE,
    Look,
    as_text,
    key_line,
    legend_below,
)

OWN = "this run's choices"
COLOURS = ("black", BLUE, ORANGE, GREEN, PURPLE)
WIDTHS = (2.4, 1.2, 1.2, 1.9, 1.0)
"""Earlier curves are wider, since later ones often lie on them."""
STYLES = {"max": "solid", "min": "dashed"}
NO_RULE = "Only lvk_2026 as published does without our rule on which black holes disrupt a binary."


def forecast_choices(tables: Tables) -> Figure:
    table = pd.concat([tables["forecast"].assign(choice=OWN), tables["forecast_choices"]])
    names = table["choice"].unique()
    looks: dict[str, Look] = {
        name: {"color": colour, "linewidth": width}
        for name, colour, width in zip(names, COLOURS, WIDTHS, strict=False)
    }
    figure = new_figure(PAGE, 6.2)
    panels = figure.subplots(2, 2, sharex=True, sharey="row")
    for axes, (_, rows) in zip(panels.flat, table.groupby("detector", sort=False), strict=True):
        axes.set(xscale="log", yscale="log", xlim=(table["f_dp"].min(), 2 * table["f_dp"].max()))
        axes.set_title(observatory_title(rows), size=8.5)
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_locator(LogLocator(numticks=8))
            axis.set_minor_locator(NullLocator())
        axes.axhline(1, color="0.6", linewidth=0.6, zorder=0)
        for (name, sense), curve in rows.groupby(["choice", "sense"], sort=False):
            axes.plot(curve["f_dp"], curve["rate"], linestyle=STYLES[sense], **looks[name])
    low, high = window_of(tables["bins"])
    for axes in panels[-1]:
        axes.set_xlabel(f"{F_DP}: dark matter fraction at {low:.3g} to {high:.3g} $M_\\odot$")
    for axes in panels[:, 0]:
        axes.set(ylabel="observed mergers a year", ylim=(LOWEST_RATE, None))
    figure.suptitle("The forecast, with one choice changed at a time")
    key: list[Artist] = [key_line(as_text(name), **look) for name, look in looks.items()]
    key += [key_line("the most", "0.5"), key_line("the fewest", "0.5", STYLES["min"])]
    fewest, most = (rates_note(table[table["sense"] == sense]) for sense in ("min", "max"))
    notes = [f"The most: {most}. The fewest: {fewest}."]
    notes += [f"Each band ends at its largest allowed {F_DP}."]
    legend_below(figure, key, 4, notes + [NO_RULE] * ("lvk_2026 as published" in looks))
    return figure
