"""The figure of `limit`."""

from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from pbh_prospects.errors import InputError
from pbh_prospects.physics.units import Array
from pbh_prospects.plots.bounds import as_title, draw_unlabelled, mass_axes
from pbh_prospects.plots.labels import Curve, label_curves
from pbh_prospects.plots.style import (
    F_PBH,
    ORANGE,
    PAGE,
    Look,
    announce,
    key_line,
    legend_below,
)

MERGER_COLOURS = ("#542788", "#00a0d8", "#c000c0", "#01665e", "#8c510a")
OFF_THE_TOP = 1e3
JOINT: Look = {"color": "black", "linewidth": 1.8}
MERGERS: Look = {"linestyle": (0, (4, 1.5)), "linewidth": 1.0}
ONE_A_YEAR: Look = {"color": ORANGE, "linestyle": (0, (1, 1)), "linewidth": 1.8}


def limit_figure(
    shape: str,
    position: str,
    mass: Array,
    joint: Array,
    one_a_year: Array,
    bound_limits: dict[str, Array],
    merger_limits: dict[str, Array],
) -> Figure:
    if len(mass) < 2:
        raise InputError("--plot: a curve needs at least two positions")
    figure = Figure(figsize=(PAGE, 4.2))
    axes = figure.subplots()
    mass_axes(axes, (mass[0], mass[-1]), min(joint.min(), one_a_year.min(), 0.1) / 4)
    axes.set_ylim(top=1)
    axes.fill_between(mass, joint, 1, color="0.92", linewidth=0)
    # The joint limit often follows one curve, which must show on top of it.
    axes.plot(mass, joint, zorder=2, **JOINT)
    tables = (
        pd.DataFrame({"bound": name, "mass": mass, "f_max": own})
        for name, own in bound_limits.items()
    )
    drawn = draw_unlabelled(axes, pd.concat(tables), shade=0)
    for (name, own), colour in zip(merger_limits.items(), cycle(MERGER_COLOURS)):
        drawn.append(Curve(name, mass, np.minimum(own, OFF_THE_TOP), colour))
        axes.plot(mass, drawn[-1].y, color=colour, zorder=3, **MERGERS)
    drawn.append(Curve("one a year", mass, np.minimum(one_a_year, OFF_THE_TOP), ORANGE))
    axes.plot(mass, drawn[-1].y, zorder=4, **ONE_A_YEAR)
    label_curves(axes, drawn)
    if joint.min() == 1:
        announce(axes, "all of the dark matter is allowed at every position")
    symbol = {"m0": "$m_0$", "M": "$M$"}.get(position, position)
    axes.set(title=as_title(shape), xlabel=rf"{symbol} $[M_\odot]$", ylabel=F_PBH)
    key = [
        key_line("joint upper limit", **JOINT),
        key_line("one bound", "0.4", linewidth=0.9),
        key_line("one search, or the background", "0.4", **MERGERS),
        key_line("one observed merger a year", **ONE_A_YEAR),
    ]
    legend_below(figure, key, len(key), [])
    return figure
