"""The optima under the other rate models."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator, NullLocator, PercentFormatter

from pbh_prospects.physics.units import Array
from pbh_prospects.plots.frames import Tables, by_kind, optimised_model
from pbh_prospects.plots.rendering import new_figure
from pbh_prospects.plots.style import KIND_STYLES, PAGE, Look, grey, legend_below, tint
from pbh_prospects.plots.words import model_name

LOWEST, HIGHEST = -4, 6
"""The decades of the ratio that a histogram may span."""
BINS_A_DECADE = 6


def _percent(share: float) -> str:
    """Only none is 0%, and only all is 100%."""
    return "<1%" if 0 < share < 0.01 else ">99%" if 0.99 < share < 1 else f"{share:.0%}"


def _histogram(axes: Axes, rows: pd.DataFrame, edges: Array) -> None:
    """Stacked by problem. The last bin also holds any ratio beyond it."""
    axes.axvspan(0.1, 10, color=grey(0.1), linewidth=0, zorder=0)
    bottom = np.zeros(len(edges) - 1)
    for kind, (_, colour) in KIND_STYLES.items():
        counts, _ = np.histogram(by_kind(rows, *kind)["ratio"].clip(upper=edges[-1]), edges)
        top = bottom + counts / len(rows)
        axes.stairs(top, edges, baseline=bottom, fill=True, color=colour, linewidth=0)
        bottom = top
    axes.set(xscale="log", xlim=edges[[0, -1]], ylim=(0, max(1.1 * bottom.max(), 0.02)))
    axes.xaxis.set_minor_locator(NullLocator())
    axes.yaxis.set_major_locator(MaxNLocator(3, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    close = _percent(rows["ratio"].between(0.1, 10).mean())
    axes.set_title(f"{close} within a factor of 10", loc="right", size="small")


def _off_scale(axes: Axes, rows: pd.DataFrame, foot: float) -> None:
    """For each problem, the share of its optima that the histogram cannot show."""
    for place, (kind, (_, colour)) in enumerate(KIND_STYLES.items()):
        ratio = by_kind(rows, *kind)["ratio"]
        if ratio.empty:
            continue
        zero, tiny = (ratio == 0).mean(), ((ratio > 0) & (ratio < foot)).mean()
        axes.barh(place, [zero, tiny], 0.75, [0, zero], color=[colour, tint(colour, 0.4)])
        shares = {"zero": zero, "tiny": tiny}
        words = ", ".join(f"{_percent(share)} {name}" for name, share in shares.items() if share)
        look: Look = {"size": "small", "color": colour, "va": "center_baseline"}
        axes.text(zero + tiny + 0.03, place, words or "none", **look)
    axes.set(xlim=(0, 2.2), ylim=(-0.6, len(KIND_STYLES) - 0.4), xticks=[], yticks=[])
    axes.spines[["top", "right", "bottom"]].set_visible(False)


def crosscheck(tables: Tables) -> Figure:
    table = tables["crosscheck"]
    compared = table.dropna(subset="ratio")
    models = compared.groupby("model", sort=False)
    top = int(np.ceil(np.log10(np.clip(compared["ratio"].max(), 100, 10.0**HIGHEST))))
    edges = np.logspace(LOWEST, top, BINS_A_DECADE * (top - LOWEST) + 1)
    figure = new_figure(PAGE, 1.1 * len(models) + 1.0)
    look: Look = {"sharex": "col", "squeeze": False, "width_ratios": [2.8, 1]}
    panels = figure.subplots(len(models), 2, **look)
    for (shown, hidden), (model, rows) in zip(panels, models, strict=True):
        _histogram(shown, rows, edges)
        _off_scale(hidden, rows, edges[0])
        shown.set_title(model_name(str(model)), loc="left")
        zero = _percent((rows["ratio"] == 0).mean())
        hidden.set_title(f"{zero} of all are zero", loc="left", size="small")
    label = f"detection rate, as a ratio to that of {model_name(optimised_model(table))}"
    if compared["ratio"].max() > edges[-1]:
        label += "; the last bin holds all above"
    panels[-1, 0].set_xlabel(label)
    panels[-1, 1].set_xlabel(f"ratios off the scale\n(tiny: under $10^{{{LOWEST}}}$)")
    figure.supylabel("share of the optimal mass functions")
    key = [Patch(color=colour, label=name) for name, colour in KIND_STYLES.values()]
    legend_below(figure, key, 4)
    return figure
