"""Bracket every optimum by branch and bound."""

from dataclasses import asdict

import pandas as pd

from pbh_prospects.model import Model
from pbh_prospects.optimum import published
from pbh_prospects.pipeline.job import Job, Row
from pbh_prospects.proof.certify import certify
from pbh_prospects.search.problem import Solution
from pbh_prospects.search.solve import Solver
from pbh_prospects.stages.pair_tables import stored_solver
from pbh_prospects.stages.rows import Solutions


def proven_rows(model: Model, solver: Solver, found: list[Solution]) -> list[Row]:
    """`state_rate` is the search's own value, to compare with the stages before."""
    return [
        asdict(published(model, solver.landscape.matrix, certificate))
        | {"state_rate": certificate.solution.rate}
        for certificate in certify(solver, found, model.settings.proof)
    ]


def prove(job: Job) -> pd.DataFrame:
    model, solver, before = Model(job.settings), stored_solver(job), Solutions(job.tables["before"])
    return job.map_points(len(before), lambda point: proven_rows(model, solver, before[point]))
