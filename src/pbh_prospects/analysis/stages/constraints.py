"""The bins, and the bounds on them."""

import numpy as np
import pandas as pd

from pbh_prospects.analysis.job import Job
from pbh_prospects.errors import announce
from pbh_prospects.inputs.curves.bound_ends import past_data_notices
from pbh_prospects.inputs.curves.bound_files import load_bounds
from pbh_prospects.physics.mass_function import Bins
from pbh_prospects.plots.frames import bins_table, sampled_bounds


def bins(job: Job) -> pd.DataFrame:
    return bins_table(Bins.log_spaced(*job.settings.bins.spacing))


def constraints(job: Job) -> pd.DataFrame:
    bounds, mass = load_bounds(job.settings.bounds), job.tables["bins"]["mass"].to_numpy()
    announce(past_data_notices(bounds, mass[0], mass[-1], "the range of the bins"))
    table = sampled_bounds(bounds, mass)
    table["source"] = table["bound"].map({bound.label: bound.source for bound in bounds})
    return table


def bound_curves(job: Job) -> pd.DataFrame:
    """The same on a fine grid, for the figures."""
    mass = np.geomspace(job.settings.bins.lightest, job.settings.bins.heaviest, 801)
    return sampled_bounds(load_bounds(job.settings.bounds), mass)
