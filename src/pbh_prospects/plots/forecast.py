"""The fewest and the most mergers that each detector could observe."""

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import LogLocator, NullLocator

from pbh_prospects.plots.bounds import window_of
from pbh_prospects.plots.frames import Tables
from pbh_prospects.plots.proof_notes import mass_count, rates_note
from pbh_prospects.plots.rendering import new_figure
from pbh_prospects.plots.style import (
    BLUE,
    F_DP,
    GREEN,
    LIGHT_GREY,
    ORANGE,
    PAGE,
    Look,
    as_number,
    key_line,
    legend_below,
    tint,
)
from pbh_prospects.rounding import rounded_up

DETECTORS = {
    "O4": "LIGO, fourth observing run (O4)",
    "O5": "LIGO, fifth observing run (O5)",
    "ET": "Einstein Telescope",
    "CE": "Cosmic Explorer",
}
MOSTLY_UNCOVERED = 0.5
"""Our rule: above this share from pairs that no search covers, a maximum rests on them."""
ALL_COVERED = "No maximum rests on pairs of masses that the searches have not covered."
NEIGHBOURS = "The fewest rest on our rule that lighter black holes do not disrupt these binaries."
LOWEST_RATE = 1e-4
PAST_THE_EDGE = 8.0

UNCOVERED: Look = {"marker": "o", "markersize": 4, "markerfacecolor": "white", "linestyle": "none"}
CEILING: Look = {"marker": "v", "markersize": 4, "linestyle": "none"}
EXCLUDED: Look = {"color": LIGHT_GREY, "linewidth": 0}
UNPROVEN: Look = {"facecolor": "white", "edgecolor": "0.6", "hatch": "//////", "linewidth": 0}


def observatory_title(rows: pd.DataFrame) -> str:
    """Release 1.1.0 forecast for one ideal detector, and did not say so."""
    network = rows["observatory"].iloc[0] if "observatory" in rows else "one ideal L, always on"
    return f"{DETECTORS[rows['detector'].iloc[0]]}\n{network}"


def _headline(axes: Axes, ceilings: pd.DataFrame, detector: object) -> None:
    ceiling = ceilings.set_index("detector").loc[detector, "bound"]
    if 0 < ceiling < np.inf:
        words = f"at most {as_number(rounded_up(ceiling, 2), 2)} a year"
        axes.text(0.02, 0.96, words, transform=axes.transAxes, va="top", color=ORANGE, size=9)


def _band(axes: Axes, rows: pd.DataFrame) -> None:
    rates = rows.pivot(index="f_dp", columns="sense", values="rate")
    axes.fill_between(rates.index, rates["min"], rates["max"], color=tint(GREEN, 0.18), linewidth=0)
    axes.plot(rates["max"], color=ORANGE, linewidth=1.6)
    axes.plot(rates["min"], color=BLUE, linewidth=1.6)
    if len(ceilings := _open_ceilings(rows)):
        axes.plot(ceilings["f_dp"], ceilings["bound"], color=ORANGE, **CEILING)
    uncovered = _uncovered(rows)
    axes.plot(uncovered["f_dp"], uncovered["rate"], color=ORANGE, **UNCOVERED)


def _open_ceilings(rows: pd.DataFrame) -> pd.DataFrame:
    """Any other ceiling lies within the width of its line."""
    reached = np.isfinite(rows.get("bound", np.inf))
    return rows[(rows["sense"] == "max") & (rows["status"] == "open") & reached]


def _uncovered(rows: pd.DataFrame) -> pd.DataFrame:
    return rows[(rows["sense"] == "max") & (rows["uncovered_share"] > MOSTLY_UNCOVERED)]


def _beyond_the_edge(axes: Axes, edge: pd.Series) -> list[Artist]:
    """Between the last allowed f_DP and the first proven excluded one, nothing is known."""
    right, is_proven = axes.get_xlim()[1], pd.notna(edge["excluded_from"])
    start = edge["excluded_from"] if is_proven else right
    axes.axvspan(edge["f_dp"], start, **UNPROVEN)
    words = f"nothing allowed found above {as_number(rounded_up(edge['f_dp'], 3), 3)}"
    key: list[Artist] = [Patch(label=words, **UNPROVEN)]
    if is_proven:
        axes.axvspan(start, right, **EXCLUDED)
        place: Look = {"ha": "center", "va": "center", "transform": axes.get_xaxis_transform()}
        axes.text(np.sqrt(start * right), 0.5, "excluded", rotation=90, color="0.25", **place)
        words = f"proven excluded from {as_number(rounded_up(start, 3), 3)}"
        key.append(Patch(label=words, **EXCLUDED))
    return key


def forecast(tables: Tables) -> Figure:
    table, edge = tables["forecast"], tables["edge"].iloc[0]
    detectors = table.groupby("detector", sort=False)
    left = table["f_dp"].min()
    right = min(1.0, PAST_THE_EDGE * edge[["f_dp", "excluded_from"]].dropna().max())
    figure = new_figure(PAGE, 6.0)
    panels = figure.subplots(2, 2, sharex=True, sharey="row")
    for axes, (detector, rows) in zip(panels.flat, detectors, strict=True):
        axes.set(
            xscale="log",
            yscale="log",
        )
        axes.set_title(observatory_title(rows), size=8.5)
        if "ceilings" in tables:
            _headline(axes, tables["ceilings"], detector)
        axes.set(xlim=(left, right))
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_locator(LogLocator(numticks=8))
            axis.set_minor_locator(NullLocator())
        _band(axes, rows)
        beyond = _beyond_the_edge(axes, edge)
        axes.plot([left, edge["f_dp"]], [1, 1], color="black", linestyle="dashed", linewidth=0.8)
        place: Look = {"transform": axes.get_yaxis_transform(), "va": "bottom", "size": 8}
        axes.text(0.02, 1.2, "one a year", **place)
    low, high = window_of(tables["bins"]) if "bins" in tables else (0.1, 1)
    for axes in panels[-1]:
        axes.set_xlabel(f"{F_DP}: dark matter fraction at {low:.3g} to {high:.3g} $M_\\odot$")
    for axes in panels[:, 0]:
        axes.set(ylabel="observed mergers a year", ylim=(LOWEST_RATE, None))
    figure.suptitle(
        "Mergers with a sub-solar black hole, if primordial black holes are all the dark matter"
    )
    key: list[Artist] = [
        key_line("the most, of any allowed mass function", ORANGE, linewidth=1.6),
        Patch(color=tint(GREEN, 0.18), label="the range between them"),
        key_line("the fewest", BLUE, linewidth=1.6),
    ]
    if len(_uncovered(table)):
        words = "over half are pairs of masses that no search has covered"
        key.append(key_line(words, ORANGE, **UNCOVERED))
    fewest, most = (rates_note(table[table["sense"] == sense]) for sense in ("min", "max"))
    if len(_open_ceilings(table)):
        key.append(key_line("the ceiling reached, where the proof is open", ORANGE, **CEILING))
    note = f"On {mass_count(table)} masses. The most: {most}. The fewest: {fewest}."
    notes = [note, NEIGHBOURS, *[ALL_COVERED] * _uncovered(table).empty]
    legend_below(figure, [*key, *beyond], 2, notes)
    return figure
