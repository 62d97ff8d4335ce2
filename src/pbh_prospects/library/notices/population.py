"""The checks of a population. Each reads only the sums that its question has already made."""

from collections.abc import Mapping

import numpy as np

from pbh_prospects.errors import Notice
from pbh_prospects.evaluate.background_spectrum import SHORT_INSPIRAL, BackgroundValue
from pbh_prospects.evaluate.neighbours import is_crowded
from pbh_prospects.evaluate.pair_grid import Observable
from pbh_prospects.evaluate.population_sums import PopulationSums
from pbh_prospects.library.notices.approximations import approximation_notices, search_band_notices
from pbh_prospects.library.notices.caveats import crowding_notices
from pbh_prospects.library.notices.coverage import search_coverage
from pbh_prospects.library.notices.own_rate import roughness_notices
from pbh_prospects.physics.observables import BACKGROUND
from pbh_prospects.rounding import number

MOST_SLOW = 0.1
"""Our rule: the share of the background that may come from binaries that are slow to merge."""


def of_merger_rate(sums: PopulationSums) -> list[Notice]:
    return _of_rate(sums, "the merger rate", sums.observed.observables.merger_rate)


def of_background(sums: PopulationSums) -> list[Notice]:
    return _of_rate(sums, "the background", sums.observed.observables.limits[BACKGROUND].observable)


def of_detections(sums: PopulationSums) -> list[Notice]:
    observed, observables = sums.observed, sums.observed.observables
    in_window = sums.in_window > sums.outside_window
    larger = observables.observed_rate if in_window else observables.other_pairs
    return [
        *_of_rate(sums, "the detections", larger),
        *approximation_notices(
            observed.physics, observed.fine, rate=observed.rate, all_masses=True
        ),
    ]


def of_searches(sums: PopulationSums) -> list[Notice]:
    observed = sums.observed
    crowded = [
        name
        for name, (observable, most) in observed.observables.limits.items()
        if name != BACKGROUND
        and sums.may_be_crowded
        and is_crowded(observed, observable, sums.f_pbh, most)
    ]
    return [
        *crowding_notices(crowded, observed.rate),
        *roughness_notices(observed, sums.f_pbh),
        *search_band_notices(observed.physics, observed.fine, "", observed.rate),
        *search_coverage(observed.physics, observed.fine, rate=observed.rate),
    ]


def of_slow_inspirals(by_frequency: Mapping[float, BackgroundValue]) -> list[Notice]:
    slow = [frequency for frequency, value in by_frequency.items() if value.slow_share > MOST_SLOW]
    if not slow:
        return []
    highest = max(slow)
    return [
        Notice(
            f"do not rely on the background at {number(highest)} Hz or below. It takes each binary"
            " to be circular, and to radiate its whole spectrum when it merges. But there"
            f" {by_frequency[highest].slow_share:.0%} of it comes from binaries that need over"
            f" {SHORT_INSPIRAL:.0%} of the age of the universe to merge"
        )
    ]


def _of_rate(sums: PopulationSums, name: str, observable: Observable) -> list[Notice]:
    # A sum is not resolved below its floor, so a fall that starts there shows nothing.
    resolved = np.maximum(sums.observed.counts(observable)(sums.f_pbh), observable.floor)
    crowded = [name] if is_crowded(sums.observed, observable, sums.f_pbh, resolved) else []
    return [
        *crowding_notices(crowded, sums.observed.rate),
        *roughness_notices(sums.observed, sums.f_pbh),
    ]
