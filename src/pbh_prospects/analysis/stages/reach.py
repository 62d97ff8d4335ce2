"""How low in r_DP each optimum reaches a given rate, at f_PBH = 1."""

from collections.abc import Sequence
from math import log, log10
from typing import Any

import pandas as pd

from pbh_prospects.analysis.job import Job, Row
from pbh_prospects.analysis.stages.variants import variant
from pbh_prospects.inputs.config.settings import MOST_BINS, Settings
from pbh_prospects.inputs.curves.bound_files import load_bounds
from pbh_prospects.inputs.model import Model
from pbh_prospects.optimise.problem import KINDS
from pbh_prospects.optimise.reach import OffGridOptima
from pbh_prospects.optimise.solvers import make_solver
from pbh_prospects.physics.constraints.bounds import bound_matrix

LEVELS = (0.1, 1.0, 10.0)
LOWER_WINDOW = 0.01


def lower_window(settings: Settings) -> dict[str, Any]:
    """The change that starts the window at 0.01 and keeps the width of its bins, where it can."""
    bins = settings.bins
    if not bins.lightest < LOWER_WINDOW < bins.window_max:
        return {}
    if settings.rate.on_lattice:
        # The window's own holes must stay neighbours of one another.
        foot = min(settings.rate.lightest_neighbour or LOWER_WINDOW, LOWER_WINDOW)
        density = min(bins.per_decade, int(MOST_BINS / log10(bins.heaviest / foot)))
        changes = {"window_min": LOWER_WINDOW, "per_decade": density}
        return {"bins": changes, "rate": {"lightest_neighbour": foot}}
    widening = log(bins.window_max / LOWER_WINDOW) / log(bins.window_max / bins.window_min)
    inside = min(max(1, round(bins.inside * widening)), MOST_BINS - bins.below - bins.above)
    return {"bins": {"window_min": LOWER_WINDOW, "inside": inside}}


def reach_rows(
    settings: Settings, kinds: Sequence[tuple[str, bool]], levels: Sequence[float]
) -> list[Row]:
    model = Model(settings)
    matrix = bound_matrix(load_bounds(settings.bounds), model.bins.mass)
    off_grid = OffGridOptima(make_solver(model, matrix), settings.proof.tolerance)
    return [
        {"sense": sense, "constrained": constrained, "level": level}
        | off_grid.reach(sense, constrained, level)._asdict()
        for sense, constrained in kinds
        for level in levels
    ]


def reach(job: Job) -> pd.DataFrame:
    """For the run's window (`baseline`), and for one that starts at 0.01."""

    def rows_at(point: int) -> list[Row]:
        settings = variant(job.settings, lower_window(job.settings) if point else {})
        labels = {"baseline": point == 0, "window_min": settings.bins.window_min}
        return [labels | row for row in reach_rows(settings, KINDS, LEVELS)]

    return job.map_points(2, rows_at)
