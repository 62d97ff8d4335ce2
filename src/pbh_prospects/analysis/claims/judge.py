"""All checks of the paper's statements, as one table."""

import pandas as pd

from pbh_prospects.analysis.claims import methods, rates, shapes
from pbh_prospects.analysis.job import Job

CHECKS = (
    shapes.slopes,
    shapes.dichromatic,
    shapes.lognormal,
    shapes.optimal_shapes,
    rates.reach,
    rates.lower_window,
    rates.scaling,
    rates.regions,
    rates.sharp_feature,
    methods.crosscheck,
    methods.convergence,
)


def claims(job: Job) -> pd.DataFrame:
    table = pd.DataFrame([claim for check in CHECKS for claim in check(job.tables)])
    # Last, so that the columns of release 1.0.0 keep their places.
    return table[[*table.columns.drop("statement"), "statement"]]
