"""The same sums with the neighbours counted otherwise, to show how far an answer rests on them."""

from dataclasses import dataclass, replace
from math import log

import numpy as np

from pbh_prospects.evaluate.pair_grid import Observable
from pbh_prospects.evaluate.rate_sums import RateSums
from pbh_prospects.evaluate.shape_observables import ShapeObservables
from pbh_prospects.physics.rates.hutsi_2021 import Hutsi2021, Neighbours, n_bar
from pbh_prospects.physics.units import Array

WORTH_SHOWING = 0.1
FEW_MORE = 1e-3
"""A share of the neighbours that cannot move a rate by that much, short of an N̄ of 100."""
CROWDED = 1e-3
"""Our rule: e^-N̄ below this is outside the formula's use. At one mass it is at least 0.13."""


@dataclass(frozen=True)
class _Uncrowded(Hutsi2021):
    """Without the factor e^-N̄, the only place where n enters."""

    def s1_factor(self, total_mass: Array, near: Neighbours) -> Array:
        return super().s1_factor(total_mass, near._replace(n=0.0))


def rate_without_our_rule(sums: ShapeObservables, f_pbh: float) -> float | None:
    """The observed rate with every black hole as a neighbour, if our rule moves it by over 10%."""
    observable = sums.observables.observed_rate
    changed = [_with_every_neighbour(term, observable, f_pbh) for term in sums.terms]
    if all(value is None for value in changed):
        return None
    without = sum(
        float(term.counts(observable)(f_pbh)[0]) if value is None else value
        for term, value in zip(sums.terms, changed, strict=True)
    )
    return without if abs(sums.observed_rate(f_pbh) - without) > WORTH_SHOWING * without else None


def _with_every_neighbour(term: RateSums, observable: Observable, f_pbh: float) -> float | None:
    """None if that changes next to nothing."""
    model = term.rate.factored
    if model is None or model.lightest_neighbour is None:
        return None
    if placed := term.on_grid:
        everyone, heavy = placed.neighbours(0.0), placed.neighbours(model.lightest_neighbour)
        if everyone.n < (1 + FEW_MORE) * heavy.n or term.counts(observable)(f_pbh)[0] == 0:
            return None
    return term.value(observable, f_pbh, replace(model, lightest_neighbour=None))


def crowded(sums: ShapeObservables, f_pbh: float) -> list[str]:
    """The observed rate if e^-N̄ all but removes it, and each limit that is passed only so."""
    judged = {"the observed rate": (sums.observables.observed_rate, None)} | sums.observables.limits
    return [name for name, (each, most) in judged.items() if is_crowded(sums, each, f_pbh, most)]


def is_crowded(
    sums: ShapeObservables, observable: Observable, f_pbh: float, most: Array | None = None
) -> bool:
    """Whether e^-N̄ all but removes it. Given its limits, `most`, one must be passed only so."""
    terms = [term for term in sums.terms if _may_be_crowded(term, f_pbh)]
    if not terms:
        return False
    physics, value = sums.physics, sums.counts(observable)(f_pbh)
    least = value / CROWDED
    if most is not None:
        least = np.where(value <= most, np.maximum(most, least), np.inf)
    for term in terms:
        scale, foot = physics.settings.rate.scale, term.rate.lightest_neighbour
        without = term.uncrowded(
            observable, _Uncrowded(physics.cosmology, scale, foot), f_pbh, least
        )
        if without is not None and (without > least).any():
            return True
    return False


def _may_be_crowded(term: RateSums, f_pbh: float) -> bool:
    if f_pbh == 0 or not (term.rate.entry and term.rate.entry.counts_neighbours):
        return False
    if not term.rate.factored:
        return True
    # No pair has a larger N̄ than two of the heaviest, with every black hole as a neighbour.
    most = n_bar(2 * term.fine.bins.mass[-1], term.everyone.times(f_pbh))
    return bool(most > -log(CROWDED))
