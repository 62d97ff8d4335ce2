"""Where the observed mergers lie in the plane of the two masses."""

from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from pbh_prospects.physics.detection.waveform import chirp_mass
from pbh_prospects.physics.mass_function import MassFunction
from pbh_prospects.physics.units import Array
from pbh_prospects.plots.style import BLUE, announce, colour_map, key_line
from pbh_prospects.plots.words import as_number

RANGE = 1e3
"""Of the colours, and of the pairs that set the axes' limits."""
POINT_LIKE = 1.05
"""Masses within this factor would make too small a patch to see."""
COLOUR_MAP = "YlOrBr"


def draw_pairs(
    axes: Axes, shape: MassFunction, rates: Array, chirp_masses: Sequence[float] = ()
) -> list[Artist]:
    """`rates[i, j]` is per year, for bins i <= j of `shape`. Each chirp mass gets a line.

    Returns their entry for a legend, if there is one.
    """
    key: list[Artist] = []
    axes.set(
        xscale="log",
        yscale="log",
        xlabel=r"heavier mass $m_1\ [M_\odot]$",
        ylabel=r"lighter mass $m_2\ [M_\odot]$, in the DP window",
    )
    low, high = shape.bins.window
    if rates.max() < 1e-250:
        axes.set(xlim=(low, 100 * high), ylim=(low, high))
        announce(axes, "next to no detection has its\nlighter member in the window")
    else:
        mass = shape.bins.mass
        detected = mass[np.concatenate(np.nonzero(rates > rates.max() / RANGE))]
        if detected.max() < POINT_LIKE * detected.min():
            colours, per = _draw_peaks(axes, detected[:1], rates.sum(keepdims=True)), ""
        elif shape.smooth:
            colours, per = _draw_density(axes, shape, rates), r" per $\ln m_1$ and $\ln m_2$"
        else:
            colours, per = _draw_peaks(axes, mass, rates), ""
        axes.figure.colorbar(colours, ax=axes, label=f"detections a year{per}")
        key = _draw_chirp_masses(axes, [each for each in chirp_masses if 0 < each < np.inf])
    for axis, ends in ((axes.xaxis, axes.get_xlim()), (axes.yaxis, axes.get_ylim())):
        if (span := ends[1] / ends[0]) < 300:
            marks = (1, 2, 3, 5) if span < 8 else (1, 2, 5) if span < 50 else (1, 3)
            axis.set_major_locator(LogLocator(subs=marks))
            axis.set_major_formatter(FuncFormatter(lambda value, _: as_number(value)))
        axis.set_minor_formatter(NullFormatter())
    return key


def _draw_density(axes: Axes, shape: MassFunction, rates: Array) -> ScalarMappable:
    bins = shape.bins
    edges = np.append(bins.lower_edge, bins.lower_edge[-1] + bins.width[-1])
    width = np.diff(np.log(edges))
    # The pairs within one bin fill half of its square.
    density = (rates + np.diag(np.diag(rates))) / np.outer(width, width)
    lighter, heavier = np.nonzero(density > density.max() / RANGE)
    rows, columns = (slice(each.min(), each.max() + 1) for each in (lighter, heavier))
    x, y = edges[columns.start : columns.stop + 1], edges[rows.start : rows.stop + 1]
    _frame(axes, x, y)
    norm = LogNorm(density.max() / RANGE, density.max())
    shown = np.ma.masked_less(density[rows, columns], density.max() / RANGE)
    return axes.pcolormesh(x, y, shown, norm=norm, cmap=colour_map(COLOUR_MAP), rasterized=True)


def _draw_peaks(axes: Axes, mass: Array, rates: Array) -> ScalarMappable:
    lighter, heavier = np.nonzero(rates > rates.max() / RANGE)
    x, y = mass[heavier], mass[lighter]
    _frame(axes, x, y)
    norm = LogNorm(rates.max() / RANGE, rates.max())
    return axes.scatter(
        x,
        y,
        40,
        rates[lighter, heavier],
        norm=norm,
        cmap=colour_map(COLOUR_MAP),
        edgecolors="0.2",
        zorder=3,
    )


def _frame(axes: Axes, x: Array, y: Array) -> None:
    for set_limits, mass in ((axes.set_xlim, x), (axes.set_ylim, y)):
        # A factor of 5.5 holds two labelled ticks.
        margin = max(1.15, np.sqrt(5.5 * mass.min() / mass.max()))
        set_limits(mass.min() / margin, mass.max() * margin)


def _draw_chirp_masses(axes: Axes, chirp_masses: Sequence[float]) -> list[Artist]:
    ratio = np.geomspace(1, 1e8, 400)
    for each in chirp_masses:
        lighter = each / chirp_mass(np.ones(1), ratio)
        axes.plot(ratio * lighter, lighter, color="white", linewidth=1.6)
        axes.plot(ratio * lighter, lighter, color=BLUE, linestyle="dashed", linewidth=0.9)
    name = rf"chirp mass {' and '.join(map(as_number, chirp_masses))} $M_\odot$"
    return [key_line(name, BLUE, "dashed", linewidth=0.9)] if chirp_masses else []
