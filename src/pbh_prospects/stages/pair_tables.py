"""The tables T_ij(S), made once, and the solver that every later job builds from them."""

import pandas as pd

from pbh_prospects.model import Model
from pbh_prospects.pipeline.job import Job
from pbh_prospects.search.landscape import TableRow
from pbh_prospects.search.solve import Solver
from pbh_prospects.solving import make_solver, table_rows
from pbh_prospects.stages.rows import bound_matrix_of


def pair_tables(job: Job) -> pd.DataFrame:
    return pd.DataFrame(table_rows(Model(job.settings)))


def stored_solver(job: Job) -> Solver:
    rows = [TableRow(*row) for row in job.tables["pair_tables"].itertuples(index=False)]
    return make_solver(Model(job.settings), bound_matrix_of(job.tables["constraints"]), rows)
