"""One look for every figure, and how it is saved."""

from collections.abc import Callable, Sequence
from pathlib import Path
from textwrap import wrap
from typing import Any

import matplotlib.style
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_hex, to_rgb
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from pbh_prospects.errors import InputError
from pbh_prospects.files import replacing

Look = dict[str, Any]
"""Keyword arguments for matplotlib."""

COLUMN, PAGE = 3.4, 7.0  # widths in inches
LETTERS_AN_INCH = 19  # of a legend's text
BLUE, ORANGE, GREEN, PURPLE = "#0072b2", "#e67e00", "#009e73", "#a8508c"
WINDOW_GREY, LIGHT_GREY, DARK_GREY = "0.88", "0.82", "0.45"
LEVEL_STYLES = {10.0: "solid", 1.0: "dashed", 0.1: "dotted"}
KIND_STYLES = {
    ("min", False): ("free minimum", GREEN),
    ("min", True): ("constrained minimum", BLUE),
    ("max", True): ("constrained maximum", ORANGE),
    ("max", False): ("free maximum", PURPLE),
}
R_DP, F_PBH, MASS = r"$r_\mathrm{DP}$", r"$f_\mathrm{PBH}$", r"$m\ [M_\odot]$"
F_DP = r"$f_\mathrm{DP}$"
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
        _fix_layout(figure)
        for path in paths:
            require_format(path)
            suffix = path.suffix.lower()
            metadata = dict(FORMATS[suffix])
            if stamp is not None:
                # SVG takes a list of keywords.
                metadata["Keywords"] = [stamp] if suffix == ".svg" else stamp
            with replacing(path) as file:
                figure.savefig(file, format=suffix[1:], dpi=dpi, metadata=metadata)


def _fix_layout(figure: Figure) -> None:
    """Left to itself, matplotlib lays out and draws the figure once more for each file."""
    if figure.axes and (engine := figure.get_layout_engine()):
        engine.execute(figure)
        with matplotlib.rc_context({"figure.constrained_layout.use": False}):
            figure.set_layout_engine(None)


def as_text(label: str) -> str:
    """A user's label, safe from matplotlib's maths mode and from being hidden in a legend."""
    return (" " if label.startswith("_") else "") + label.replace("$", r"\$")


def as_number(value: float, digits: int = 3) -> str:
    """As a journal prints it: 0.0123, 35,200, or a power of ten."""
    rounded = float(f"{value:.{digits}g}")
    if rounded == 0 or 1e-3 <= rounded < 1e6:
        return f"{rounded:,g}"
    mantissa, exponent = f"{rounded:.{digits - 1}e}".split("e")
    factor = "" if float(mantissa) == 1 else rf"{float(mantissa):g}\times"
    return f"${factor}10^{{{int(exponent)}}}$"


def tint(colour: str, strength: float = 0.25) -> str:
    """Paler but opaque, so that one region can cover another."""
    red, green, blue = (1 - strength * (1 - part) for part in to_rgb(colour))
    return to_hex((red, green, blue))


def key_line(label: str, color: str = "black", linestyle: Any = "solid", **look: Any) -> Line2D:
    return Line2D([], [], color=color, linestyle=linestyle, label=label, **look)


def legend_below(figure: Figure, key: Sequence[Artist], columns: int, notes: Sequence[str]) -> None:
    """The legend under the panels, headed by notes on what is proven."""
    width = int(LETTERS_AN_INCH * figure.get_figwidth())
    lines = [line for note in notes for line in wrap(note, width)]
    title: Look = {"title": "\n".join(lines), "title_fontsize": 8}
    legend = figure.legend(handles=key, loc="outside lower center", ncols=columns, **title)
    legend.get_title().set(multialignment="center", linespacing=1.2)


def shade_window(axes: Axes, window: tuple[float, float]) -> None:
    axes.axvspan(*window, color=WINDOW_GREY, linewidth=0, zorder=0)


def announce(axes: Axes, text: str) -> None:
    """Say why a panel has nothing to show."""
    box = {"facecolor": "white", "edgecolor": "0.3", "linewidth": 0.6}
    axes.text(
        0.5, 0.14, text, transform=axes.transAxes, ha="center", va="center", bbox=box, zorder=9
    )


MODEL_NAMES = {
    "chen_huang": "Chen & Huang (2018)",
    "hutsi_2021": "Hütsi et al. (2021)",
    "fixed_suppression": "Hütsi et al. (2021), fixed suppression",
    "lvk_2026": "Hütsi et al. (2021), the LVK's suppression",
    "late_capture": "capture in clusters, Phukon et al. (2021)",
    "raidal_2017": "Raidal et al. (2017)",
    "raidal_2019_all": "Raidal et al. (2019), all neighbours counted",
    "raidal_2019_heavier": "Raidal et al. (2019), heavier neighbours counted",
    "raidal_2019_none": "Raidal et al. (2019), no neighbours counted",
}


def model_name(model: str) -> str:
    return MODEL_NAMES.get(model, as_text(model))
