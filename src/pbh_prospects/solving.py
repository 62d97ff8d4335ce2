"""From a model to a solver."""

from pbh_prospects.model import Model
from pbh_prospects.physics.units import Array
from pbh_prospects.search.landscape import Landscape, TableRow
from pbh_prospects.search.solve import Solver
from pbh_prospects.search.tabulate import tabulate


def table_rows(model: Model) -> list[TableRow]:
    observed, background = model.observables.observed_rate, model.observables.omega_gw
    return tabulate(model.bins, model.rate, observed, background, model.settings.background.limit)


def make_solver(model: Model, matrix: Array, rows: list[TableRow]) -> Solver:
    """`matrix` is `bound_matrix` on the model's bins."""
    landscape = Landscape(model.bins, matrix, rows, model.cosmology.q, model.rate.torque)
    return Solver(landscape, model.settings)
