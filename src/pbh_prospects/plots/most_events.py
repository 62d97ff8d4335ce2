"""The most events against f_DP, with what is proven of them."""

import numpy as np
from matplotlib.figure import Figure

from pbh_prospects.errors import InputError
from pbh_prospects.physics.units import Array
from pbh_prospects.plots.rendering import new_figure
from pbh_prospects.plots.style import BLUE, ORANGE, PAGE, grey, legend_below
from pbh_prospects.plots.words import typeset


def most_events_figure(
    curve: Array, best: tuple[float, float], ceiling: float, none_below: float, query: str
) -> Figure:
    """`curve` has the rows f_DP and events. `best` is the point that the answer names."""
    f_dp, events = curve[:, curve[1] > 0]
    if not len(f_dp):
        raise InputError("plot: no allowed mass function gives such events, so there is no curve")
    figure = new_figure(PAGE, 3.6, fits_a_column=True)
    axes = figure.subplots()
    axes.loglog(f_dp, events, marker=".", color=BLUE, label="the most found")
    axes.plot(*best, "o", color=ORANGE, label="the best mass function")
    axes.axhline(1, color=grey(0.7), linestyle=":", label="one event")
    if np.isfinite(ceiling):
        label = typeset("ceiling, proven for every f_DP")
        axes.axhline(ceiling, color=ORANGE, linestyle="--", label=label)
    left, right = axes.get_xlim()
    if none_below > left:
        label = "proven: under one event"
        axes.axvspan(left, min(none_below, right), color=grey(0.1), zorder=0, label=label)
    axes.set(xlim=(left, right), ylabel="expected events")
    axes.set_xlabel(typeset("f_DP, the fraction of the dark matter in the window"))
    legend_below(figure, axes.get_legend_handles_labels()[0], 3)
    figure.heading = f"The most {query}"
    return figure
