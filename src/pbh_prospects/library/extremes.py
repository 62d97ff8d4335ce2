"""The fewest and the most mergers at one point, with their proofs."""

from dataclasses import dataclass

import numpy as np

from pbh_prospects.inputs.bound_files import warn_past_data
from pbh_prospects.inputs.shapes import require_between
from pbh_prospects.library.bounds import BoundList, chosen_bounds
from pbh_prospects.library.detector import Noise, model_with
from pbh_prospects.optimum import Optimum, published
from pbh_prospects.physics.bounds import bound_matrix
from pbh_prospects.physics.mass_function import Bins
from pbh_prospects.proof.certify import certify, prove
from pbh_prospects.search.compiling import compiling_aside
from pbh_prospects.search.problem import Problem, Solution
from pbh_prospects.settings import SMALLEST_FRACTION, ProofSettings, Settings
from pbh_prospects.solving import make_solver, table_rows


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
) -> Extremes:
    """Over every mass function on the settings' bins. `free` ignores bounds and background."""
    require_between("r_DP (--r-dp)", r_dp, SMALLEST_FRACTION, 1)
    require_between("f_PBH (--f-pbh)", f_pbh, SMALLEST_FRACTION, 1)
    model = model_with(settings, noise, volume)
    applied, mass = chosen_bounds(bounds, model.settings), model.bins.mass
    if not free:
        warn_past_data(applied, mass[0], mass[-1], "the range of the bins")
    matrix = bound_matrix(applied, mass)
    solver = make_solver(model, matrix, table_rows(model))
    problems = [Problem(sense, not free, float(r_dp), float(f_pbh)) for sense in ("min", "max")]
    # Any state serves to have the proof compiled; that result is thrown away.
    dummy = Solution(problems[0], problems[0].rescale(model.bins, np.ones(len(mass))), 1.0, 0.0)
    one_node = ProofSettings(nodes=1)
    with compiling_aside("branch_and_bound", lambda: prove(solver.landscape, dummy, one_node)):
        found = solver.share([solver.alone(problem) for problem in problems])
    least, most = (
        published(model, matrix, c) for c in certify(solver, found, model.settings.proof)
    )
    return Extremes(least, most, model.bins)
