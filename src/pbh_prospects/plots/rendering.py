"""How every figure is made, given its notes, and saved."""

from collections.abc import Callable, Sequence
from io import BytesIO
from pathlib import Path
from textwrap import wrap
from typing import Any

from matplotlib import rcParams, rcParamsDefault
from matplotlib.backend_bases import RendererBase
from matplotlib.figure import Figure
from matplotlib.text import Text

from pbh_prospects.errors import InputError, notify
from pbh_prospects.files import replacing
from pbh_prospects.plots.style_sheets import Style, borrowed, present_settings, styled
from pbh_prospects.plots.words import typeset, with_names

# No date goes into a file, so the same tables give the same bytes.
FORMATS: dict[str, dict] = {".pdf": {"CreationDate": None}, ".png": {}, ".svg": {"Date": None}}
NOTEBOOK_DPI = 130
MARGIN = 0.05  # inches
NARROWEST = 0.7
"""Our rule: below this share of its own width, the panels of a figure crowd one another."""
NO_LAYOUT: Any = {"figure.constrained_layout.use": False, "figure.autolayout": False}
"""Otherwise saving a figure gives it a new layout engine."""


class StyledFigure(Figure):
    """A figure that keeps the style that it was made in, wherever it is saved or shown.

    A drawing only states its `heading` and `footnotes`, as plain text: `render` adds them, if they
    are wanted. It calls each of `after_layout` once the panels have their final sizes.
    """

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.heading = ""
        self.footnotes: list[str] = []
        self.after_layout: list[Callable[[], None]] | None = []
        self._settings = present_settings()

    def draw(self, renderer: RendererBase) -> None:
        # "C0" is looked up only now. The rest must stay as `savefig` has set it.
        with borrowed({"axes.prop_cycle": self._settings["axes.prop_cycle"]}):
            super().draw(renderer)

    def savefig(self, *args: Any, **kwargs: Any) -> None:
        with borrowed(self._settings | NO_LAYOUT):
            super().savefig(*args, **kwargs)

    def _repr_png_(self) -> bytes:
        """Jupyter draws a figure by itself only once pyplot has been used."""
        picture = BytesIO()
        self.savefig(picture, format="png", dpi=NOTEBOOK_DPI)
        return picture.getvalue()


def new_figure(width: float, height: float, fits_a_column: bool = False) -> StyledFigure:
    """Of this size in inches, unless the style has a size of its own.

    `fits_a_column` says that a wide figure still reads well when a style narrows it.
    """
    size = rcParams["figure.figsize"]
    is_stated = list(size) != list(rcParamsDefault["figure.figsize"])
    if is_stated and size[0] < NARROWEST * width and not fits_a_column:
        notify(
            f"the style makes this figure {size[0]:g} inches wide, but its panels need about"
            f" {width:g}, so labels may overlap; widen figure.figsize, or leave it out of the style"
        )
    return StyledFigure(figsize=size if is_stated else (width, height), layout="constrained")


def require_format(path: Path) -> None:
    if path.suffix.lower() not in FORMATS:
        raise InputError(f"{path}: a figure's name must end in {', '.join(FORMATS)}")


def render(
    draw: Callable[[], Figure],
    paths: Sequence[Path] = (),
    dpi: int = 200,
    stamp: str | None = None,
    *,
    style: Style = None,
    notes: bool = True,
    caption: str = "",
) -> Figure:
    """Draw once and save to each path, with `stamp` as the files' "Keywords".

    With `notes` the figure gets its heading, and its footnotes and the `caption` at its foot.
    """
    if not isinstance(notes, bool):
        raise InputError(f"notes: needs True or False, not {notes!r}")
    for path in paths:
        require_format(path)
    with styled(style):
        rcParams.update({"savefig.dpi": dpi, "figure.constrained_layout.use": True})
        figure = draw()
        if notes:
            _add_heading(figure, getattr(figure, "heading", ""))
            footnotes = getattr(figure, "footnotes", [])
            _add_foot(figure, [*footnotes, *with_names(caption).splitlines()])
        _fix_layout(figure)
        if isinstance(figure, StyledFigure):
            steps, figure.after_layout = figure.after_layout, None
            for step in steps or ():
                step()
        for path in paths:
            _save(figure, path, dpi, stamp)
    return figure


def _save(figure: Figure, path: Path, dpi: int, stamp: str | None) -> None:
    suffix = path.suffix.lower()
    metadata = dict(FORMATS[suffix])
    if stamp is not None:
        # SVG takes a list of keywords.
        metadata["Keywords"] = [stamp] if suffix == ".svg" else stamp
    with replacing(path) as file:
        figure.savefig(file, format=suffix[1:], dpi=dpi, metadata=metadata)


def _fix_layout(figure: Figure) -> None:
    """Left to itself, matplotlib lays the figure out again, a little differently, for each file."""
    if figure.axes and (engine := figure.get_layout_engine()):
        engine.execute(figure)
        rcParams.update(NO_LAYOUT)
        figure.set_layout_engine(None)


def _fill(text: Text, paragraphs: Sequence[str], figure: Figure) -> float:
    """Break the lines to the figure's width. Returns their height in inches."""
    room = figure.bbox.width - 2 * MARGIN * figure.dpi
    letters = max(map(len, paragraphs))
    while True:
        text.set_text("\n".join(typeset(line) for p in paragraphs for line in wrap(p, letters)))
        box = text.get_window_extent()
        if box.width <= room or letters < 10:
            return box.height / figure.dpi
        letters = int(0.98 * letters * room / box.width)


def _add_heading(figure: Figure, heading: str) -> None:
    if heading:
        added = _fill(figure.suptitle(" "), heading.splitlines(), figure)
        figure.set_figheight(figure.get_figheight() + added)


def _add_foot(figure: Figure, paragraphs: Sequence[str]) -> None:
    if not any(paragraphs):
        return
    text = figure.text(0.5, 0, "", ha="center", va="center", size="x-small", alpha=0.8)
    added = _fill(text, paragraphs, figure) + MARGIN
    figure.set_figheight(figure.get_figheight() + added)
    foot = strip = added / figure.get_figheight()
    text.set_y(strip / 2)
    # The layout makes no room for a legend that has an anchor of its own.
    for legend in figure.legends:
        if legend.get_window_extent().y0 < figure.bbox.height / 10:
            legend.set_bbox_to_anchor((0, strip, 1, 1 - strip))
            foot = max(foot, legend.get_window_extent().y1 / figure.bbox.height)
    engine: Any = figure.get_layout_engine()
    engine.set(rect=(0, foot, 1, 1 - foot))
