"""The layout of the tables that stages hand to one another."""

import numpy as np
import pandas as pd

from pbh_prospects.analysis.job import Row
from pbh_prospects.optimise.problem import KINDS, Problem, Solution
from pbh_prospects.physics.units import Array

KEYS = list(Problem._fields)


def bound_matrix_of(constraints: pd.DataFrame) -> Array:
    return 1 / constraints["f_max"].to_numpy().reshape(constraints["bound"].nunique(), -1)


def solution_row(found: Solution) -> Row:
    """Where nothing allowed was seen, `weights` and `state_rate` are of the nearest miss."""
    return {
        **found.problem._asdict(),
        "feasible": found.feasible,
        "rate": found.rate if found.feasible else np.nan,
        "state_rate": found.rate,
        "excess": found.excess,
        "weights": found.weights,
    }


class Solutions:
    """A stage's table by point: each point has one row for each of `KINDS`, in that order."""

    def __init__(self, table: pd.DataFrame) -> None:
        self._columns = [table[name].to_numpy() for name in ("weights", "state_rate", "excess")]
        self._keys = [table[name].to_numpy() for name in KEYS]

    def __len__(self) -> int:
        return len(self._keys[0]) // len(KINDS)

    def __getitem__(self, point: int) -> list[Solution]:
        return [self._solution(point * len(KINDS) + kind) for kind in range(len(KINDS))]

    def _solution(self, row: int) -> Solution:
        sense, constrained, r_dp, f_pbh = (column[row] for column in self._keys)
        weights, rate, excess = (column[row] for column in self._columns)
        problem = Problem(sense, bool(constrained), float(r_dp), float(f_pbh))
        return Solution(problem, np.array(weights), float(rate), float(excess))
