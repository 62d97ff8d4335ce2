"""One look for every figure, and how it is saved."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from pbh_prospects.errors import InputError
from pbh_prospects.files import replacing

Look = dict[str, Any]
"""Keyword arguments for matplotlib."""

COLUMN, PAGE = 3.4, 7.0  # widths in inches
BLUE, ORANGE, GREEN, PURPLE = "#0072b2", "#e67e00", "#009e73", "#a8508c"
WINDOW_GREY, LIGHT_GREY, DARK_GREY = "0.88", "0.82", "0.45"
LEVEL_STYLES = {10.0: "solid", 1.0: "dashed", 0.1: "dotted"}
KIND_STYLES = {
    ("min", False): ("free min", GREEN),
    ("min", True): ("constrained min", BLUE),
    ("max", True): ("constrained max", ORANGE),
    ("max", False): ("free max", PURPLE),
}
R_DP, F_PBH, MASS = r"$r_\mathrm{DP}$", r"$f_\mathrm{PBH}$", r"$m\ [M_\odot]$"
PER_YEAR = r"yr$^{-1}$"
# No date goes into a file, so the same tables give the same bytes.
FORMATS: dict[str, dict] = {".pdf": {"CreationDate": None}, ".png": {}, ".svg": {"Date": None}}


def require_format(path: Path) -> None:
    if path.suffix.lower() not in FORMATS:
        raise InputError(f"{path}: a figure's name must end in {', '.join(FORMATS)}")


def render(
    draw: Callable[[], Figure], paths: Sequence[Path], dpi: int = 200, stamp: str | None = None
) -> None:
    """Draw once and save to each path, with `stamp` as the files' "Keywords"."""
    with matplotlib.style.context(["default", Path(__file__).with_name("journal.mplstyle")]):
        figure = draw()
        for path in paths:
            require_format(path)
            suffix = path.suffix.lower()
            metadata = dict(FORMATS[suffix])
            if stamp is not None:
                # SVG takes a list of keywords.
                metadata["Keywords"] = [stamp] if suffix == ".svg" else stamp
            with replacing(path) as file:
                figure.savefig(file, format=suffix[1:], dpi=dpi, metadata=metadata)


def as_text(label: str) -> str:
    """A user's label, safe from matplotlib's maths mode and from being hidden in a legend."""
    return (" " if label.startswith("_") else "") + label.replace("$", r"\$")


def key_line(label: str, color: str = "black", linestyle: Any = "solid") -> Line2D:
    return Line2D([], [], color=color, linestyle=linestyle, label=label)


def shade_window(axes: Axes, window: tuple[float, float]) -> None:
    axes.axvspan(*window, color=WINDOW_GREY, linewidth=0, zorder=0)


def announce(axes: Axes, text: str) -> None:
    """Say why a panel has nothing to show."""
    box = {"facecolor": "white", "edgecolor": "0.3", "linewidth": 0.6}
    axes.text(
        0.45, 0.14, text, transform=axes.transAxes, ha="center", va="center", bbox=box, zorder=9
    )
