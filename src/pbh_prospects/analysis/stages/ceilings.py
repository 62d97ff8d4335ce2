"""The most that each observatory can see, and the least f_DP for one a year, at f_PBH = 1."""

import numpy as np
import pandas as pd

from pbh_prospects.analysis.job import Job, Row
from pbh_prospects.analysis.stages.forecast import optima_of
from pbh_prospects.analysis.stages.variants import with_detector
from pbh_prospects.inputs.config.observatories import OBSERVATORIES
from pbh_prospects.inputs.config.settings import Settings
from pbh_prospects.inputs.model import Model
from pbh_prospects.optimise.problem import Problem


def ceiling_row(
    settings: Settings, name: str, forecast: pd.DataFrame, headline: pd.DataFrame
) -> Row:
    """Over every f_DP at f_PBH = 1. The search starts from the maxima of `forecast`.

    The proofs of `headline` serve here too, wherever they are close enough to what is found.
    """
    optima = optima_of(Model(with_detector(settings, name)))
    known = forecast[(forecast["detector"] == name) & (forecast["sense"] == "max")]
    optima.remember(
        optima.solver.assess(Problem("max", True, row.f_dp, 1.0), np.array(row.weights))
        for row in known.dropna(subset="rate").itertuples()
    )
    # They cover any rule that leaves the window's own holes as neighbours.
    if (settings.rate.lightest_neighbour or 0) <= settings.bins.window_min:
        proven = headline.set_index("detector").loc[name]
        optima.maxima().take_as_proven(proven["bound"], 1.0, proven["none_below"])
    global_maximum, for_one = optima.global_maximum(), optima.threshold(1.0)
    best = global_maximum.solution
    return {
        "detector": name,
        "f_dp": best.problem.window_total if best else np.nan,
        "rate": best.rate if best else np.nan,
        "bound": global_maximum.ceiling,
        "status": global_maximum.status,
        "gap": global_maximum.gap,
        "weights": best.weights if best else None,
        "f_dp_for_one": for_one.f_dp,
        "none_below": for_one.none_below,
        "status_for_one": for_one.status,
    }


def ceilings(job: Job) -> pd.DataFrame:
    names, known = list(OBSERVATORIES), (job.tables["forecast"], job.tables["headline"])
    return job.map_points(len(names), lambda k: [ceiling_row(job.settings, names[k], *known)])
