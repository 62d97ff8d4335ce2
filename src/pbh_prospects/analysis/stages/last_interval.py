"""Extra points for the maps between the grid's last two r_DP, evenly spaced in ln(1 - r_DP).

The heavy partners run out there, so the rates follow 1 - r_DP and not r_DP.
"""

import numpy as np
import pandas as pd

from pbh_prospects.analysis.job import Job, Row
from pbh_prospects.analysis.stages.pair_tables import stored_solver
from pbh_prospects.analysis.stages.rows import Solutions
from pbh_prospects.optimise.grid import Grid
from pbh_prospects.optimise.problem import problems_at

ONE_LESS_R_DP = (0.25, 0.1, 0.025, 0.005)


def last_interval(job: Job) -> pd.DataFrame:
    """Best found, from the grid points on both sides; these have no proof."""
    solver, solved = stored_solver(job), Solutions(job.tables["polish"])
    grid = Grid.at_level(job.settings.grid, job.settings.grid.refinements)
    low, high = grid.r_dp[-2:]
    inside = [1 - rest for rest in ONE_LESS_R_DP if low < 1 - rest < high] or [(low * high) ** 0.5]
    columns = len(grid.f_pbh)

    def rows_at(column: int) -> list[Row]:
        before, after = (solved[len(grid) - back * columns + column] for back in (2, 1))
        rows = []
        for r_dp in inside:
            tasks = zip(problems_at(r_dp, grid.f_pbh[column]), before, after, strict=True)
            before = [
                solver.polish(solver.start_from(job.step, problem, starts))
                for problem, *starts in tasks
            ]
            rows += [
                found.problem._asdict()
                | {"feasible": found.feasible, "rate": found.rate if found.feasible else np.nan}
                for found in before
            ]
        return rows

    return job.map_points(columns, rows_at)
