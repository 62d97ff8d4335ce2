"""The figure of `limit`."""

from collections.abc import Sequence
from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from pbh_prospects.errors import InputError
from pbh_prospects.physics.units import Array
from pbh_prospects.plots.bounds import as_title, draw_unlabelled, mass_axes
from pbh_prospects.plots.labels import Curve, label_curves
from pbh_prospects.plots.rendering import new_figure
from pbh_prospects.plots.style import (
    F_PBH,
    ORANGE,
    PAGE,
    Look,
    announce,
    as_text,
    key_line,
    legend_below,
)

MERGER_COLOURS = ("#542788", "#00a0d8", "#c000c0", "#01665e", "#8c510a")
OFF_THE_TOP = 1e3
JOINT: Look = {"color": "black", "linewidth": 1.8}
MERGERS: Look = {"linestyle": (0, (4, 1.5)), "linewidth": 1.0}
ONE_A_YEAR: Look = {"color": ORANGE, "linestyle": (0, (1, 1)), "linewidth": 1.8}
EVENT_RED = "#d7191c"
ONE_EVENT: Look = {"color": EVENT_RED, "linestyle": "dashdot", "linewidth": 1.5}


def position_label(position: str) -> str:
    symbol = {"m0": "$m_0$", "m_c": "$m_c$", "M": "$M$"}.get(position, position)
    return rf"{symbol} $[M_\odot]$"


def limit_figure(
    shape: str,
    position: str,
    mass: Array,
    joint: Array,
    one_a_year: Array,
    bound_limits: dict[str, Array],
    merger_limits: dict[str, Array],
    one_event: tuple[str, Array] | None = None,
    notes: Sequence[str] = (),
    confidence: float = 0.9,
) -> Figure:
    if len(mass) < 2:
        raise InputError("--plot: a curve needs at least two positions")
    figure = new_figure(PAGE, 4.2)
    axes = figure.subplots()
    lowest = min(joint.min(), one_a_year.min(), one_event[1].min() if one_event else 1, 0.1)
    mass_axes(axes, (mass[0], mass[-1]), lowest / 4)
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
    if one_event:
        drawn.append(Curve("one event", mass, np.minimum(one_event[1], OFF_THE_TOP), EVENT_RED))
        axes.plot(mass, drawn[-1].y, zorder=4, **ONE_EVENT)
    label_curves(axes, drawn)
    if joint.min() == 1:
        announce(axes, "all of the dark matter is allowed at every position")
    axes.set(title=as_title(shape), xlabel=position_label(position), ylabel=F_PBH)
    key = [
        key_line("joint upper limit", **JOINT),
        key_line("one bound", "0.4", linewidth=0.9),
        key_line(f"one search ({100 * confidence:g}% confidence), or the background", "0.4", **MERGERS),
        key_line("one observed merger a year", **ONE_A_YEAR),
    ]
    if one_event:
        key.append(key_line(as_title(one_event[0]), **ONE_EVENT))
    legend_below(figure, key, 3 if one_event else 4, [as_text(note) for note in notes])
    return figure
