"""The solver that goes with a rate model."""

from collections.abc import Sequence

from pbh_prospects.inputs.model import Model
from pbh_prospects.optimise.annealing.annealer import Annealer
from pbh_prospects.optimise.solver import Solver
from pbh_prospects.physics.units import Array


def table_rows(model: Model) -> Sequence[tuple]:
    """What the solver works out once from the physics, as named tuples that can be stored."""
    return Annealer.table_rows(model)


def make_solver(model: Model, matrix: Array, rows: Sequence[tuple] | None = None) -> Solver:
    """`matrix` is `bound_matrix` on the model's bins, and `rows` its `table_rows`, if at hand."""
    return Annealer.from_rows(model, matrix, table_rows(model) if rows is None else rows)
