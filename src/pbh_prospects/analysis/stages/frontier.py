"""The edge of the maps' light region, between grid points, and the optima on it."""

from itertools import product
from math import log

import numpy as np
import pandas as pd

from pbh_prospects.analysis.job import Job, Row
from pbh_prospects.analysis.stages.pair_tables import stored_solver
from pbh_prospects.analysis.stages.rows import KEYS
from pbh_prospects.optimise.problem import Problem, Solution
from pbh_prospects.optimise.reach import OffGridOptima, last_true

COLUMNS = {"sense": str, "r_dp": float, "f_pbh": float, "on_edge": bool, "rate": float}
NEAR_EDGE = 0.15
"""The rates change steeply towards the edge, so they are also solved this many e-folds inside."""


def _allowed_optima(optima: pd.DataFrame) -> list[Solution]:
    return [
        Solution(Problem(*(row[key] for key in KEYS)), np.array(row["weights"]), row["rate"], 0.0)
        for row in optima.query("constrained and feasible").to_dict("records")
    ]


def frontier(job: Job) -> pd.DataFrame:
    """The last allowed point on each grid line that runs from an allowed to an excluded point."""
    off_grid = OffGridOptima(stored_solver(job), job.settings.proof.tolerance)
    off_grid.remember(_allowed_optima(job.tables["optima"]))
    table = job.tables["optima"].query("constrained and sense == 'max'")
    allowed = table.pivot(index="r_dp", columns="f_pbh", values="feasible")
    points = np.stack(np.meshgrid(allowed.index, allowed.columns, indexing="ij"), axis=-1)
    rows: list[Row] = []
    for is_allowed, place in (
        (allowed.to_numpy(), points),
        (allowed.to_numpy().T, points.swapaxes(0, 1)),
    ):
        for i, j in np.argwhere(is_allowed[1:] != is_allowed[:-1]):
            inside, outside = place[i : i + 2, j][:: 1 if is_allowed[i, j] else -1]
            rows += _rows_between(off_grid, inside, outside)
    return pd.DataFrame(rows, columns=list(COLUMNS)).astype(COLUMNS)


def _rows_between(off_grid: OffGridOptima, inside: np.ndarray, outside: np.ndarray) -> list[Row]:
    length = log((np.maximum(inside, outside) / np.minimum(inside, outside)).max())

    def along(distance: float) -> tuple[float, float]:
        r_dp, f_pbh = inside * (outside / inside) ** (distance / length)
        return float(r_dp), float(f_pbh)

    edge = last_true(lambda distance: off_grid.allowed(*along(distance)), 0.0, length)
    distances = [edge, edge - NEAR_EDGE] if edge > NEAR_EDGE else [edge]
    rows = []
    for sense, distance in product(("min", "max"), distances):
        found = off_grid.optimum(Problem(sense, True, *along(distance)))
        rate = found.rate if found.feasible else np.nan
        rows.append(found.problem._asdict() | {"on_edge": distance == edge, "rate": rate})
    return rows
