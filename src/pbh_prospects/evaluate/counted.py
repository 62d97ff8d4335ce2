"""The sums over pairs that `rate` and `limit` ask of a model."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from pbh_prospects.evaluate.pair_grid import Observable
from pbh_prospects.inputs.model import Model
from pbh_prospects.physics.constraints.searches import Search
from pbh_prospects.physics.mass_function import Bins
from pbh_prospects.physics.observables import BACKGROUND
from pbh_prospects.physics.pairs import Response
from pbh_prospects.physics.units import Array

FAINT_RATE = 1e-12
"""A year, or a year and Gpc³."""
FAINT_SHARE = 1e-6
"""Of a limit."""


class Limited(NamedTuple):
    """`most` has the limit of each of the observable's ranges."""

    observable: Observable
    most: Array


class Counted(NamedTuple):
    """`other_pairs` are those that are heard with their lighter member outside the window."""

    observed_rate: Observable
    merger_rate: Observable
    other_pairs: Observable
    limits: dict[str, Limited]


@lru_cache(maxsize=1)
def counted_by(physics: Model) -> Counted:
    def of(name: str) -> Callable[[Bins], Response]:
        return lambda bins: getattr(physics.observables_on(bins), name)

    def other_pairs(bins: Bins) -> Response:
        heard = of("observed_rate")(replace(bins, window=(0.0, np.inf)))
        return heard.select(~bins.in_dp[heard.i])

    most = physics.settings.background.limit
    background = Observable("omega_gw", of("omega_gw"), FAINT_SHARE * most)
    limits = {BACKGROUND: Limited(background, np.array([most]))}
    return Counted(
        Observable("observed_rate", of("observed_rate"), FAINT_RATE),
        Observable("merger_rate", of("merger_rate"), FAINT_RATE),
        Observable("other_pairs", other_pairs, FAINT_SHARE),
        limits | {search.label: _search(physics, search) for search in physics.searches},
    )


def _search(physics: Model, search: Search) -> Limited:
    observable = Observable(
        ("search", search.label),
        lambda bins: search.sensitivity(bins, physics.cosmology),
        FAINT_SHARE,
        tuple((band.low, band.high) for band in search.bands),
    )
    return Limited(observable, np.array([band.limit for band in search.bands]))
