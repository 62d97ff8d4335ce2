"""How a result shows itself: at the prompt, in Jupyter and as a figure."""

from abc import ABC, abstractmethod
from html import escape
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from pbh_prospects.errors import InputError
from pbh_prospects.inputs.curves.shapes import require_between
from pbh_prospects.inputs.table.quantities import described
from pbh_prospects.library.results.assumptions import Assumptions

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Rows = list[tuple[str, ...]]
MOST_ROWS_SHOWN = 60


class Result(ABC):
    """A subclass is a dataclass with `repr=False` and a field `assumptions`."""

    assumptions: Assumptions

    @property
    @abstractmethod
    def headline(self) -> str:
        """The answer in a sentence or two, its verdict first."""

    @abstractmethod
    def rows(self) -> Rows:
        """A table of text, whose first row holds the titles."""

    @abstractmethod
    def _figure(self) -> "Figure":
        """Import matplotlib only in here: it is slow to load."""

    def plot(self, path: str | Path | None = None, dpi: int = 200) -> "Figure":
        """What `--plot` draws, with the assumptions at its foot. A `path` saves it too."""
        from pbh_prospects.plots.captioned import captioned

        if not isinstance(path, str | PathLike | None):
            raise InputError(f"plot: needs a path, not {described(path)}")
        dpi = round(require_between("plot: dpi", dpi, 10, 1200))
        paths = [] if path is None else [Path(path)]
        return captioned(self._figure, str(self.assumptions), paths, dpi)

    def __repr__(self) -> str:
        return f"{self.headline}\n{self.assumptions}"

    def _repr_html_(self) -> str:
        titles, *rows = self.rows()
        if len(rows) > MOST_ROWS_SHOWN:
            rows = [*rows[:10], ("…",) * len(titles), *rows[-10:]]
        body = "".join(_html_row("td", row) for row in rows)
        return (
            f"<p><b>{escape(self.headline)}</b></p>"
            f"<table><thead>{_html_row('th', titles)}</thead><tbody>{body}</tbody></table>"
            f"<p><small>{escape(str(self.assumptions))}</small></p>"
        )


def _html_row(tag: str, cells: tuple[str, ...]) -> str:
    inner = "".join(f'<{tag} style="text-align: left">{escape(cell)}</{tag}>' for cell in cells)
    return f"<tr>{inner}</tr>"
