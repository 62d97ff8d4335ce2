"""The fewest and the most mergers that each observatory sees against f_DP, at f_PBH = 1."""

from collections.abc import Sequence
from dataclasses import asdict
from itertools import product

import numpy as np
import pandas as pd

from pbh_prospects.analysis.job import Job, Row
from pbh_prospects.analysis.stages.variants import with_detector
from pbh_prospects.inputs.config.observatories import OBSERVATORIES
from pbh_prospects.inputs.config.settings import Settings
from pbh_prospects.inputs.curves.bound_files import load_bounds
from pbh_prospects.inputs.model import Model
from pbh_prospects.optimise.optimum import verified
from pbh_prospects.optimise.problem import Problem
from pbh_prospects.optimise.reach import OffGridOptima
from pbh_prospects.optimise.solvers import make_solver
from pbh_prospects.physics.constraints.bounds import bound_matrix
from pbh_prospects.physics.mass_function import MassFunction
from pbh_prospects.physics.units import Array

CURVES = list(product(("min", "max"), OBSERVATORIES))
LOWEST_F_DP = 1e-7
NEAR_EDGE = (0.45, 0.6, 0.72, 0.82, 0.9, 0.95, 0.98, 1.0)
"""Shares of the largest f_DP. The band closes steeply there."""
COLUMNS = ("sense", "rate", "bound", "status", "gap", "weights")


def even_values(per_decade: int, below: float) -> list[float]:
    """Round values of f_DP, which stop well short of `below`."""
    steps = np.arange(round(np.log10(LOWEST_F_DP) * per_decade), 1)
    even = [float(f"{value:.12g}") for value in 10.0 ** (steps / per_decade)]
    return [value for value in even if value < 0.8 * below]


def optima_of(model: Model) -> OffGridOptima:
    matrix = bound_matrix(load_bounds(model.settings.bounds), model.bins.mass)
    return OffGridOptima(make_solver(model, matrix), model.settings.proof.tolerance)


def uncovered_share(model: Model, weights: Array) -> float:
    """Of the observed rate, from pairs of masses at which no search has any sensitivity."""
    covered = np.zeros((len(model.bins),) * 2, bool)
    for _, response, _ in model.observables.limits[1:]:
        covered[response.i, response.j] |= response.weight.any(axis=1)
    observed, shape = model.observables.observed_rate, MassFunction(model.bins, weights)
    whole = observed.total(shape, model.rate)
    rest = observed.select(~covered[observed.i, observed.j]).total(shape, model.rate)
    return rest / whole if whole > 0 else 0.0


def curve_rows(
    settings: Settings, curve: tuple[str, str], values: Sequence[float], at_edge: Array
) -> list[Row]:
    """`at_edge` is a mass function that is allowed at the last f_DP, whatever the observatory."""
    sense, name = curve
    model = Model(with_detector(settings, name))
    optima, rows = optima_of(model), []
    problems = [Problem(sense, True, f_dp, 1.0) for f_dp in values]
    found = optima.along(problems, optima.solver.assess(problems[-1], np.array(at_edge)))
    for f_dp, certificate in zip(values, optima.solver.certify_each(found), strict=True):
        optimum = asdict(verified(model, optima.solver.matrix, certificate))
        share = uncovered_share(model, optimum["weights"]) if optimum["feasible"] else np.nan
        rows.append(
            {"detector": name, "f_dp": f_dp}
            | {key: optimum[key] for key in COLUMNS}
            | {"uncovered_share": share, "observatory": str(OBSERVATORIES[name])}
            | {"lightest_neighbour": settings.rate.lightest_neighbour or 0.0}
        )
    return rows


def forecast(job: Job) -> pd.DataFrame:
    """Three values a decade and many near the edge or, for a trial, one a decade and two there."""
    edge, fine = job.tables["edge"].iloc[0], job.settings.grid.refinements > 1
    near = [share * edge["f_dp"] for share in (NEAR_EDGE if fine else (NEAR_EDGE[0], 1.0))]
    values = even_values(3 if fine else 1, near[0]) + near
    return job.map_points(
        len(CURVES), lambda point: curve_rows(job.settings, CURVES[point], values, edge["weights"])
    )
