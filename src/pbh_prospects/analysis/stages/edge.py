"""The largest f_DP that the limits allow, when black holes are all of the dark matter."""

import numpy as np
import pandas as pd

from pbh_prospects.analysis.job import Job, Row
from pbh_prospects.analysis.stages.pair_tables import stored_solver
from pbh_prospects.errors import InputError
from pbh_prospects.optimise.reach import OffGridOptima


def edge_row(optima: OffGridOptima) -> Row:
    """`weights` are a mass function that is allowed at `f_dp`; none is from `excluded_from` up."""
    found = optima.largest_allowed(f_pbh=1.0)
    if found is None:
        raise InputError(
            "bounds.use: no mass function was found that is allowed at f_PBH = 1,"
            " so there is no forecast; name the other figures, or drop a bound"
        )
    solution, excluded_from = found
    return {
        "f_dp": solution.problem.window_total,
        "excluded_from": excluded_from,
        "status": "open" if np.isnan(excluded_from) else "proven",
        "weights": solution.weights,
    }


def edge(job: Job) -> pd.DataFrame:
    return pd.DataFrame([edge_row(OffGridOptima(stored_solver(job), job.settings.proof.tolerance))])
