"""The solver's tables, made once, and the solver that every later job builds from them."""

import pandas as pd

from pbh_prospects.analysis.job import Job
from pbh_prospects.analysis.stages.rows import bound_matrix_of
from pbh_prospects.inputs.model import Model
from pbh_prospects.optimise.solver import Solver
from pbh_prospects.optimise.solvers import make_solver, table_rows


def pair_tables(job: Job) -> pd.DataFrame:
    return pd.DataFrame(table_rows(Model(job.settings)))


def stored_solver(job: Job) -> Solver:
    rows = list(job.tables["pair_tables"].itertuples(index=False))
    return make_solver(Model(job.settings), bound_matrix_of(job.tables["constraints"]), rows)
