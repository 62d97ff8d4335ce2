"""What `limit` returns: a curve over the mass, or a plane of mass and width."""

from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from pbh_prospects.errors import InputError
from pbh_prospects.files import write_text
from pbh_prospects.inputs.table.quantities import described
from pbh_prospects.library.candidate import query_in_words
from pbh_prospects.library.results.assumptions import Assumptions
from pbh_prospects.library.results.result import Result, Rows
from pbh_prospects.library.scan import CandidateLimits
from pbh_prospects.physics.units import Array
from pbh_prospects.version import __version__

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class LimitCurve(Result):
    """Arrays with one value for each `mass`, which is the shape's `position`.

    `max_f_pbh` and `binding` are as in `rate`, and `observed_rate`, in yr⁻¹, is at that f_PBH.
    `bound_limits` and `merger_limits` hold the limit that each bound, the background and each
    search would set alone. The latter and `f_pbh_one_a_year` are inf where none up to 1 is reached.
    `notes` are sentences on how to read it.
    """

    shape: str
    position: str
    model: str
    lightest_neighbour: float | None
    mass: Array
    max_f_pbh: Array
    binding: list[Any]
    observed_rate: Array
    f_pbh_one_a_year: Array
    bound_limits: dict[str, Array]
    merger_limits: dict[str, Array]
    candidate: CandidateLimits | None = None
    notes: tuple[str, ...] = ()
    assumptions: Assumptions = field(kw_only=True)

    @property
    def rate_model(self) -> str:
        """In words, with our rule if it is in use."""
        foot = self.lightest_neighbour
        return self.model + (f", with our rule lightest_neighbour = {foot:g}" if foot else "")

    @property
    def headline(self) -> str:
        least, most = self.max_f_pbh.min(), self.max_f_pbh.max()
        span = f"{least:.3g}" + f" to {most:.3g}" * bool(f"{most:.3g}" != f"{least:.3g}")
        over = ", ".join(
            f"{name} = {values[0]:.3g}" + f" to {values[-1]:.3g}" * (len(values) > 1) + unit
            for name, values, unit in self._axes()
        )
        count = f" ({' by '.join(map(str, self.max_f_pbh.shape[::-1]))} points)"
        return f"The largest allowed f_PBH is {span}: {self.shape}, {over}" + (
            f"{count}." if self.max_f_pbh.size > 1 else "."
        )

    def _axes(self) -> list[tuple[str, Array, str]]:
        return [(self.position, self.mass, " M☉")]

    def _coordinates(self) -> dict[str, Array]:
        return {"mass": self.mass}

    def _columns(self) -> dict[str, Any]:
        """One value for each point."""
        names = ("max_f_pbh", "binding", "observed_rate", "f_pbh_one_a_year")
        columns = {name: getattr(self, name) for name in names}
        if self.candidate:
            names_of_candidate = ("events", "f_pbh_for_one", "one_is_allowed")
            columns |= {name: getattr(self.candidate, name) for name in names_of_candidate}
        return {name: np.ravel(values) for name, values in (self._coordinates() | columns).items()}

    def to_frame(self) -> "pd.DataFrame":
        """A row for each point. `attrs` holds the assumptions."""
        import pandas as pd

        own = {f"bound {name}": values for name, values in self.bound_limits.items()}
        own |= {f"mergers {name}": values for name, values in self.merger_limits.items()}
        frame = pd.DataFrame(self._columns() | {name: each.ravel() for name, each in own.items()})
        frame.attrs = {"shape": self.shape, "assumptions": str(self.assumptions)}
        return frame

    def rows(self) -> Rows:
        columns = self._columns()
        shown = {
            name + " [M☉]" * bool(unit): as_numbers(values)
            for (name, _, unit), values in zip(
                self._axes(), self._coordinates().values(), strict=True
            )
        }
        shown |= {
            "largest f_PBH": as_numbers(columns["max_f_pbh"]),
            "set by": [name or "nothing" for name in columns["binding"].tolist()],
            "observed DP rate [/yr]": as_numbers(columns["observed_rate"]),
            "f_PBH for 1/yr": as_numbers(columns["f_pbh_one_a_year"]),
        }
        if self.candidate:
            verdicts = np.where(columns["one_is_allowed"], " (allowed)", " (excluded)").tolist()
            shown["events"] = as_numbers(columns["events"])
            shown["f_PBH for one event"] = [
                text + verdict * (text != "none")
                for text, verdict in zip(
                    as_numbers(columns["f_pbh_for_one"]), verdicts, strict=True
                )
            ]
        return [tuple(shown), *zip(*shown.values(), strict=True)]

    def as_json(self) -> dict[str, Any]:
        values = vars(self) | {"assumptions": self.assumptions.as_json()}
        del values["candidate"]
        return values | ({"candidate": vars(self.candidate)} if self.candidate else {})

    def write(self, path: str | Path) -> None:
        """A curve in PBHbounds' two columns; a plane with a line for each point."""
        if not isinstance(path, str | PathLike):
            raise InputError(f"write: needs a path, not {described(path)}")
        if self.max_f_pbh.size < 2:
            raise InputError(f"{path}: a curve needs at least two positions")
        about, titles, lines = self._written()
        notes = [
            f"pbh-prospects {__version__}: the largest allowed f_PBH of this shape: {self.shape}",
            f"The first column is its position: {self.position}.",
            *about,
            f"From {', '.join([*self.bound_limits, *self.merger_limits])}; 1 is no limit.",
            f"Rate model {self.rate_model}",
            *str(self.assumptions).splitlines(),
            *self.notes,
            "\t".join(titles),
        ]
        header = [f"# {' '.join(note.splitlines())}" for note in notes]
        write_text(Path(path), "\n".join([*header, *lines]) + "\n")

    def _written(self) -> tuple[list[str], list[str], list[str]]:
        """More notes, the columns' titles, and the lines."""
        lines = [f"{m:.12g}\t{f:.6e}" for m, f in zip(self.mass, self.max_f_pbh, strict=True)]
        return [], ["mass [Msun]", "f_max"], lines

    def _one_event(self) -> tuple[str, Array] | None:
        """For a figure."""
        if not (asked := self.candidate):
            return None
        low, high = asked.chirp_mass
        name = f"one event in {asked.years:g} yr, chirp mass {low:g} to {high:g} M☉"
        return name, asked.f_pbh_for_one

    def _figure(self) -> "Figure":
        from pbh_prospects.plots.limit_curve import limit_figure

        curves = self.max_f_pbh, self.f_pbh_one_a_year, self.bound_limits, self.merger_limits
        return limit_figure(
            self.shape, self.position, self.mass, *curves, self._one_event(), self.notes
        )


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LimitPlane(LimitCurve):
    """A `LimitCurve` for each `width`: `binding` and the arrays over `mass` get a row each."""

    width_name: str
    width: Array

    def _axes(self) -> list[tuple[str, Array, str]]:
        return [*super()._axes(), (self.width_name, self.width, "")]

    def _coordinates(self) -> dict[str, Array]:
        return dict(zip(("mass", "width"), np.meshgrid(self.mass, self.width), strict=True))

    def _written(self) -> tuple[list[str], list[str], list[str]]:
        columns = self._columns()
        # The name goes last, and holds no space, so that any reader can split a line.
        names = ["_".join((name or "nothing").split()) for name in columns.pop("binding").tolist()]
        about = [f"The second is its width: {self.width_name}. inf is none up to 1."]
        if asked := self.candidate:
            about.append(f"Events have {query_in_words(asked.chirp_mass, asked.years)}.")
        numbers = np.column_stack(list(columns.values()))
        lines = [
            "\t".join([*(f"{value:.7g}" for value in row), name])
            for row, name in zip(numbers.tolist(), names, strict=True)
        ]
        return about, ["mass [Msun]", *list(columns)[1:], "binding"], lines

    def _figure(self) -> "Figure":
        from pbh_prospects.plots.limit_plane import plane_figure

        axes = (self.position, self.mass), (self.width_name, self.width)
        asked, event = self.candidate, self._one_event()
        seen = [("one observed merger a year", self.observed_rate)]
        seen += [(event[0], asked.events)] if asked and event else []
        return plane_figure(self.shape, *axes, self.max_f_pbh, self.binding, seen, self.notes)


def as_numbers(values: Array) -> list[str]:
    return [f"{value:.4g}" if np.isfinite(value) else "none" for value in values.ravel().tolist()]
