"""The bins, and the bounds on them."""

import numpy as np
import pandas as pd

from pbh_prospects.inputs.bound_files import load_bounds, warn_past_data
from pbh_prospects.physics.bounds import Bound
from pbh_prospects.physics.mass_function import Bins
from pbh_prospects.physics.units import Array
from pbh_prospects.pipeline.job import Job


def bins_table(made: Bins) -> pd.DataFrame:
    edges = {"lower_edge": made.lower_edge, "upper_edge": made.lower_edge + made.width}
    return pd.DataFrame({"mass": made.mass, "width": made.width, "in_dp": made.in_dp, **edges})


def sampled_bounds(bounds: list[Bound], mass: Array) -> pd.DataFrame:
    curves = [{"bound": bound.label, "mass": mass, "f_max": bound.f_max(mass)} for bound in bounds]
    return pd.concat(map(pd.DataFrame, curves), ignore_index=True)


def bins(job: Job) -> pd.DataFrame:
    return bins_table(Bins.log_spaced(*job.settings.bins.spacing))


def constraints(job: Job) -> pd.DataFrame:
    bounds, mass = (
        load_bounds(job.settings.bounds),
        Bins.log_spaced(*job.settings.bins.spacing).mass,
    )
    warn_past_data(bounds, mass[0], mass[-1], "the range of the bins")
    table = sampled_bounds(bounds, mass)
    table["source"] = table["bound"].map({bound.label: bound.source for bound in bounds})
    return table


def bound_curves(job: Job) -> pd.DataFrame:
    """The same on a fine grid, for the figures."""
    mass = np.geomspace(job.settings.bins.lightest, job.settings.bins.heaviest, 801)
    return sampled_bounds(load_bounds(job.settings.bounds), mass)
