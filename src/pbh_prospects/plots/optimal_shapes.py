"""The mass functions with the most and the fewest mergers at one point."""

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import LogLocator, NullLocator

from pbh_prospects.plots.bounds import draw_bounds, draw_weights, mass_axes, window_of
from pbh_prospects.plots.frames import Tables, is_lattice, with_gaps
from pbh_prospects.plots.proof_notes import rates_note
from pbh_prospects.plots.rendering import new_figure
from pbh_prospects.plots.style import (
    BLUE,
    KIND_STYLES,
    MASS,
    ORANGE,
    PAGE,
    grey,
    key_line,
    legend_below,
    shade_window,
    width,
    window_key,
)
from pbh_prospects.plots.words import as_number
from pbh_prospects.rounding import number

MARGIN = 1.5
"""The factor in mass that keeps a peak at the end of a range off the frame."""


def free_optima(tables: Tables) -> Figure:
    return _optima(tables, constrained=False)


def constrained_optima(tables: Tables) -> Figure:
    return _optima(tables, constrained=True)


def _optima(tables: Tables, constrained: bool) -> Figure:
    rows = with_gaps(tables["benchmark"], tables.get("benchmark_certificates"))
    rows = rows[rows["constrained"] == constrained]
    return optima_figure(rows, tables["bins"], tables["bound_curves"])


def optima_figure(optima: pd.DataFrame, bins: pd.DataFrame, curves: pd.DataFrame) -> Figure:
    """`optima` has one row for the minimum and one for the maximum.

    The mass axis is cut just below the window, and the part from there up is enlarged.
    """
    point, window = optima.iloc[0], window_of(bins)
    floor = point["r_dp"] * point["f_pbh"] / 1e3
    cut = window[0] / MARGIN
    lightest = min(bins["lower_edge"].min(), cut / MARGIN)
    heaviest = bins["upper_edge"].max() * (MARGIN if is_lattice(bins) else 1)
    figure = new_figure(PAGE, 5.0)
    panels = figure.subplots(2, 2, sharex="col", sharey=True)
    for (light, heavy), sense in zip(panels, ("max", "min"), strict=True):
        row = optima[optima["sense"] == sense]
        for axes, span in ((light, (lightest, cut)), (heavy, (cut, heaviest))):
            mass_axes(axes, span, floor)
            shade_window(axes, window)
            found = row["feasible"].item()
            taken = draw_weights(axes, bins, row["weights"].item()) if found else []
            draw_bounds(axes, curves, taken)
        light.xaxis.set_major_locator(LogLocator(numticks=7))
        light.yaxis.set_minor_locator(NullLocator())
        light.set_ylabel("fraction of the dark matter")
        light.set_title(_title(row.iloc[0]), loc="left")
    panels[1, 0].set_xlabel(f"mass {MASS}, below the window")
    panels[1, 1].set_xlabel(f"mass {MASS}, enlarged from {window[0]:g} $M_\\odot$ up")
    place = f"r_DP = {number(point['r_dp'])} and f_PBH = {number(point['f_pbh'])}"
    figure.heading = f"The mass functions with the most and the fewest detections, at {place}"
    legend_below(figure, _key(bins, point["constrained"]), 4, [_proofs(optima, len(bins))])
    return figure


def _title(optimum: pd.Series) -> str:
    title = KIND_STYLES[optimum["sense"], optimum["constrained"]][0].capitalize()
    if optimum["status"] == "excluded":
        return f"{title}: no mass function is allowed"
    if not optimum["feasible"]:
        return f"{title}: no allowed mass function was found"
    return f"{title}: {as_number(optimum['rate'])} detections a year"


def _proofs(optima: pd.DataFrame, masses: int) -> str:
    parts = []
    for sense in ("max", "min"):
        row = optima[optima["sense"] == sense]
        words = "exclusion proven" if row["status"].item() == "excluded" else "exclusion not proven"
        parts.append(f"{sense}imum {rates_note(row)}" if row["feasible"].item() else words)
    return f"On these {masses} masses: {'; '.join(dict.fromkeys(parts))}."


def _key(bins: pd.DataFrame, constrained: bool) -> list[Artist]:
    piece = "peak" if is_lattice(bins) else "bin"
    return [
        window_key(window_of(bins)),
        Patch(color=ORANGE, label=f"{piece} inside it"),
        Patch(color=BLUE, label=f"{piece} outside it"),
        key_line(
            "upper limits for a single mass" + ("" if constrained else " (not applied)"),
            grey(0.7),
            linewidth=width(0.75),
        ),
    ]
