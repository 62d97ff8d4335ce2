"""The fewest and the most mergers that each detector observes against f_DP, at f_PBH = 1."""

from dataclasses import asdict
from itertools import product

import numpy as np
import pandas as pd

from pbh_prospects.analysis.job import Job, Row
from pbh_prospects.analysis.stages.reach import variant
from pbh_prospects.analysis.stages.rows import bound_matrix_of
from pbh_prospects.inputs.config.detector import DetectorSettings
from pbh_prospects.inputs.config.settings import Settings
from pbh_prospects.inputs.model import Model
from pbh_prospects.optimise.optimum import published
from pbh_prospects.optimise.problem import Problem
from pbh_prospects.optimise.reach import OffGridOptima
from pbh_prospects.optimise.solvers import make_solver
from pbh_prospects.physics.mass_function import MassFunction
from pbh_prospects.physics.units import Array

CURVES = list(product(("min", "max"), ("O4", "O5", "ET", "CE")))
LOWEST_F_DP = 1e-7
NEAR_EDGE = (0.45, 0.6, 0.72, 0.82, 0.9, 0.95, 0.98, 1.0)
"""Shares of the largest f_DP. The band closes steeply there."""
COLUMNS = ("sense", "rate", "bound", "status", "gap", "weights")


def f_dp_values(largest: float, fine: bool) -> list[float]:
    """Three a decade and many near the edge or, for a trial, one a decade and two there."""
    per_decade, shares = (3, NEAR_EDGE) if fine else (1, (NEAR_EDGE[0], 1.0))
    steps = np.arange(round(np.log10(LOWEST_F_DP) * per_decade), 1)
    even = [float(f"{value:.12g}") for value in 10.0 ** (steps / per_decade)]
    near = [share * largest for share in shares]
    return [value for value in even if value < 0.8 * near[0]] + near


def with_detector(settings: Settings, name: str) -> Settings:
    """The run's band and threshold, with the named noise curve."""
    kept = settings.detector.model_dump(include={"f_min", "f_max", "snr"})
    detector = DetectorSettings(volume="physical", noise=name, **kept)
    return variant(settings, {"detector": detector.model_dump()})


def uncovered_share(model: Model, weights: Array) -> float:
    """Of the observed rate, from pairs of masses at which no search has any sensitivity."""
    covered = np.zeros((len(model.bins),) * 2, bool)
    for _, response, _ in model.observables.limits[1:]:
        covered[response.i, response.j] |= response.weight.any(axis=1)
    observed, shape = model.observables.observed_rate, MassFunction(model.bins, weights)
    whole = observed.total(shape, model.rate)
    rest = observed.select(~covered[observed.i, observed.j]).total(shape, model.rate)
    return rest / whole if whole > 0 else 0.0


def forecast(job: Job) -> pd.DataFrame:
    edge, matrix = job.tables["edge"].iloc[0], bound_matrix_of(job.tables["constraints"])
    values = f_dp_values(edge["f_dp"], fine=job.settings.grid.refinements > 1)

    def rows_at(point: int) -> list[Row]:
        sense, name = CURVES[point]
        model = Model(with_detector(job.settings, name))
        solver = make_solver(model, matrix)
        problems = [Problem(sense, True, f_dp, 1.0) for f_dp in values]
        # The limits do not depend on the detector, so the edge's mass function is allowed here.
        start = solver.assess(problems[-1], np.array(edge["weights"]))
        rows = []
        for found in OffGridOptima(solver, job.settings.proof.tolerance).along(problems, start):
            optimum = asdict(published(model, matrix, solver.certify([found])[0]))
            share = uncovered_share(model, optimum["weights"]) if optimum["feasible"] else np.nan
            labels = {"detector": name, "f_dp": found.problem.window_total}
            rows.append(
                labels | {key: optimum[key] for key in COLUMNS} | {"uncovered_share": share}
            )
        return rows

    return job.map_points(len(CURVES), rows_at)
