"""The most events in a range of chirp mass, whatever the mass function, and what one would need."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf, isnan
from typing import TYPE_CHECKING

import numpy as np

from pbh_prospects.inputs.model import Model
from pbh_prospects.library.optima import outwards, proof_text, warn_of_optima
from pbh_prospects.library.results.assumptions import Assumptions, assumptions_of
from pbh_prospects.library.results.result import Result, Rows
from pbh_prospects.optimise.maxima import Maxima, Threshold
from pbh_prospects.optimise.optimum import Optimum, verified
from pbh_prospects.optimise.problem import Problem
from pbh_prospects.optimise.solver import Certificate
from pbh_prospects.optimise.solvers import make_solver
from pbh_prospects.physics.constraints.bounds import Bound, bound_matrix
from pbh_prospects.physics.mass_function import Bins
from pbh_prospects.physics.units import Array

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False)
class MostEvents(Result):
    """`max` has the rate in the range, a year. Its bound is for every f_DP if `every_f_dp`.

    `for_one` is the least f_DP at which one event is expected, at the same f_PBH. `curve` has two
    rows: some f_DP, and the most events found at each, with no proof.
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
        return self.max.rate * self.years

    @property
    def ceiling(self) -> float:
        """No allowed mass function on the lattice gives more events."""
        return self.max.bound * self.years

    @property
    def f_dp(self) -> float:
        """Of the mass function that gives `events`."""
        return self.max.r_dp * self.max.f_pbh

    @property
    def query(self) -> str:
        low, high = self.chirp_mass
        kind = f" with a chirp mass of {low:g} to {high:g} M☉" * ((low, high) != (0, inf))
        return f"events{kind} in {self.years:g} year{'s' * (self.years != 1)}"

    @property
    def headline(self) -> str:
        where = "any f_DP" if self.every_f_dp else f"f_DP = {self.f_dp:g}"
        where += f" and f_PBH = {self.max.f_pbh:g}" + ", with no limits" * (
            not self.max.constrained
        )
        if self.max.status == "excluded":
            most = f"Excluded: nothing is allowed at {where}."
        elif not self.max.feasible:
            most = f"No allowed mass function was found at {where}, but that is not proven."
        elif self.ceiling == inf:
            most = f"The most found is {self.events:.4g} {self.query}, at {where}."
        else:
            most = f"At most {outwards(self.ceiling, True)} {self.query}, at {where}"
            most += ", on the lattice's masses."
        if self.for_one.status == "never":
            return f"{most} None{' allowed' * self.max.constrained} gets to one event."
        if not self.for_one.none_below:
            return most
        return f"{most} To expect one takes f_DP above {outwards(self.for_one.none_below, False)}."

    def rows(self) -> Rows:
        f_dp, none_below, status = self.for_one
        most = f"{self.events:.4g}, at f_DP = {self.f_dp:.3g}" if self.max.feasible else "none"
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

    def _figure(self) -> "Figure":
        from pbh_prospects.plots.most_events import most_events_figure

        ceiling = self.ceiling if self.every_f_dp else inf
        best = (self.f_dp, self.events)
        return most_events_figure(self.curve, best, ceiling, self.for_one.none_below, self.query)


def most_events(
    model: Model,
    bounds: Sequence[Bound],
    years: float,
    r_dp: float | None,
    f_pbh: float,
    constrained: bool,
) -> MostEvents:
    """`model` has the range of chirp mass."""
    assert model.chirp_mass is not None
    matrix = bound_matrix(bounds, model.bins.mass)
    solver = make_solver(model, matrix)
    known = []
    if r_dp is not None:
        proof = solver.certify([solver.alone(Problem("max", constrained, r_dp, f_pbh))])[0]
        known = [proof.solution]
    maxima = Maxima(solver, model.settings.proof.tolerance, f_pbh, constrained, known)
    if r_dp is None:
        found, ceiling, *_ = maxima.global_maximum
        found = found or solver.any_allowed(Problem("max", constrained, 1.0, f_pbh))
        proof = Certificate(found, ceiling, 0)
    for_one = maxima.threshold(1 / years)
    curve = [(each.problem.window_total, each.rate * years) for each in maxima.curve()]
    most = verified(model, matrix, proof)
    warn_of_optima(model, most)
    return MostEvents(
        model.chirp_mass,
        years,
        most,
        r_dp is None,
        for_one,
        np.reshape(curve, (-1, 2)).T,
        model.bins,
        assumptions_of(model, bounds),
    )
