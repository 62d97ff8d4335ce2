"""The most events over every f_PBH, with the largest allowed f_DP."""

from __future__ import annotations

from dataclasses import dataclass, field
from html import escape
from math import isnan
from typing import TYPE_CHECKING, Any

from pbh_prospects.errors import InputError
from pbh_prospects.inputs.curves.shapes import Shape
from pbh_prospects.library.results.most_events import MostEvents
from pbh_prospects.library.results.optimum_text import outwards
from pbh_prospects.library.results.result import Rows
from pbh_prospects.rounding import number

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class LargestFDP:
    """The largest fraction of the dark matter that the DP window can hold, at any f_PBH.

    It is the ``largest_f_dp`` of a `BestCase`. Unlike the most events, it depends on what very
    light black holes do to a binary, so quote it together with `rests_on`.

    Attributes
    ----------
    found : float
        The largest f_DP at which an allowed mass function was found, or NaN if none was.
    excluded_from : float
        It is proven that no mass function on the lattice is allowed at this f_DP or above. It is
        NaN if that is not proven for any f_DP.
    by_bounds : float
        The largest f_DP that the bounds allow by themselves, with no search and no background.
    rests_on : str
        What `found` and `excluded_from` assume, in words.
    shape : Shape or None
        The mass function that has the f_DP `found`.
    f_pbh : float
        The fraction of the dark matter in all of its black holes.

    Examples
    --------
    >>> import pbh_prospects as pbh
    >>> largest = pbh.extremes(model="lvk_2026", settings="current_quick").largest_f_dp
    >>> round(largest.found, 4), largest.found < largest.excluded_from
    (0.0055, True)
    """

    found: float
    excluded_from: float
    by_bounds: float
    rests_on: str
    shape: Shape | None
    f_pbh: float


@dataclass(frozen=True, repr=False)
class BestCase(MostEvents):
    """The most events that any allowed mass function can give, whatever its f_PBH.

    `extremes` returns one if you give it no point, or ``f_pbh="any"``. It has all that a
    `MostEvents` has. Its `ceiling` and `for_one` hold for the merger rate as published, whatever
    the black holes below the DP window do. The proofs are over a lattice of masses, to which the
    best masses found were added. Its ``plot()`` draws the best mass function and its pairs.

    Attributes
    ----------
    shape : Shape or None
        The mass function with the most events, as a few peaks. It is None if the detector sees no
        pair that is counted.
    f_pbh : float
        The fraction of the dark matter in all of its black holes. Give both to `rate`.
    largest_f_dp : LargestFDP
        The largest f_DP that the constraints allow, and what that rests on.
    chirp_mass : tuple of float
        The range of source-frame chirp mass, in solar masses. It is (0, inf) if none was given.
    years : float
        The observing time, in years.
    max : Optimum
        The best mass function on the lattice. Its `rate` and `bound` are for one year.
    every_f_dp : bool
        Always True.
    for_one : Threshold
        The least f_DP at which one event is expected, at any f_PBH.
    curve : numpy.ndarray
        Two rows: some values of f_DP, and the most events found at each. These have no proof.
    bins : Bins
        The lattice of the ceiling's proof. ``bins.mass`` has its masses, in solar masses.
    assumptions : Assumptions
        What the answer rests on.
    notices : tuple of Notice
        What you should know before you quote it.

    Examples
    --------
    >>> import pbh_prospects as pbh
    >>> choices = {"model": "lvk_2026", "settings": "current_quick", "detector": "O4"}
    >>> best = pbh.extremes(**choices)
    >>> round(best.events, 1), round(best.f_pbh, 3)
    (6.9, 0.009)
    >>> pbh.rate(best.shape, best.f_pbh, **choices).allowed
    True
    """

    shape: Shape | None
    f_pbh: float
    largest_f_dp: LargestFDP
    _pairs: pd.DataFrame = field(compare=False)
    _limits: pd.DataFrame = field(compare=False)

    @property
    def _where(self) -> str:
        return "any f_DP and any f_PBH"

    def rows(self) -> Rows:
        """Give what was found and what is proven as a table of text, with titles first."""
        found, beyond = self.largest_f_dp.found, self.largest_f_dp.excluded_from
        proof = "not proven" if isnan(beyond) else f"proven: none from {outwards(beyond, True)} up"
        largest = "none" if isnan(found) else outwards(found, False)
        return [*super().rows(), ("largest allowed f_DP", largest, proof)]

    def _repr_html_(self) -> str:
        return f"{super()._repr_html_()}<p><small>{escape(self.largest_f_dp.rests_on)}</small></p>"

    def _json(self) -> dict[str, Any]:
        largest = vars(self.largest_f_dp) | {"shape": _peaks_json(self.largest_f_dp.shape)}
        own = {"shape": _peaks_json(self.shape), "f_pbh": self.f_pbh, "largest_f_dp": largest}
        return super()._json() | own

    def _figure(self) -> Figure:
        from pbh_prospects.plots.best_case import best_case_figure

        if self.shape is None or self.max.weights is None:
            raise InputError("plot: no allowed mass function gives such events")
        title = f"The best case: {number(self.events)} {self.query}"
        mass, window = self.bins.mass, self.bins.window
        return best_case_figure(mass, self.max.weights, self._pairs, self._limits, window, title)


def _peaks_json(shape: Shape | None) -> dict[str, Any] | None:
    return None if shape is None else {"masses": shape.masses, "shares": shape.shares}
