"""A curve on the user's own axes, in the user's own style."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from pbh_prospects.errors import InputError
from pbh_prospects.physics.units import Array
from pbh_prospects.plots.style import F_PBH, MASS
from pbh_prospects.plots.words import typeset


def require_axes(ax: object) -> Axes:
    if not isinstance(ax, Axes):
        raise InputError(f"ax: needs one matplotlib Axes, not {type(ax).__name__}")
    return ax


def draw_limit(ax: Axes, mass: Array, f_max: Array, name: str, **line: Any) -> Line2D:
    """`line` goes to `Axes.plot`. Only axes that are still empty get scales and labels."""
    if not require_axes(ax).has_data():
        ax.set(xscale="log", yscale="log")
        ax.set(xlabel=ax.get_xlabel() or MASS, ylabel=ax.get_ylabel() or F_PBH)
    line.setdefault("label", typeset(name))
    try:
        return ax.plot(mass, f_max, **line)[0]
    except (AttributeError, TypeError, ValueError) as error:
        raise InputError(f"plot: {error}") from None
