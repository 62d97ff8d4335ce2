"""The largest f_PBH without the background: the edge of the maps' dark region."""

import numpy as np
import pandas as pd

from pbh_prospects.analysis.job import Job
from pbh_prospects.analysis.stages.rows import bound_matrix_of
from pbh_prospects.optimise.grid import Grid
from pbh_prospects.physics.constraints.abundance import largest_abundance


def abundance(job: Job) -> pd.DataFrame:
    matrix, in_dp = (
        bound_matrix_of(job.tables["constraints"]),
        job.tables["bins"]["in_dp"].to_numpy(),
    )
    on_grid = Grid.at_level(job.settings.grid, job.settings.grid.refinements).r_dp
    r_dp = np.union1d(on_grid, np.geomspace(on_grid[0], on_grid[-1], 400)[1:-1])
    return pd.DataFrame(
        {"r_dp": r_dp, "f_max": [largest_abundance(matrix, in_dp, r) for r in r_dp]}
    )
