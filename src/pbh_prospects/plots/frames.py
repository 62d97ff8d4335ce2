"""Bins and bounds as the tables that the figures take."""

from collections.abc import Mapping

import pandas as pd

from pbh_prospects.physics.bounds import Bound
from pbh_prospects.physics.mass_function import Bins
from pbh_prospects.physics.units import Array

Tables = Mapping[str, pd.DataFrame]


def bins_table(made: Bins) -> pd.DataFrame:
    edges = {"lower_edge": made.lower_edge, "upper_edge": made.lower_edge + made.width}
    return pd.DataFrame({"mass": made.mass, "width": made.width, "in_dp": made.in_dp, **edges})


def sampled_bounds(bounds: list[Bound], mass: Array) -> pd.DataFrame:
    curves = [{"bound": bound.label, "mass": mass, "f_max": bound.f_max(mass)} for bound in bounds]
    return pd.concat(map(pd.DataFrame, curves), ignore_index=True)
