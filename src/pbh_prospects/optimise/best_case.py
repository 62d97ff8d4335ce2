"""The most mergers, the least f_DP for one, and the largest f_DP, over every f_PBH.

docs/methods/search.md, "The best case", has the method.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from math import inf, isclose, nan
from typing import NamedTuple

import numpy as np

from pbh_prospects.errors import collected
from pbh_prospects.inputs.config.solvable import require_solver
from pbh_prospects.inputs.curves.bound_files import load_bounds
from pbh_prospects.inputs.model import Model
from pbh_prospects.optimise.maxima import Threshold
from pbh_prospects.optimise.peaks.any_abundance import AnyAbundance
from pbh_prospects.optimise.peaks.branch import MOST_BOXES
from pbh_prospects.optimise.peaks.descent import FINE
from pbh_prospects.optimise.peaks.free_search import Found, FreeSearch, lattice_on
from pbh_prospects.optimise.peaks.free_totals import Goal, WholeLattice
from pbh_prospects.optimise.verdict import judge
from pbh_prospects.physics.constraints.abundance import least_norm_mixture
from pbh_prospects.physics.constraints.bounds import Bound, bound_matrix, constraint_norm
from pbh_prospects.physics.mass_function import Bins, MassFunction
from pbh_prospects.physics.units import Array
from pbh_prospects.rounding import number

Progress = Callable[[str], object]
"""It is shown a line of text that says what is being done."""
MOST_ATTEMPTS = 3
"""A proof that comes upon a better mass function begins again, with that one's masses."""
BOXES_A_REPORT = 25


@dataclass(frozen=True)
class Peaks:
    """An allowed mass function, as the plain physics evaluates it. Masses are in M☉, weights are
    fractions of the dark matter, and `rate` is in yr⁻¹."""

    mass_function: MassFunction
    rate: float
    constraint_norm: float
    omega_gw: float

    @property
    def masses(self) -> Array:
        return self.mass_function.bins.mass

    @property
    def weights(self) -> Array:
        return self.mass_function.weights

    @property
    def f_pbh(self) -> float:
        return self.mass_function.f_pbh

    @property
    def f_dp(self) -> float:
        return float(self.weights[self.mass_function.bins.in_dp].sum())


@dataclass(frozen=True)
class BestCase:
    """No allowed mass function on `bins` has more mergers a year than `ceiling`, whatever its
    f_PBH and its holes below the window. `for_one` holds as widely, on a lattice of its own.

    `most` is None if no pair is detected at all. `least` is the mass function at `for_one.f_dp`.
    """

    most: Peaks | None
    ceiling: float
    status: str
    gap: float
    for_one: Threshold
    least: Peaks | None
    bins: Bins
    nodes: int


class Edge(NamedTuple):
    """The allowed mass function with the largest f_DP found, at any f_PBH.

    None on the lattice is allowed from `excluded_from` up; that is NaN if no proof came within the
    tolerance. Both rest on the model's neighbour rule. `by_bounds` ignores all mergers instead.
    """

    peaks: Peaks
    excluded_from: float
    by_bounds: float


def best_case(
    model: Model, tolerance: float, level: float = 1.0, progress: Progress | None = None
) -> BestCase:
    """The most mergers a year, proven to `tolerance`, and the least f_DP for `level` of them,
    proven to `proof.tolerance`. The model's neighbour rule is ignored."""
    bins = model.settings.bins
    # Any rule gives a lattice, and the search and the proofs then count every hole.
    ruled = _with_rule(model, bins.window_min)
    require_solver(ruled.settings)
    work = _Work(FreeSearch(ruled, _bounds_of(model), bins.lightest), progress)
    most, ceiling, lattice, nodes = work.most_mergers(tolerance)
    least, for_one = work.least_f_dp(level, most, ceiling)
    unruled = _with_rule(model, None)
    best, sparest = (
        _checked(unruled, work.search.bounds, each) if each else None for each in (most, least)
    )
    if most and best and not isclose(best.rate, most.value, rel_tol=1e-6):
        raise ArithmeticError(f"the plain physics rejects the rate {most.value} of the best case")
    if sparest and sparest.rate < level:
        raise ArithmeticError(f"the plain physics rejects the least f_DP, {sparest.f_dp}")
    status, gap = judge("max", best.rate if best else 0.0, ceiling, tolerance)
    return BestCase(best, ceiling, status, gap, for_one, sparest, lattice, nodes)


def largest_f_dp(model: Model, progress: Progress | None = None) -> Edge | None:
    """Under the model's own neighbour rule. None if no allowed mass function is found."""
    bounds, settings = _bounds_of(model), model.settings
    rule, tolerance = settings.rate.lightest_neighbour, settings.proof.tolerance
    if rule is None and model.rate_entry.counts_neighbours:
        raise ValueError("with no neighbour rule, a trace of light holes evades every search")
    require_solver(settings)
    work = _Work(FreeSearch(model, bounds, rule or settings.bins.lightest), progress)
    work.report("searching for the largest f_DP")
    if (found := work.search.best(Goal("largest f_DP"))) is None:
        return None
    work.report("proving the largest f_DP")
    proofs = work.proofs_with(found)
    trials = (found.value * (1 + share * tolerance) for share in (0.1, 1 / 3, 1))
    beyond = next((f for f in trials if f <= 1 and proofs.excludes(f, work.most_boxes)), nan)
    return Edge(_checked(model, bounds, found), beyond, largest_f_dp_by_bounds(model))


def largest_f_dp_by_bounds(model: Model) -> float:
    """If no merger counted: the window's masses in the mixture with the least ‖C‖."""
    matrix = bound_matrix(_bounds_of(model), np.geomspace(*model.settings.bins.window, 500))
    return min(1.0, 1 / constraint_norm(matrix, least_norm_mixture(matrix)))


def _bounds_of(model: Model) -> Sequence[Bound]:
    # Whatever applies the bounds loads them too, and gives their notices.
    with collected():
        return model.bounds or load_bounds(model.settings.bounds)


def _with_rule(model: Model, lightest_neighbour: float | None) -> Model:
    rate = model.settings.rate.model_copy(update={"lightest_neighbour": lightest_neighbour})
    return replace(model, settings=model.settings.model_copy(update={"rate": rate}))


def _checked(model: Model, bounds: Sequence[Bound], found: Found) -> Peaks:
    shape = MassFunction(Bins.of_peaks(found.mass, model.settings.bins.window), found.weights)
    observables = model.observables_on(shape.bins)
    norm = constraint_norm(bound_matrix(bounds, found.mass), found.weights)
    loads = [response.total(shape, model.rate) / most for _, response, most in observables.limits]
    if not max(norm, shape.f_pbh, *loads) <= 1:
        raise ArithmeticError(f"the plain physics does not allow the peaks at {found.mass}")
    rate, omega_gw = observables.observed_rate, observables.omega_gw
    return Peaks(shape, rate.total(shape, model.rate), norm, omega_gw.total(shape, model.rate))


@dataclass
class _Work:
    """Searches, each followed by a proof on a lattice that has the masses found."""

    search: FreeSearch
    progress: Progress | None

    @property
    def most_boxes(self) -> int:
        return min(self.search.model.settings.proof.nodes, MOST_BOXES)

    def report(self, text: str) -> None:
        if self.progress:
            self.progress(text)

    def _reporter(self, what: str) -> Callable[[int, float, float], None]:
        def report(boxes: int, ceiling: float, aim: float) -> None:
            if boxes % BOXES_A_REPORT == 0:
                self.report(f"proving {what}: ceiling {number(ceiling)}, aim {number(aim)} a year")

        return report

    def proofs_with(self, found: Found | None) -> AnyAbundance:
        model = self.search.model
        mass = np.union1d(model.bins.mass, found.mass if found else [])
        return AnyAbundance(lattice_on(model, self.search.bounds, mass))

    def _improver(
        self, goal: Goal, proofs: AnyAbundance, known: list[Found]
    ) -> Callable[[Array], None]:
        """It descends from a proof's point, and adds to `known` what beats its last entry."""
        lattice = WholeLattice.of(proofs.model)

        def improve(weights: Array) -> None:
            found = self.search.from_point(goal, lattice, weights)
            if found and (
                not known or goal.problem.sign * (found.value / known[-1].value - 1) < -10 * FINE
            ):
                known.append(found)

        return improve

    def most_mergers(self, tolerance: float) -> tuple[Found | None, float, Bins, int]:
        goal = Goal("most mergers")
        self.report("searching for the most mergers")
        best = self.search.best(goal)
        for attempt in range(1, MOST_ATTEMPTS + 1):
            proofs, known = self.proofs_with(best), [best] if best else []
            look = self._improver(goal, proofs, known)

            def improve(weights: Array) -> float:
                look(weights)  # noqa: B023
                return known[-1].value if known else 0.0  # noqa: B023

            proof = proofs.ceiling(
                best.value if best else 0.0,
                tolerance,
                improve=improve,
                progress=self._reporter("the most mergers"),
                most_boxes=self.most_boxes,
            )
            if not known or known[-1] is best:
                break
            best = known[-1] if attempt == MOST_ATTEMPTS else self.search.freed(goal, known[-1:])
            if np.isin(best.mass, proofs.model.bins.mass).all():
                break
        return best, proof.rate, proofs.model.bins, proof.boxes

    def least_f_dp(
        self, level: float, most: Found | None, ceiling: float
    ) -> tuple[Found | None, Threshold]:
        if ceiling <= level:
            return None, Threshold(nan, 1.0, "never")
        goal, tolerance = Goal("least f_DP", level), self.search.model.settings.proof.tolerance
        self.report("searching for the least f_DP")
        best = self.search.best(goal, [most]) if most and most.value > level else None
        for attempt in range(1, MOST_ATTEMPTS + 1):
            top = best.value / (1 + 0.999 * tolerance) if best else 1.0
            reached, better = self._ceiling_below(goal, top, best or most, best)
            if better is None:
                break
            best = better if attempt == MOST_ATTEMPTS else self.search.freed(goal, [better])
        f_dp = best.value if best else nan
        if reached <= level:
            return best, Threshold(f_dp, top, "proven" if best else "never")
        # Further down there is more room between the best found and the level.
        if best is None and most is not None:
            top = (
                float(most.weights @ Bins.of_peaks(most.mass, self.search.model.bins.window).in_dp)
                / 2
            )
        top = min(top, f_dp) * max(0.1, (level / reached) ** 3)
        reached, _ = self._ceiling_below(goal, top, best or most, best)
        return best, Threshold(f_dp, top if reached <= level else 0.0, "open")

    def _ceiling_below(
        self, goal: Goal, top: float, masses: Found | None, best: Found | None
    ) -> tuple[float, Found | None]:
        """A ceiling up to f_DP = `top` that aims at the level, and anything better than `best`."""
        proofs, known = self.proofs_with(masses), [best] if best else []
        look = self._improver(goal, proofs, known)

        def improve(weights: Array) -> float:
            look(weights)
            return goal.level if known and known[-1] is not best else 0.0

        proof = proofs.ceiling(
            0.0,
            0.0,
            top=top,
            level=goal.level,
            improve=improve,
            progress=self._reporter(f"that f_DP must pass {number(top)}"),
            most_boxes=self.most_boxes,
        )
        return (inf, known[-1]) if known and known[-1] is not best else (proof.rate, None)
