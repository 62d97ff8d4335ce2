"""The most events against f_DP, with what is proven of them."""

import numpy as np
from matplotlib.figure import Figure

from pbh_prospects.errors import InputError
from pbh_prospects.physics.units import Array
from pbh_prospects.plots.style import PAGE, as_text


def most_events_figure(
    curve: Array, best: tuple[float, float], ceiling: float, none_below: float, query: str
) -> Figure:
    """`curve` has the rows f_DP and events. `best` is the point that the answer names."""
    f_dp, events = curve[:, curve[1] > 0]
    if not len(f_dp):
        raise InputError("plot: no allowed mass function gives such events, so there is no curve")
    figure = Figure(figsize=(PAGE, 3.6))
    axes = figure.subplots()
    axes.loglog(f_dp, events, marker=".", label="the most found")
    axes.plot(*best, "o", color="C1", label="the mass function of the answer")
    axes.axhline(1, color="0.3", linestyle=":", label="one event")
    if np.isfinite(ceiling):
        axes.axhline(
            ceiling, color="C1", linestyle="--", label="ceiling, proven for every $f_{DP}$"
        )
    left, right = axes.get_xlim()
    if none_below > left:
        shade = {"color": "0.9", "zorder": 0, "label": "proven: under one event"}
        axes.axvspan(left, min(none_below, right), **shade)  # type: ignore[arg-type]
    axes.set(xlim=(left, right), xlabel="$f_{DP}$, the dark matter's share in the window")
    axes.set_ylabel("expected events")
    axes.set_title(as_text(f"The most {query.replace('M☉', 'solar masses')}"), loc="left")
    axes.legend(loc="lower right")
    return figure
