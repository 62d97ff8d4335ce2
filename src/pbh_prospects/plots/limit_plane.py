"""The figure of `limit --widths`, after Carr et al. (2017, arXiv:1705.05567)."""

from collections.abc import Sequence
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, LogNorm
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter, NullLocator

from pbh_prospects.errors import InputError
from pbh_prospects.physics.units import Array
from pbh_prospects.plots.bounds import as_title
from pbh_prospects.plots.limit_curve import position_label
from pbh_prospects.plots.rendering import new_figure
from pbh_prospects.plots.style import F_PBH, PAGE, Look, as_number, as_text, key_line, legend_below

Axis = tuple[str, Array]

FAINTEST = 1e-8
"""Where the colours end: evaporation takes a limit down by tens of decades."""
REGION_COLOURS = [colormaps["Set3"](k) for k in (0, 2, 3, 4, 5, 6, 7, 9, 11, 8, 10, 1)]
REGION_COLOURS += [colormaps["tab20b"](k) for k in (2, 6, 10, 14, 18, 3, 7, 11)]
SEEN_LOOKS = (("#b2182b", "////", "solid"), ("#08306b", "\\\\\\\\", "dashed"))


def plane_figure(
    shape: str,
    mass: Axis,
    width: Axis,
    max_f_pbh: Array,
    binding: list[list[str | None]],
    seen: Sequence[tuple[str, Array]],
    notes: Sequence[str],
    bound_limits: dict[str, Array] | None = None,
    merger_limits: dict[str, Array] | None = None,
) -> Figure:
    """Each of `seen` is a count at the largest f_PBH, and is hatched where it reaches one."""
    if len(mass[1]) < 2:
        raise InputError("--plot: a plane needs at least two positions")
    figure = new_figure(PAGE, 4.2)
    left, right = figure.subplots(1, 2, sharey=True)
    for axes in (left, right):
        axes.set(xscale="log", xlabel=position_label(mass[0]))
        _mark_masses(axes, mass[1][-1] / mass[1][0])
    left.set(ylabel=width[0], title=f"the largest allowed {F_PBH}")
    right.set(title="what sets it")
    _draw_limit(left, mass[1], width[1], max_f_pbh)
    key = _draw_regions(right, mass[1], width[1], binding)
    for (name, count), look in zip(seen, SEEN_LOOKS, strict=False):
        key.append(_draw_seen((left, right), mass[1], width[1], as_title(name), count, look))
    for axes in (left, right):
        axes.set(xlim=mass[1][[0, -1]], ylim=width[1][[0, -1]])
    figure.suptitle(as_title(shape))
    legend_below(figure, key, 4 if len(seen) == 1 else 3, [as_text(note) for note in notes])
    return figure


def _mark_masses(axes: Axes, span: float) -> None:
    """A panel has room for few labels."""
    if span > 4:
        marks = (1.0,) if span > 50 else (1.0, 2.0, 5.0)
        axes.xaxis.set_major_locator(LogLocator(subs=marks, numticks=8))
        axes.xaxis.set_minor_formatter(NullFormatter())
    if 4 < span <= 50:
        axes.xaxis.set_major_formatter(FuncFormatter(lambda mass, _: as_number(mass)))
    if span > 1e6:
        axes.xaxis.set_minor_locator(NullLocator())


def _edges(centres: Array) -> Array:
    return np.concatenate([centres[:1], (centres[1:] + centres[:-1]) / 2, centres[-1:]])


def _draw_limit(axes: Axes, mass: Array, width: Array, max_f_pbh: Array) -> None:
    least, most = max_f_pbh.min(), max_f_pbh.max()
    top = 10 ** np.ceil(np.log10(most))
    foot = min(top / 10, max(FAINTEST, 10 ** np.floor(np.log10(least))))
    x, y = np.exp(_edges(np.log(mass))), _edges(width)
    mesh = axes.pcolormesh(x, y, max_f_pbh, norm=LogNorm(foot, top), rasterized=True)
    axes.figure.colorbar(mesh, ax=axes, extend="min" if least < foot else "neither", pad=0.02)
    decades = np.arange(np.floor(np.log10(max(least, foot / 2))) + 1, np.log10(most))
    if len(decades):
        look: Look = {"colors": "white", "linewidths": 0.5, "linestyles": "solid"}
        axes.contour(mass, width, np.log10(max_f_pbh), decades, **look)


def _draw_regions(
    axes: Axes, mass: Array, width: Array, binding: list[list[str | None]]
) -> list[Artist]:
    # From left to right, so that the legend reads as the panel does.
    names = list(dict.fromkeys(name for column in zip(*binding, strict=True) for name in column))
    palette = cycle(REGION_COLOURS)
    colours = ["white" if name is None else next(palette) for name in names]
    places = [[names.index(name) for name in row] for row in binding]
    x, y, top = np.exp(_edges(np.log(mass))), _edges(width), len(names) - 0.5
    axes.pcolormesh(
        x, y, places, cmap=ListedColormap(colours), vmin=-0.5, vmax=top, rasterized=True
    )
    return [
        Patch(facecolor=colour, edgecolor="0.4", linewidth=0.4, label=as_text(name or "nothing"))
        for name, colour in zip(names, colours, strict=True)
    ]


def _draw_seen(
    panels: Sequence[Axes],
    mass: Array,
    width: Array,
    name: str,
    count: Array,
    look: tuple[str, str, Any],
) -> Artist:
    colour, hatch, line = look
    if count.max() <= 1:
        return key_line(f"{name}: nowhere at the limit", linestyle="none")
    log_count = np.log10(np.maximum(count, 1e-3))
    for axes in panels:
        if count.min() < 1:
            axes.contour(mass, width, log_count, [0], colors=colour, linestyles=line)
    filled = panels[-1].contourf(mass, width, log_count, [0, 400], colors="none", hatches=[hatch])
    filled.set(edgecolor=colour, linewidth=0)
    label = f"{name} is allowed"
    return Patch(facecolor="none", edgecolor=colour, hatch=hatch, linestyle=line, label=label)
