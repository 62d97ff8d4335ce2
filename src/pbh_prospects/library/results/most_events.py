"""The most events over every f_DP at one f_PBH, and the least f_DP for one."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from math import inf, isnan
from typing import TYPE_CHECKING, Any

from pbh_prospects.library.results.assumptions import Assumptions
from pbh_prospects.library.results.optimum_text import (
    bins_json,
    coverage_text,
    outwards,
    proof_text,
)
from pbh_prospects.library.results.result import Result, Rows
from pbh_prospects.optimise.maxima import Threshold
from pbh_prospects.optimise.optimum import Optimum
from pbh_prospects.physics.mass_function import Bins
from pbh_prospects.physics.units import Array

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False)
class MostEvents(Result):
    """The most events that an allowed mass function can give at one f_PBH.

    `extremes` returns one if you give it `years` or `chirp_mass`. Only pairs whose lighter member
    is in the DP window are counted. Its ``plot()`` draws the most events against f_DP.

    Attributes
    ----------
    chirp_mass : tuple of float
        The range of source-frame chirp mass, in solar masses. It is (0, inf) if none was given.
    years : float
        The observing time, in years.
    max : Optimum
        The mass function with the most events. Its `rate` and `bound` are for one year.
    every_f_dp : bool
        Whether the ceiling holds for every f_DP. It is False if you gave `r_dp`.
    for_one : Threshold
        The least f_DP at which one event is expected.
    curve : numpy.ndarray
        Two rows: some values of f_DP, and the most events found at each. These have no proof.
    bins : Bins
        The lattice of the proof. ``bins.mass`` has its masses, in solar masses.
    assumptions : Assumptions
        What the answer rests on.
    notices : tuple of Notice
        What you should know before you quote it.

    Examples
    --------
    >>> import pbh_prospects as pbh
    >>> found = pbh.extremes(years=2, model="lvk_2026", settings="current_quick", detector="O5")
    >>> round(found.events), found.events <= found.ceiling
    (84, True)
    """

    chirp_mass: tuple[float, float]
    years: float
    max: Optimum
    every_f_dp: bool
    for_one: Threshold
    curve: Array
    bins: Bins
    assumptions: Assumptions

    @property
    def events(self) -> float:
        """The expected number of events from the best mass function that was found."""
        return self.max.rate * self.years

    @property
    def ceiling(self) -> float:
        """It is proven that no allowed mass function on the lattice gives more events."""
        return self.max.bound * self.years

    @property
    def f_dp(self) -> float:
        """The fraction of the dark matter in the DP window, for the best mass function."""
        return self.max.r_dp * self.max.f_pbh

    @property
    def query(self) -> str:
        """The events that are counted, in words."""
        low, high = self.chirp_mass
        kind = f" with a chirp mass of {low:g} to {high:g} M☉" * ((low, high) != (0, inf))
        return f"events{kind} in {self.years:g} year{'s' * (self.years != 1)}"

    @property
    def _where(self) -> str:
        f_dp = "any f_DP" if self.every_f_dp else f"f_DP = {self.f_dp:g}"
        limits = "" if self.max.constrained else ", with no limits"
        return f"{f_dp} and f_PBH = {self.max.f_pbh:g}{limits}"

    @property
    def headline(self) -> str:
        """The ceiling, the least f_DP for one event, and which pairs they count."""
        if self.max.status == "excluded":
            said = [f"Excluded: nothing is allowed at {self._where}."]
        elif not self.max.feasible:
            said = [f"No allowed mass function was found at {self._where}, but that is not proven."]
        elif self.ceiling == inf:
            said = [f"The most found is {self.events:.4g} {self.query}, at {self._where}."]
        else:
            most = f"At most {outwards(self.ceiling, True)} {self.query}"
            said = [f"{most}, at {self._where}, on the lattice's masses."]
        if self.for_one.status == "never":
            said.append(f"None{' allowed' * self.max.constrained} gets to one event.")
        elif none_below := self.for_one.none_below:
            said.append(f"To expect one takes f_DP above {outwards(none_below, False)}.")
        return " ".join([*said, coverage_text(self.bins)])

    def rows(self) -> Rows:
        """Give what was found and what is proven as a table of text, with titles first."""
        f_dp, none_below, status = self.for_one
        most = f"{self.events:.4g}, at f_DP = {self.f_dp:.3g}" if self.events > 0 else "none"
        needs = "not proven"
        if status == "never":
            needs = "proven: none at any f_DP"
        elif none_below:
            needs = f"proven: none below {outwards(none_below, False)}"
        return [
            ("", "found", "proof"),
            ("most events", most, proof_text(self.max, self.bins, self.years)),
            ("least f_DP for one", "none" if isnan(f_dp) else f"{f_dp:.4g}", needs),
        ]

    def _json(self) -> dict[str, Any]:
        names = ("chirp_mass", "years", "events", "ceiling", "f_dp", "every_f_dp")
        return {name: getattr(self, name) for name in names} | {
            "for_one": self.for_one._asdict(),
            "max": asdict(self.max),
            "bins": bins_json(self.bins),
            "window": list(self.bins.window),
        }

    def _figure(self) -> Figure:
        from pbh_prospects.plots.most_events import most_events_figure

        ceiling = self.ceiling if self.every_f_dp else inf
        best = (self.f_dp, self.events)
        return most_events_figure(self.curve, best, ceiling, self.for_one.none_below, self.query)
