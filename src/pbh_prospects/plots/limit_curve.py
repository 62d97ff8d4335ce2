"""The figure of `limit`."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from pbh_prospects.errors import InputError
from pbh_prospects.physics.units import Array
from pbh_prospects.plots.bounds import DASHED, OFF_THE_TOP, draw_unlabelled, mass_axes
from pbh_prospects.plots.labels import Curve, label_curves
from pbh_prospects.plots.rendering import new_figure
from pbh_prospects.plots.style import (
    F_PBH_AXIS,
    ORANGE,
    PAGE,
    RED,
    Look,
    announce,
    grey,
    ink,
    key_line,
    legend_below,
    width,
)
from pbh_prospects.plots.words import merger_limits_name, typeset


def position_label(position: str) -> str:
    names = {
        "m0": "central mass $m_0$",
        "m_c": "characteristic mass $m_c$",
        "M": "mass $M$",
    }
    return rf"{names.get(position, typeset(position))} $[M_\odot]$"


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
        raise InputError("plot: a curve needs at least two positions")
    figure = new_figure(PAGE, 4.0, fits_a_column=True)
    axes = figure.subplots()
    lowest = min(joint.min(), one_a_year.min(), one_event[1].min() if one_event else 1, 0.1)
    mass_axes(axes, (mass[0], mass[-1]), lowest / 4)
    axes.set(ylim=(lowest / 4, 1), xlabel=position_label(position), ylabel=F_PBH_AXIS)
    axes.fill_between(mass, joint, 1, color=grey(0.07), linewidth=0)
    # The joint limit often follows one curve, which must show on top of it.
    key = axes.plot(mass, joint, color=ink(), linewidth=width(1.8), label="joint upper limit")
    tables = (
        pd.DataFrame({"bound": name, "mass": mass, "f_max": own})
        for name, own in (bound_limits | merger_limits).items()
    )
    drawn = draw_unlabelled(axes, pd.concat(tables), 0, merger_limits)
    thin: Look = {"color": grey(0.6), "linewidth": width(0.75)}
    key.append(key_line("each bound alone", **thin))
    key.append(key_line(merger_limits_name(merger_limits, confidence), linestyle=DASHED, **thin))
    seen = [("one detection a year", one_a_year, ORANGE, (0, (1, 1)))]
    for name, f_pbh, colour, line in [*seen, (*one_event, RED, "dashdot")] if one_event else seen:
        shown = np.minimum(f_pbh, OFF_THE_TOP)
        look: Look = {"color": colour, "linestyle": line, "linewidth": width(1.4), "zorder": 4}
        key += axes.plot(mass, shown, label=typeset(name), **look)
        drawn.append(Curve(name.partition(" in ")[0], mass, shown, colour))
    label_curves(axes, drawn)
    if joint.min() == 1:
        announce(axes, "all of the dark matter is allowed at every position")
    figure.heading = shape
    legend_below(figure, key, 3 if one_event else 4, notes)
    return figure
