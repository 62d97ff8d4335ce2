"""How the chains converge, what each stage adds, and what is proven."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pbh_prospects.optimise.verdict import tally
from pbh_prospects.plots.frames import Tables
from pbh_prospects.plots.plane import mark_open, plane_axes
from pbh_prospects.plots.style import KIND_STYLES, LIGHT_GREY, PAGE, Look, announce, key_line

FLOOR = 1e-7
STAGES = ("refinement", "mixing", "polish", "proof")


def _by_kind(table: pd.DataFrame) -> list[tuple[pd.DataFrame, str]]:
    return [
        (table[(table["sense"] == sense) & (table["constrained"] == constrained)], colour)
        for (sense, constrained), (_, colour) in KIND_STYLES.items()
    ]


def _traces(axes: Axes, traces: pd.DataFrame, benchmark: pd.DataFrame) -> None:
    for (rows, colour), (best, _) in zip(_by_kind(traces), _by_kind(benchmark), strict=True):
        for _, chain in rows.groupby("chain"):
            short = np.expm1(np.abs(np.log(chain["rate"] / best["rate"].iloc[0])))
            axes.plot(chain["step"], short.clip(lower=FLOOR), color=colour, linewidth=0.7)
    axes.set(
        xscale="log", yscale="log", xlabel="steps", ylabel="best so far: distance from the optimum"
    )
    note = "" if benchmark["feasible"].all() else " (none allowed)"
    axes.set_title(f"(a) each chain at the benchmark{note}")


def _spread(axes: Axes, table: pd.DataFrame) -> None:
    for rows, colour in _by_kind(table.dropna(subset="chain_spread")):
        spread = rows["chain_spread"].clip(lower=FLOOR)
        axes.scatter(rows["r_dp"] * rows["f_pbh"], spread, 8, colour, linewidth=0, alpha=0.8)
    axes.set(
        xscale="log",
        yscale="log",
        xlabel=r"$f_\mathrm{DP}$",
        ylabel="highest rate over lowest, less 1",
    )
    axes.set_title("(b) spread between chains, coarse grid")


def _gains(axes: Axes, table: pd.DataFrame) -> None:
    for number, (rows, colour) in enumerate(_by_kind(table)):
        for place, stage in enumerate(STAGES):
            gain = rows[f"{stage}_gain"].dropna().clip(lower=FLOOR)
            if len(gain):
                x = place + 0.18 * (number - 1.5)
                axes.plot([x, x], [gain.min(), gain.max()], color=colour, linewidth=0.7)
                axes.plot(
                    [x, x],
                    gain.quantile([0.25, 0.75]),
                    color=colour,
                    linewidth=4,
                    solid_capstyle="butt",
                )
                axes.plot(
                    x, gain.median(), "o", color="white", markeredgecolor=colour, markersize=3.5
                )
    axes.set(yscale="log", ylabel="relative gain: range, quartiles, median")
    axes.set_xticks(range(len(STAGES)), STAGES)
    axes.set_title("(c) what each stage gained")


def _gap(axes: Axes, table: pd.DataFrame) -> None:
    plane_axes(axes, table)
    axes.set_facecolor(LIGHT_GREY)
    worst = 100 * table.pivot_table("gap", "f_pbh", "r_dp", "max", dropna=False)
    finite = worst.to_numpy()[np.isfinite(worst.to_numpy())]
    if finite.size:
        top = max(2.0, finite.max())
        edges = [_cell_edges(axis.to_numpy()) for axis in (worst.columns, worst.index)]
        mesh = axes.pcolormesh(
            *edges, worst.clip(upper=top), vmin=0, vmax=top, cmap="YlGnBu", rasterized=True
        )
        axes.figure.colorbar(mesh, label="widest gap of the four problems [%]", pad=0.02)
    else:
        announce(axes, "No proof reached a finite gap")
    excluded = table[table["status"] == "excluded"]
    look: Look = {"s": 3, "color": "black", "linewidth": 0, "clip_on": False}
    dots = axes.scatter(excluded["r_dp"], excluded["f_pbh"], label="excluded", **look)
    axes.legend(handles=[dots, *mark_open(axes, table)], loc="lower left", frameon=True)
    axes.set_title(f"(d) {tally(table['status'])}")


def _cell_edges(centres: np.ndarray) -> np.ndarray:
    return np.concatenate([centres[:1], np.sqrt(centres[1:] * centres[:-1]), centres[-1:]])


def convergence(tables: Tables) -> Figure:
    figure = Figure(figsize=(PAGE, 5.6))
    a, b, c, d = figure.subplots(2, 2).flat
    _traces(a, tables["traces"], tables["benchmark"])
    _spread(b, tables["convergence"])
    _gains(c, tables["convergence"])
    _gap(d, tables["convergence"])
    figure.legend(
        handles=[key_line(*style) for style in KIND_STYLES.values()],
        loc="outside upper center",
        ncols=4,
    )
    return figure
