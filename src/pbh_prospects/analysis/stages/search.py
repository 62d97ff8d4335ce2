"""The stages of the search over the grid."""

import numpy as np
import pandas as pd

from pbh_prospects.analysis.job import Job, Row
from pbh_prospects.analysis.stages.pair_tables import stored_solver
from pbh_prospects.analysis.stages.rows import Solutions, solution_row
from pbh_prospects.optimise.grid import Grid
from pbh_prospects.optimise.problem import best_of
from pbh_prospects.optimise.solver import share


def coarse(job: Job) -> pd.DataFrame:
    solver, grid = stored_solver(job), Grid.at_level(job.settings.grid, 0)

    def rows_at(point: int) -> list[Row]:
        rows = []
        for problem in grid.problems(point):
            found, _, traces = zip(*solver.start_afresh(problem), strict=True)
            rows.append(solution_row(best_of(found)) | {"chain_rates": np.concatenate(traces)})
        return rows

    return job.map_points(len(grid), rows_at)


def refine(job: Job) -> pd.DataFrame:
    """`start_rate` is the best allowed rate among a new point's starts, before any step."""
    solver, before = stored_solver(job), Solutions(job.tables["before"])
    grid = Grid.at_level(job.settings.grid, int(job.step.removeprefix("refine_")))

    def rows_at(point: int) -> list[Row]:
        parents = [before[parent] for parent in grid.parents(point)]
        if len(parents) == 1:
            return [solution_row(found) | {"start_rate": np.nan} for found in parents[0]]
        rows = []
        for problem, *starts in zip(grid.problems(point), *parents, strict=True):
            start = solver.rescaled(problem, starts)
            row = solution_row(best_of([start, solver.start_from(job.step, problem, starts)]))
            rows.append(row | {"start_rate": start.rate if start.feasible else np.nan})
        return rows

    return job.map_points(len(grid), rows_at)


def mix(job: Job) -> pd.DataFrame:
    solver, before = stored_solver(job), Solutions(job.tables["before"])
    grid = Grid.at_level(job.settings.grid, job.settings.grid.refinements)

    def rows_at(point: int) -> list[Row]:
        around = [before[neighbour] for neighbour in grid.neighbourhood(point)]
        tasks = zip(grid.problems(point), *around, strict=True)
        return [
            solution_row(solver.start_from(job.step, problem, starts)) for problem, *starts in tasks
        ]

    return job.map_points(len(grid), rows_at)


def polish(job: Job) -> pd.DataFrame:
    solver, before = stored_solver(job), Solutions(job.tables["before"])

    def rows_at(point: int) -> list[Row]:
        return [*map(solution_row, share(solver, [*map(solver.polish, before[point])]))]

    return job.map_points(len(before), rows_at)
