"""The edge of the maps' light region, between grid points, and the optima on it."""

from math import log

import numpy as np
import pandas as pd

from pbh_prospects.pipeline.job import Job, Row
from pbh_prospects.proof.reach import Scout, last_true
from pbh_prospects.search.problem import Problem
from pbh_prospects.stages.pair_tables import stored_solver

COLUMNS = {"sense": str, "r_dp": float, "f_pbh": float, "rate": float}


def frontier(job: Job) -> pd.DataFrame:
    """The last allowed point on each grid line that runs from an allowed to an excluded point."""
    scout = Scout(stored_solver(job), job.settings.proof)
    table = job.tables["optima"].query("constrained and sense == 'max'")
    allowed = table.pivot(index="r_dp", columns="f_pbh", values="feasible")
    points = np.stack(np.meshgrid(allowed.index, allowed.columns, indexing="ij"), axis=-1)
    rows: list[Row] = []
    for is_allowed, place in ((allowed.to_numpy(), points), (allowed.to_numpy().T, points.swapaxes(0, 1))):
        for i, j in np.argwhere(is_allowed[1:] != is_allowed[:-1]):
            inside, outside = place[i : i + 2, j][:: 1 if is_allowed[i, j] else -1]
            r_dp, f_pbh = _edge(scout, inside, outside)
            for sense in ("min", "max"):
                found = scout.optimum(Problem(sense, True, r_dp, f_pbh)).solution
                rate = found.rate if found.feasible else np.nan
                rows.append({"sense": sense, "r_dp": r_dp, "f_pbh": f_pbh, "rate": rate})
    return pd.DataFrame(rows, columns=list(COLUMNS)).astype(COLUMNS)


def _edge(scout: Scout, inside: np.ndarray, outside: np.ndarray) -> tuple[float, float]:
    length = log((np.maximum(inside, outside) / np.minimum(inside, outside)).max())

    def along(distance: float) -> tuple[float, float]:
        r_dp, f_pbh = inside * (outside / inside) ** (distance / length)
        return float(r_dp), float(f_pbh)

    return along(last_true(lambda distance: scout.allowed(*along(distance)), 0.0, length))
