"""The merger rates of two peaks, and of a lognormal."""

import pandas as pd
from matplotlib.figure import Figure

from pbh_prospects.plots.bounds import window_of
from pbh_prospects.plots.frames import Tables
from pbh_prospects.plots.rendering import new_figure
from pbh_prospects.plots.style import (
    BLUE,
    COLUMN,
    ORANGE,
    grey,
    ink,
    key_line,
    legend_below,
    shade_window,
)
from pbh_prospects.plots.words import model_name

RATE_STYLES = {"merger_rate": "dashed", "dp_merger_rate": "solid"}


def _add_key(figure: Figure, row: pd.Series) -> None:
    lines = [key_line("all pairs", linestyle="dashed"), key_line("lighter mass in the DP window")]
    # Release 1.0.0 had one model only, and did not name it.
    source = model_name(row.get("model", "chen_huang"))
    legend_below(
        figure, lines, 2, [f"Merger rate of {source}, today, at f_PBH = {row['f_pbh']:g}."]
    )


def dichromatic(tables: Tables) -> Figure:
    table = tables["dichromatic"]
    figure = new_figure(COLUMN, 4.4)
    panels = figure.subplots(2, sharex=True)
    groups = table.groupby("f2_over_f1", sort=False)
    for axes, colour, (share, curve) in zip(panels, (BLUE, ORANGE), groups, strict=True):
        shade_window(axes, window_of(tables["bins"]))
        axes.axvline(curve["m1"].iloc[0], color=ink(), linewidth=0.8)
        axes.axhline(1, color=grey(0.4), linewidth=0.5, zorder=1)
        for column, style in RATE_STYLES.items():
            axes.loglog(
                curve["m2"], curve[column] / curve["reference_rate"], color=colour, linestyle=style
            )
        axes.set(
            xlim=curve["m2"].iloc[[0, -1]],
            ylabel=r"merger rate, $\mathcal{R}/\mathcal{R}_\mathrm{mono}$",
        )
        axes.text(
            0.96,
            0.92,
            f"$f_2 = {share:g}\\,f_1$",
            color=colour,
            transform=axes.transAxes,
            ha="right",
            va="top",
        )
    panels[0].annotate(
        "first peak, $m_1$, in the DP window",
        (table["m1"].iloc[0], 1.03),
        xycoords=panels[0].get_xaxis_transform(),
        ha="center",
        size="small",
    )
    panels[1].yaxis.set_major_formatter("{x:g}")
    panels[1].yaxis.set_minor_formatter("{x:g}")
    figure.align_ylabels()
    _add_key(figure, table.iloc[0])
    panels[1].set_xlabel(r"mass of the second peak, $m_2\ [M_\odot]$")
    return figure


def lognormal(tables: Tables) -> Figure:
    table = tables["lognormal"]
    figure = new_figure(COLUMN, 4.4)
    panels = figure.subplots(2, sharex=True)
    for axes, colour, (m0, curve) in zip(
        panels, (BLUE, ORANGE), table.groupby("m0", sort=False), strict=True
    ):
        for column, style in RATE_STYLES.items():
            axes.plot(
                curve["sigma"],
                curve[column] / curve["merger_rate"].iloc[0],
                color=colour,
                linestyle=style,
            )
        axes.set(xscale="log", xlim=curve["sigma"].iloc[[0, -1]], ylim=(0, None))
        axes.set_ylabel(
            rf"merger rate, $\mathcal{{R}}/\mathcal{{R}}(\sigma = {curve['sigma'].iloc[0]:g})$"
        )
        axes.text(
            0.05,
            0.92,
            f"$m_0 = {m0:.3g}\\,M_\\odot$",
            color=colour,
            transform=axes.transAxes,
            va="top",
        )
    _add_key(figure, table.iloc[0])
    panels[1].set_xlabel(r"width of the lognormal, $\sigma$")
    return figure
