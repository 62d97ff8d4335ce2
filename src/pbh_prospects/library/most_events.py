"""The most events over every f_DP, at one f_PBH or at any, and what one event would need."""

from math import nan

import numpy as np

from pbh_prospects.evaluate.best_case import detected_pairs, single_mass_limits
from pbh_prospects.evaluate.best_lognormal import without_neighbour_rule
from pbh_prospects.inputs.curves.shapes import Shape
from pbh_prospects.inputs.model import Model
from pbh_prospects.library.results.assumptions import assumptions_of
from pbh_prospects.library.results.best_case import BestCase, LargestFDP
from pbh_prospects.library.results.most_events import MostEvents
from pbh_prospects.library.results.optimum_text import outwards
from pbh_prospects.optimise.best_case import (
    Peaks,
    Progress,
    best_case,
    largest_f_dp,
    most_along_f_dp,
    with_best_masses,
)
from pbh_prospects.optimise.maxima import Maxima
from pbh_prospects.optimise.optimum import Optimum, verified
from pbh_prospects.optimise.problem import Problem
from pbh_prospects.optimise.solver import Certificate
from pbh_prospects.optimise.solvers import make_solver
from pbh_prospects.physics.constraints.bounds import bound_matrix


def at_one_f_pbh(
    model: Model,
    years: float,
    r_dp: float | None,
    f_pbh: float,
    constrained: bool,
    progress: Progress,
) -> MostEvents:
    """`model` has the bounds and the range of chirp mass."""
    assert model.chirp_mass is not None and model.bounds is not None
    query, bounds, settings = model.chirp_mass, model.bounds, model.settings
    progress("searching for the best masses")
    model, shapes = with_best_masses(model, 1 / years) if constrained else (model, [])
    matrix = bound_matrix(bounds, model.bins.mass)
    solver = make_solver(model, matrix)
    starts = [
        solver.assess(Problem("max", True, shape.r_dp * shape.f_pbh / f_pbh, f_pbh), shape.weights)
        for shape in shapes
        if shape.f_pbh <= f_pbh
    ]
    known = [solver.polish(start) for start in starts]
    progress("searching for the most events, and proving them")
    if r_dp is not None:
        proof = solver.certify([solver.alone(Problem("max", constrained, r_dp, f_pbh))])[0]
        known.append(proof.solution)
    maxima = Maxima(solver, settings.proof.tolerance, f_pbh, constrained, known)
    if r_dp is None:
        found, ceiling, *_ = maxima.global_maximum
        found = found or solver.any_allowed(Problem("max", constrained, 1.0, f_pbh))
        proof = Certificate(found, ceiling, 0)
    progress("searching for the least f_DP, and proving it")
    for_one = maxima.threshold(1 / years)
    if r_dp is None and for_one.status == "never" and proof.guarantee > 1 / years:
        proof = Certificate(proof.solution, 1 / years, 0)  # "never" is a ceiling too
    curve = [(each.problem.window_total, each.rate * years) for each in maxima.curve()]
    return MostEvents(
        chirp_mass=query,
        years=years,
        max=verified(model, matrix, proof),
        every_f_dp=r_dp is None,
        for_one=for_one,
        curve=np.reshape(curve, (-1, 2)).T,
        bins=model.bins,
        assumptions=assumptions_of(model, bounds),
    )


def at_any_f_pbh(model: Model, years: float, progress: Progress) -> BestCase:
    """`model` has the bounds and the range of chirp mass."""
    assert model.chirp_mass is not None and model.bounds is not None
    largest = _largest_f_dp(model, progress)
    case = best_case(model, model.settings.proof.headline_tolerance, 1 / years, progress)
    best, weights = case.most, np.zeros(len(case.bins))
    numbers = (nan, nan, True, 0.0, nan, nan)
    if best:
        weights[np.searchsorted(case.bins.mass, best.masses)] = best.weights
        r_dp = best.f_dp / best.f_pbh
        numbers = (r_dp, best.f_pbh, True, best.rate, best.constraint_norm, best.omega_gw)
    proof = (case.ceiling, case.status, case.gap, case.nodes)
    most = Optimum("max", True, *numbers, weights if best else None, *proof)
    as_published = without_neighbour_rule(model)
    return BestCase(
        chirp_mass=model.chirp_mass,
        years=years,
        max=most,
        every_f_dp=True,
        for_one=case.for_one,
        curve=most_along_f_dp(model, case) * [[1], [years]],
        bins=case.bins,
        assumptions=assumptions_of(as_published, model.bounds),
        shape=_shape_of(best),
        f_pbh=most.f_pbh,
        largest_f_dp=largest,
        _pairs=detected_pairs(as_published, case.bins.mass, weights),
        _limits=single_mass_limits(as_published, model.bounds),
    )


def _shape_of(peaks: Peaks | None) -> Shape | None:
    return Shape.peaks([*peaks.masses], [*peaks.weights / peaks.f_pbh]) if peaks else None


def _largest_f_dp(model: Model, progress: Progress) -> LargestFDP:
    peaks, excluded_from, by_bounds = largest_f_dp(model, progress)
    rule = model.settings.rate.lightest_neighbour
    bounds_alone = f"the bounds alone allow f_DP up to {outwards(by_bounds, True)}"
    if rule:
        rests_on = (
            f"The largest f_DP rests on our rule that black holes under {rule:g} M☉ do not disturb"
            " heavier binaries (rate.lightest_neighbour). Without it, light black holes could"
            f" suppress the mergers, and {bounds_alone}."
        )
    elif model.rate_entry.counts_neighbours:
        rests_on = (
            f"The largest f_DP rests on no search: {bounds_alone}. With this merger rate, a"
            " trace of very light black holes suppresses every merger. To let the searches count,"
            " set rate.lightest_neighbour, which is a rule of ours."
        )
    else:
        rests_on = "The largest f_DP rests on the merger rate as published, and on no rule of ours."
    f_dp, f_pbh = (peaks.f_dp, peaks.f_pbh) if peaks else (nan, nan)
    return LargestFDP(f_dp, excluded_from, by_bounds, rests_on, _shape_of(peaks), f_pbh)
