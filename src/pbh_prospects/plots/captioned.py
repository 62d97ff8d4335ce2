"""The earlier name of `render`, until its last caller has moved."""

from collections.abc import Callable, Sequence
from pathlib import Path

from matplotlib.figure import Figure

from pbh_prospects.plots.rendering import render


def captioned(draw: Callable[[], Figure], caption: str, paths: Sequence[Path], dpi: int) -> Figure:
    return render(draw, paths, dpi, caption=caption)
