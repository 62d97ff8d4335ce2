"""The mass functions with the most and the fewest mergers at one point."""

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import LogLocator, NullLocator

from pbh_prospects.plots.bounds import draw_bounds, draw_weights, mass_axes, window_of
from pbh_prospects.plots.frames import Tables, is_lattice, with_gaps
from pbh_prospects.plots.proof_notes import proven_to
from pbh_prospects.plots.rendering import new_figure
from pbh_prospects.plots.style import (
    BLUE,
    F_PBH,
    MASS,
    ORANGE,
    PAGE,
    PER_YEAR,
    R_DP,
    WINDOW_GREY,
    as_number,
    key_line,
    shade_window,
)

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
    figure = new_figure(PAGE, 5.2)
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
        light.set_title(_title(row, len(bins)), loc="left")
    panels[1, 0].set_xlabel(f"{MASS}, below the window")
    panels[1, 1].set_xlabel(f"{MASS}, enlarged from {window[0]:g} $M_\\odot$ up")
    figure.suptitle(
        f"The extreme mass functions at {R_DP} = {as_number(point['r_dp'])}"
        f" and {F_PBH} = {as_number(point['f_pbh'])}"
    )
    figure.legend(handles=_key(bins, point["constrained"]), loc="outside lower center", ncols=4)
    return figure


def _title(row: pd.DataFrame, masses: int) -> str:
    optimum = row.iloc[0]
    title = f"{'Constrained' if optimum['constrained'] else 'Free'} {optimum['sense']}imum: "
    if optimum["status"] == "excluded":
        return title + f"excluded, since no mass function on these {masses} masses is allowed"
    if not optimum["feasible"]:
        return title + "no allowed mass function was found, but the exclusion is not proven"
    title += f"{as_number(optimum['rate'])} observed mergers {PER_YEAR}"
    if optimum["status"] == "proven":
        return title + f" ({proven_to(row)} on these {masses} masses)"
    return title + f" (best found on these {masses} masses)"


def _key(bins: pd.DataFrame, constrained: bool) -> list[Artist]:
    piece = "peak" if is_lattice(bins) else "bin"
    low, high = window_of(bins)
    return [
        Patch(color=WINDOW_GREY, label=f"DP window, {low:.3g} to {high:.3g} $M_\\odot$"),
        Patch(color=ORANGE, label=f"{piece} inside it"),
        Patch(color=BLUE, label=f"{piece} outside it"),
        key_line(
            "upper limits for a single mass" + ("" if constrained else " (not applied)"),
            "0.3",
            linewidth=0.9,
        ),
    ]
