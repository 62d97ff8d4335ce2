"""A figure that says what it assumes, and that shows itself in a notebook."""

from collections.abc import Callable, Sequence
from functools import partial
from io import BytesIO
from pathlib import Path
from textwrap import wrap
from typing import Any

from matplotlib.figure import Figure

from pbh_prospects.plots.style import as_text, render

FONT_SIZE, LETTERS_AN_INCH, LINE_INCHES = 6.5, 24, 0.115
NOTEBOOK_DPI = 130


def captioned(draw: Callable[[], Figure], caption: str, paths: Sequence[Path], dpi: int) -> Figure:
    """Draw in the project's style, with `caption` in a strip at the foot, and save to each path."""
    made = []

    def with_caption() -> Figure:
        made.append(draw())
        _add_strip(made[0], caption)
        return made[0]

    render(with_caption, paths, dpi)
    # Jupyter draws a figure by itself only once pyplot has been used.
    made[0]._repr_png_ = partial(_as_png, made[0])  # type: ignore[attr-defined]
    return made[0]


def _add_strip(figure: Figure, caption: str) -> None:
    width, height = figure.get_size_inches()
    letters = int(LETTERS_AN_INCH * width)
    lines = [line for part in caption.splitlines() for line in wrap(part, letters)]
    added = LINE_INCHES * len(lines) + 0.05
    figure.set_size_inches(width, height + added)
    strip = added / (height + added)
    foot = strip
    # The layout makes no room for a legend that has an anchor of its own.
    for legend in figure.legends:
        legend.set_bbox_to_anchor((0, strip, 1, 1 - strip))
        foot = max(foot, legend.get_window_extent().y1 / figure.bbox.height)
    engine: Any = figure.get_layout_engine()
    engine.set(rect=(0, foot, 1, 1 - foot))
    text = as_text("\n".join(lines))
    figure.text(0.5, strip / 2, text, ha="center", va="center", fontsize=FONT_SIZE, color="0.3")


def _as_png(figure: Figure) -> bytes:
    picture = BytesIO()
    figure.savefig(picture, format="png", dpi=NOTEBOOK_DPI)
    return picture.getvalue()
