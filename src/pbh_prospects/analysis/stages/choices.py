"""The forecast again, with one of the choices that the field makes changed at a time."""

from itertools import product

import numpy as np
import pandas as pd

from pbh_prospects.analysis.job import Job, Row
from pbh_prospects.analysis.stages.ceilings import ceiling_row
from pbh_prospects.analysis.stages.edge import edge_row
from pbh_prospects.analysis.stages.forecast import CURVES, curve_rows, even_values, optima_of
from pbh_prospects.analysis.stages.variants import choices, headline_names
from pbh_prospects.inputs.config.observatories import OBSERVATORIES
from pbh_prospects.inputs.model import Model

NEAR_EDGE, BETWEEN = (0.7, 0.85, 0.95, 1.0), 3
"""Shares of the largest f_DP, and how many values lie between them and the round ones."""


def edge_choices(job: Job) -> pd.DataFrame:
    varied = list(choices(job.settings).items())

    def rows_at(point: int) -> list[Row]:
        name, settings = varied[point]
        return [edge_row(optima_of(Model(settings))) | {"choice": name}]

    return job.map_points(len(varied), rows_at)


def _f_dp_values(edge: float, usual_edge: float, fine: bool) -> list[float]:
    """Every curve has equally many, so a much lower edge moves the round ones down."""
    shares, between = (NEAR_EDGE, BETWEEN) if fine else ((0.5, 1.0), 0)
    shrink = 1.0 if edge > 0.85 * usual_edge else edge / usual_edge
    even = [shrink * value for value in even_values(2 if fine else 1, 0.4 * usual_edge)]
    near = [share * edge for share in shares]
    return even + np.geomspace(even[-1], near[0], between + 2)[1:-1].tolist() + near


def forecast_choices(job: Job) -> pd.DataFrame:
    """Each choice has a lattice of its own, to which its `weights` belong."""
    varied, edges = choices(job.settings), job.tables["edge_choices"].set_index("choice")
    points, fine = list(product(varied, CURVES)), job.settings.grid.refinements > 1
    usual = job.tables["edge"]["f_dp"].iloc[0]

    def rows_at(point: int) -> list[Row]:
        name, curve = points[point]
        edge = edges.loc[name]
        values = _f_dp_values(edge["f_dp"], usual, fine)
        rows = curve_rows(varied[name], curve, values, edge["weights"])
        return [row | {"choice": name} for row in rows]

    return job.map_points(len(points), rows_at)


def ceiling_choices(job: Job) -> pd.DataFrame:
    varied, forecasts = choices(job.settings), job.tables["forecast_choices"]
    points, names = list(product(varied, OBSERVATORIES)), headline_names(job.settings)

    def rows_at(point: int) -> list[Row]:
        name, detector = points[point]
        forecast, headline = forecasts[forecasts["choice"] == name], job.tables["headline"]
        if names[name]:
            headline = (others := job.tables["headline_choices"])[others["choice"] == names[name]]
        return [ceiling_row(varied[name], detector, forecast, headline) | {"choice": name}]

    return job.map_points(len(points), rows_at)
