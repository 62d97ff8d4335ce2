"""The forecast again, with one of the choices that the field makes changed at a time."""

from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from pbh_prospects.analysis.job import Job, Row
from pbh_prospects.analysis.stages.ceilings import ceiling_row
from pbh_prospects.analysis.stages.edge import edge_row
from pbh_prospects.analysis.stages.forecast import CURVES, curve_rows, even_values, optima_of
from pbh_prospects.analysis.stages.reach import variant
from pbh_prospects.inputs.config.observatories import OBSERVATORIES
from pbh_prospects.inputs.config.settings import Settings
from pbh_prospects.inputs.config.solvable import is_solvable
from pbh_prospects.inputs.model import Model

SWAPS = (("bounds", "OGLE-2024", "OGLE-2024-relaxed"), ("searches", "GWTC-5", "GWTC-5-stellar"))
NEAR_EDGE, BETWEEN = (0.7, 0.85, 0.95, 1.0), 3
"""Shares of the largest f_DP, and how many values lie between them and the round ones."""


def choices(settings: Settings) -> dict[str, Settings]:
    """None that changes nothing, such as a swap for a bound that the run does not use."""
    changes: dict[str, dict[str, Any]] = {}
    for section, old, new in SWAPS:
        use = [new if each.name == old else each for each in getattr(settings, section).use]
        changes[new] = {section: {"use": use}}
    foot = settings.rate.lightest_neighbour or settings.bins.window_min
    for name, neighbour in (("lvk_2026", foot), ("lvk_2026 as published", None)):
        changes[name] = {"rate": {"model": "lvk_2026", "lightest_neighbour": neighbour}}
    varied = {name: variant(settings, change) for name, change in changes.items()}
    own = variant(settings, {})
    return {name: each for name, each in varied.items() if each != own and is_solvable(each)}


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
    points = list(product(varied, OBSERVATORIES))

    def rows_at(point: int) -> list[Row]:
        name, detector = points[point]
        forecast = forecasts[forecasts["choice"] == name]
        return [ceiling_row(varied[name], detector, forecast) | {"choice": name}]

    return job.map_points(len(points), rows_at)
