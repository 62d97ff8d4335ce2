"""The mass functions with the most and the fewest mergers at one point."""

import pandas as pd
from matplotlib.figure import Figure

from pbh_prospects.plots.bounds import draw_bars, draw_bounds, mass_axes, window_of
from pbh_prospects.plots.frames import Tables
from pbh_prospects.plots.style import F_PBH, MASS, PAGE, PER_YEAR, R_DP, announce, shade_window


def free_optima(tables: Tables) -> Figure:
    return _optima(tables, constrained=False)


def constrained_optima(tables: Tables) -> Figure:
    return _optima(tables, constrained=True)


def _optima(tables: Tables, constrained: bool) -> Figure:
    rows = tables["benchmark"].query(f"constrained == {constrained}")
    return optima_figure(rows, tables["bins"], tables["bound_curves"])


def optima_figure(optima: pd.DataFrame, bins: pd.DataFrame, curves: pd.DataFrame) -> Figure:
    """`optima` has one row for the minimum and one for the maximum."""
    rows, constrained = optima.set_index("sense"), optima["constrained"].all()
    floor = (optima["r_dp"] * optima["f_pbh"]).min() / 1e3
    figure = Figure(figsize=(PAGE, 4.8))
    for axes, sense in zip(figure.subplots(2, sharex=True), ("max", "min"), strict=True):
        row = rows.loc[sense]
        mass_axes(axes, (bins["lower_edge"].min(), bins["upper_edge"].max()), floor)
        axes.set_ylabel(r"$\Omega_\mathrm{PBH}(m_i)/\Omega_\mathrm{DM}$")
        shade_window(axes, window_of(bins))
        draw_bounds(axes, curves)
        title = f"{'Constrained' if constrained else 'Free'} {sense}imum"
        title += f" at {R_DP} = {row['r_dp']:g}, {F_PBH} = {row['f_pbh']:g}"
        if row["feasible"]:
            draw_bars(axes, bins, row["weights"])
            title += (
                f": {row['rate']:.3g} {PER_YEAR}"
                if row["rate"] < 1e3
                else f": {row['rate']:,.0f} {PER_YEAR}"
            )
        elif row["status"] == "excluded":
            announce(axes, "Excluded: no mass function passes the bounds here")
        else:
            announce(axes, "No allowed mass function was found here; the proof is open")
        axes.set_title(title + ("" if constrained else " (bounds shown, not applied)"), loc="left")
    axes.set_xlabel(MASS)
    return figure
