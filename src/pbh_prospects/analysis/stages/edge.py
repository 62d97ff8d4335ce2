"""The largest f_DP that the limits allow, when black holes are all of the dark matter."""

import numpy as np
import pandas as pd

from pbh_prospects.analysis.job import Job
from pbh_prospects.analysis.stages.pair_tables import stored_solver
from pbh_prospects.errors import InputError
from pbh_prospects.optimise.reach import OffGridOptima


def edge(job: Job) -> pd.DataFrame:
    """`weights` are a mass function that is allowed at `f_dp`; none is from `excluded_from` up."""
    tolerance = job.settings.proof.tolerance
    found = OffGridOptima(stored_solver(job), tolerance).largest_allowed(f_pbh=1.0)
    if found is None:
        raise InputError(
            "bounds.use: no mass function was found that is allowed at f_PBH = 1,"
            " so there is no forecast; name the other figures, or drop a bound"
        )
    solution, excluded_from = found
    row = {
        "f_dp": solution.problem.window_total,
        "excluded_from": excluded_from,
        "status": "open" if np.isnan(excluded_from) else "proven",
        "weights": solution.weights,
    }
    return pd.DataFrame([row])
