"""The fewest and the most mergers at one point, or the most events of some kind, with proofs."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING, Any, overload

from pbh_prospects.errors import InputError
from pbh_prospects.inputs.config.fields import SMALLEST_FRACTION
from pbh_prospects.inputs.config.files import GivenSettings
from pbh_prospects.inputs.curves.bound_files import warn_past_data
from pbh_prospects.inputs.curves.shapes import require_between
from pbh_prospects.inputs.model import Model
from pbh_prospects.library.bounds import BoundList, chosen_bounds
from pbh_prospects.library.candidate import checked_query
from pbh_prospects.library.detector import Noise, model_with
from pbh_prospects.library.most_events import MostEvents, most_events
from pbh_prospects.library.optima import proof_text, rate_text, scope_text, warn_of_optima
from pbh_prospects.library.results.assumptions import Assumptions, assumptions_of
from pbh_prospects.library.results.result import Result, Rows
from pbh_prospects.optimise.optimum import Optimum, verified
from pbh_prospects.optimise.problem import Problem
from pbh_prospects.optimise.solver import Certificate, share
from pbh_prospects.optimise.solvers import make_solver
from pbh_prospects.physics.constraints.bounds import Bound, bound_matrix
from pbh_prospects.physics.mass_function import Bins

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False)
class Extremes(Result):
    min: Optimum
    max: Optimum
    bins: Bins
    assumptions: Assumptions
    bounds: Sequence[Bound]

    @property
    def headline(self) -> str:
        point = f"r_DP = {self.max.r_dp:g}, f_PBH = {self.max.f_pbh:g}"
        if self.max.status == "excluded":
            return f"Excluded: it is proven that nothing {scope_text(self.bins)} has {point}."
        if not self.max.feasible:
            return f"No allowed mass function was found at {point}, but that is not proven."
        kind = "allowed" if self.max.constrained else "with no limits"
        return (
            f"From {self.min.rate:.4g} ({self.min.status}) to {self.max.rate:.4g}"
            f" ({self.max.status}) mergers a year, {kind} at {point}."
        )

    def rows(self) -> Rows:
        optima = (self.min, self.max)
        rows = [(f"{o.sense}imum", rate_text(o), proof_text(o, self.bins)) for o in optima]
        return [("", "observed rate", "proof"), *rows]

    def _figure(self) -> "Figure":
        from pbh_prospects.plots.own_model import extremes_figure

        return extremes_figure([asdict(self.min), asdict(self.max)], self.bins, list(self.bounds))


@overload
def extremes(
    r_dp: float, f_pbh: float, *, chirp_mass: None = None, years: None = None, **choices: Any
) -> Extremes: ...
@overload
def extremes(
    r_dp: float | None = None, f_pbh: float | None = None, **choices: Any
) -> Extremes | MostEvents: ...
def extremes(  # type: ignore[misc]
    r_dp: float | None = None,
    f_pbh: float | None = None,
    *,
    free: bool = False,
    settings: GivenSettings = None,
    bounds: BoundList | None = None,
    noise: Noise | None = None,
    volume: str | None = None,
    before_proof: Callable[[Extremes], None] | None = None,
    add_bounds: BoundList | None = None,
    detector: str | None = None,
    chirp_mass: tuple[float, float] | None = None,
    years: float | None = None,
) -> Extremes | MostEvents:
    """Over every mass function on the settings' bins or lattice. `free` ignores every limit.

    `before_proof` is shown the best found, all still open, before the slower proofs begin.

    With `chirp_mass` or `years` the answer is the most events, over every f_DP unless `r_dp` is
    given, and the least f_DP at which one is expected. `f_pbh` is then 1 by default.
    """
    for name, value in (("r_DP (--r-dp)", r_dp), ("f_PBH (--f-pbh)", f_pbh)):
        if value is not None:
            require_between(name, value, SMALLEST_FRACTION, 1)
    query = None if chirp_mass is None and years is None else checked_query(chirp_mass, years)
    if query is None and (r_dp is None or f_pbh is None):
        raise InputError(
            "extremes: needs r_DP (--r-dp) and f_PBH (--f-pbh); or, for the most events at any"
            " f_DP, a range of chirp mass (--chirp-mass) or a time (--years)"
        )
    model = model_with(settings, noise, volume, detector)
    if query is not None and not model.settings.rate.on_lattice:
        raise InputError(
            "extremes: --chirp-mass and --years need a rate that is optimised over every mass;"
            ' add --config current, or settings="current"'
        )
    applied = chosen_bounds(bounds, model.settings, add_bounds)
    model = replace(model, bounds=applied, chirp_mass=query[0] if query else None)
    if not free:
        warn_past_data(applied, model.bins.mass[0], model.bins.mass[-1], "the range of the bins")
    r_dp, f_pbh = None if r_dp is None else float(r_dp), float(f_pbh or 1)
    if query is not None:
        return most_events(model, applied, query[1], r_dp, f_pbh, not free)
    assert r_dp is not None
    problems = [Problem(sense, not free, r_dp, f_pbh) for sense in ("min", "max")]
    return _at_one_point(model, applied, problems, before_proof)


def _at_one_point(
    model: Model,
    bounds: list[Bound],
    problems: list[Problem],
    before_proof: Callable[[Extremes], None] | None,
) -> Extremes:
    matrix = bound_matrix(bounds, model.bins.mass)
    solver, assumptions = make_solver(model, matrix), assumptions_of(model, bounds)

    def result(proofs: Sequence[Certificate]) -> Extremes:
        least, most = (verified(model, matrix, proof) for proof in proofs)
        return Extremes(least, most, model.bins, assumptions, bounds)

    found = share(solver, [solver.alone(problem) for problem in problems])
    if before_proof is not None:
        before_proof(result([Certificate.without_proof(each) for each in found]))
    proven = result(solver.certify(found))
    warn_of_optima(model, proven.max, proven.min)
    return proven
