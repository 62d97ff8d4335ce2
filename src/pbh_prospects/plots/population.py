"""One population in four panels: its merger rate, its detections and its background."""

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from pbh_prospects.physics.units import Array
from pbh_prospects.plots.rendering import new_figure
from pbh_prospects.plots.style import BLUE, ORANGE, PAGE, PER_YEAR, Look, tint, width

DECADES_OF_BACKGROUND = 6
REDSHIFT_TICKS = (0, 1, 3, 10, 30, 100)


class Series(NamedTuple):
    """A curve, or a histogram whose `x` has one more entry than its `y`."""

    x: Array
    y: Array


def population_figure(
    heading: str,
    merger_rate: Series,
    by_redshift: Series | None,
    by_chirp_mass: Series,
    omega_gw: Series,
    limit: tuple[float, float],
) -> Figure:
    """`by_redshift` is None for the chirp-mass volume. `limit` is a frequency and its Ω_GW."""
    figure = new_figure(PAGE, 4.8)
    figure.heading = heading
    (history, redshifts), (masses, spectrum) = figure.subplots(2, 2)

    history.set(xlabel="redshift $z$", ylabel=f"merger rate [Gpc$^{{-3}}$ {PER_YEAR}]")
    if merger_rate.y.any():
        # Even in ln(1+z), so that today is on the axis.
        history.semilogy(np.log1p(merger_rate.x), merger_rate.y, color=BLUE)
        history.set_xticks(np.log1p(REDSHIFT_TICKS), map(str, REDSHIFT_TICKS))
        history.set_xticks([], minor=True)
        history.set_xlim(np.log1p(merger_rate.x[[0, -1]]))
    else:
        _nothing(history, "no mergers")

    redshifts.set(xlabel="redshift $z$", ylabel=rf"detections per $\ln z$ [{PER_YEAR}]")
    if by_redshift is None:
        _nothing(redshifts, "the chirp-mass volume has no redshift:\nuse the physical volume")
    else:
        _histogram(redshifts, by_redshift)

    masses.set_xlabel(r"source-frame chirp mass $\mathcal{M}\ [M_\odot]$")
    masses.set_ylabel(rf"detections per $\ln\mathcal{{M}}$ [{PER_YEAR}]")
    _histogram(masses, by_chirp_mass)
    _background(spectrum, omega_gw, limit)
    return figure


def _nothing(axes: Axes, why: str) -> None:
    axes.set(xticks=[], yticks=[])
    axes.text(0.5, 0.5, why, transform=axes.transAxes, ha="center", va="center")


def _histogram(axes: Axes, counts: Series) -> None:
    if not counts.y.any():
        _nothing(axes, "no detections")
        return
    height = counts.y / np.diff(np.log(counts.x))
    axes.stairs(height, counts.x, fill=True, color=tint(BLUE), linewidth=0)
    axes.stairs(height, counts.x, color=BLUE, linewidth=width(1))
    axes.set(xscale="log", xlim=counts.x[[0, -1]])
    if counts.x[-1] < 600 * counts.x[0]:
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_formatter(NullFormatter())


def _background(axes: Axes, spectrum: Series, limit: tuple[float, float]) -> None:
    axes.set(xscale="log", yscale="log", xlim=spectrum.x[[0, -1]])
    axes.set(xlabel="frequency [Hz]", ylabel=r"background $\Omega_\mathrm{GW}$")
    axes.plot(spectrum.x, np.maximum(spectrum.y, 1e-300), color=BLUE)
    axes.plot(*limit, marker="v", linestyle="none", color=ORANGE)
    beside: Look = {"textcoords": "offset fontsize", "ha": "right", "va": "center", "size": "small"}
    axes.annotate("upper limit", limit, (-0.8, 0), **beside)
    top = spectrum.y.max() or limit[1]
    bottom = max(top / 10**DECADES_OF_BACKGROUND, spectrum.y[0] / 3)
    axes.set_ylim(min(bottom, limit[1] / 3), 3 * max(top, limit[1]))
