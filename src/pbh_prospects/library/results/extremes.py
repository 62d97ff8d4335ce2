"""The fewest and the most detections at one point."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

from pbh_prospects.library.results.assumptions import Assumptions
from pbh_prospects.library.results.optimum_text import (
    bins_json,
    coverage_text,
    proof_text,
    rate_text,
    scope_text,
)
from pbh_prospects.library.results.result import Result, Rows
from pbh_prospects.optimise.optimum import Optimum
from pbh_prospects.physics.constraints.bounds import Bound
from pbh_prospects.physics.mass_function import Bins

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False)
class Extremes(Result):
    """The fewest and the most detections a year at one r_DP and f_PBH, over all mass functions.

    `extremes` returns one if you give it both numbers. Its ``plot()`` draws the two mass functions
    under the bounds.

    Attributes
    ----------
    min, max : Optimum
        The mass functions with the fewest and the most detections, and their proofs.
    bins : Bins
        The masses that the weights and the proofs refer to. ``bins.mass`` has them in solar
        masses, and ``bins.in_dp`` marks those in the DP window.
    bounds : list of Bound
        The constraints on f_PBH that were applied.
    assumptions : Assumptions
        What the answer rests on.
    notices : tuple of Notice
        What you should know before you quote it.

    Examples
    --------
    >>> import pbh_prospects as pbh
    >>> found = pbh.extremes(1, 0.001, settings="current_quick")
    >>> round(found.min.rate, 3), round(found.max.rate, 2)
    (0.021, 0.84)
    """

    min: Optimum
    max: Optimum
    bins: Bins
    assumptions: Assumptions
    bounds: Sequence[Bound]

    @property
    def headline(self) -> str:
        """The two rates in a sentence, and which pairs they count."""
        point = f"r_DP = {self.max.r_dp:g}, f_PBH = {self.max.f_pbh:g}"
        if self.max.status == "excluded":
            return f"Excluded: it is proven that nothing {scope_text(self.bins)} has {point}."
        if not self.max.feasible:
            return f"No allowed mass function was found at {point}, but that is not proven."
        kind = "allowed" if self.max.constrained else "with no limits"
        return (
            f"From {self.min.rate:.4g} ({self.min.status}) to {self.max.rate:.4g}"
            f" ({self.max.status}) mergers a year, {kind} at {point}. {coverage_text(self.bins)}"
        )

    def rows(self) -> Rows:
        """Give each rate and its proof as a table of text, whose first row holds the titles."""
        optima = (self.min, self.max)
        rows = [(f"{o.sense}imum", rate_text(o), proof_text(o, self.bins)) for o in optima]
        return [("", "observed rate", "proof"), *rows]

    def _json(self) -> dict[str, Any]:
        optima = {"min": asdict(self.min), "max": asdict(self.max)}
        return optima | {"bins": bins_json(self.bins), "window": list(self.bins.window)}

    def _figure(self) -> Figure:
        from pbh_prospects.plots.own_model import extremes_figure

        return extremes_figure([asdict(self.min), asdict(self.max)], self.bins, list(self.bounds))
