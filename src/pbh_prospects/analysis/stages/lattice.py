"""The masses of the lattice. Unlike the paper's bins, they depend on the rate and the searches."""

import pandas as pd

from pbh_prospects.analysis.job import Job
from pbh_prospects.inputs.model import Model
from pbh_prospects.plots.frames import bins_table


def lattice(job: Job) -> pd.DataFrame:
    return bins_table(Model(job.settings).bins)
