"""The fewest and the most mergers at one point, with their proofs."""

from collections.abc import Callable
from dataclasses import dataclass

from pbh_prospects.inputs.config.fields import SMALLEST_FRACTION
from pbh_prospects.inputs.config.settings import Settings
from pbh_prospects.inputs.curves.bound_files import warn_past_data
from pbh_prospects.inputs.curves.shapes import require_between
from pbh_prospects.library.bounds import BoundList, chosen_bounds
from pbh_prospects.library.detector import Noise, model_with
from pbh_prospects.optimise.optimum import Optimum, published
from pbh_prospects.optimise.problem import Problem
from pbh_prospects.optimise.solver import Certificate, share
from pbh_prospects.optimise.solvers import make_solver
from pbh_prospects.physics.bounds import bound_matrix
from pbh_prospects.physics.mass_function import Bins


@dataclass(frozen=True)
class Extremes:
    min: Optimum
    max: Optimum
    bins: Bins


def extremes(
    r_dp: float,
    f_pbh: float,
    *,
    free: bool = False,
    settings: Settings | None = None,
    bounds: BoundList | None = None,
    noise: Noise | None = None,
    volume: str | None = None,
    before_proof: Callable[[Extremes], None] | None = None,
) -> Extremes:
    """Over every mass function on the settings' bins or lattice. `free` ignores every limit.

    `before_proof` is shown the best found, all still open, before the slower proofs begin.
    """
    require_between("r_DP (--r-dp)", r_dp, SMALLEST_FRACTION, 1)
    require_between("f_PBH (--f-pbh)", f_pbh, SMALLEST_FRACTION, 1)
    model = model_with(settings, noise, volume)
    applied, mass = chosen_bounds(bounds, model.settings), model.bins.mass
    if not free:
        warn_past_data(applied, mass[0], mass[-1], "the range of the bins")
    matrix = bound_matrix(applied, mass)
    solver = make_solver(model, matrix)
    problems = [Problem(sense, not free, float(r_dp), float(f_pbh)) for sense in ("min", "max")]
    found = share(solver, [solver.alone(problem) for problem in problems])
    if before_proof is not None:
        least, most = (published(model, matrix, Certificate.without_proof(s)) for s in found)
        before_proof(Extremes(least, most, model.bins))
    least, most = (published(model, matrix, proof) for proof in solver.certify(found))
    return Extremes(least, most, model.bins)
