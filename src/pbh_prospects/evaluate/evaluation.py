"""All the numbers of one mass function at one f_PBH, before anything is said about them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pbh_prospects.evaluate.bound_table import Shares
from pbh_prospects.evaluate.candidate import Candidate, Query, candidate
from pbh_prospects.evaluate.evaluator import Evaluator
from pbh_prospects.evaluate.neighbours import rate_without_our_rule
from pbh_prospects.evaluate.pair_map import PairMap, deferred_pair_map
from pbh_prospects.evaluate.shape_observables import ShapeObservables
from pbh_prospects.physics.mass_function import MassFunction


@dataclass(frozen=True, eq=False)
class Evaluation:
    """`reached` names the search, or the background, that sets `max_f_pbh`, if one does."""

    given: Evaluator
    f_pbh: float
    shares: Shares
    sums: ShapeObservables
    total_observed_rate: float
    merger_rate: float
    rate_without_our_rule: float | None
    pair_map: Callable[[], PairMap]
    allowed: bool
    max_f_pbh: float
    reached: str | None
    candidate: Candidate | None

    @property
    def binding(self) -> str | None:
        """Whatever sets `max_f_pbh`; of the bounds, that with the largest share."""
        if self.reached or self.max_f_pbh >= 1:
            return self.reached
        return self.given.bounds[int(np.argmax(self.shares.each))].label


def evaluate(given: Evaluator, fine: MassFunction, f_pbh: float, query: Query | None) -> Evaluation:
    """`fine` is scaled to `f_pbh`."""
    shares, sums = given.shares(fine), given.observe(fine)
    within_limits = sums.within_limits(f_pbh)
    top = min(1.0, f_pbh / shares.norm * (1 - 1e-12))
    if given.rate.is_own and not within_limits:
        top = min(top, f_pbh)  # so that the scan cannot step over what is known to be excluded
    return Evaluation(
        given,
        f_pbh,
        shares,
        sums,
        sums.total_observed_rate(f_pbh),
        sums.value(given.observables.merger_rate, f_pbh),
        rate_without_our_rule(sums, f_pbh),
        deferred_pair_map(sums),
        shares.norm <= 1 and within_limits,
        *sums.largest_f_pbh(top),
        candidate(sums, f_pbh, shares.norm / f_pbh, query) if query else None,
    )
