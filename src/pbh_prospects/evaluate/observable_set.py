"""The sums over pairs that the questions ask of one model."""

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
_NO_PAIRS = Response.at_one_time(np.zeros(0, int), np.zeros(0, int), 1.0)


class LimitedObservable(NamedTuple):
    """`most` has the upper limit in each of the observable's ranges."""

    observable: Observable
    most: Array


class ObservableSet(NamedTuple):
    """`other_pairs` are those that are detected with their lighter member outside the window."""

    observed_rate: Observable
    merger_rate: Observable
    other_pairs: Observable
    limits: dict[str, LimitedObservable]


@lru_cache(maxsize=1)
def observables_of(physics: Model) -> ObservableSet:
    def of(name: str) -> Callable[[Bins], Response]:
        return lambda bins: getattr(physics.observables_on(bins), name)

    def window_pairs(bins: Bins) -> Response:
        return of("observed_rate")(bins) if bins.in_dp.any() else _NO_PAIRS

    def other_pairs(bins: Bins) -> Response:
        if bins.in_dp.all():
            return _NO_PAIRS
        detected = of("observed_rate")(replace(bins, window=(0.0, np.inf)))
        return detected.select(~bins.in_dp[detected.i])

    most = physics.settings.background.limit
    background = Observable("omega_gw", of("omega_gw"), FAINT_SHARE * most)
    limits = {BACKGROUND: LimitedObservable(background, np.array([most]))}
    return ObservableSet(
        Observable("observed_rate", window_pairs, FAINT_RATE),
        Observable("merger_rate", of("merger_rate"), FAINT_RATE),
        Observable("other_pairs", other_pairs, FAINT_RATE),
        limits | {search.label: _search(physics, search) for search in physics.searches},
    )


def _search(physics: Model, search: Search) -> LimitedObservable:
    observable = Observable(
        ("search", search.label),
        lambda bins: search.sensitivity(bins, physics.cosmology),
        FAINT_SHARE,
        tuple((band.low, band.high) for band in search.bands),
    )
    return LimitedObservable(observable, np.array([band.limit for band in search.bands]))
