"""What the sums take for granted of a user's merger rate, checked. The threshold is ours."""

import numpy as np

from pbh_prospects.errors import InputError, Notice
from pbh_prospects.evaluate.observable_set import ObservableSet
from pbh_prospects.evaluate.rate_model import MergerRate
from pbh_prospects.evaluate.rate_sums import RateSums
from pbh_prospects.evaluate.shape_observables import ShapeObservables
from pbh_prospects.physics.detection.background import NODES_A_PHASE
from pbh_prospects.physics.pairs import gauss_legendre

MOST_CHANGE = 0.02
"""Of a sum, when it is done on more points."""
MANY_REDSHIFTS = 400


def roughness_notices(sums: ShapeObservables, f_pbh: float, where: str = "") -> list[Notice]:
    """The sums take a user's function to be smooth in the masses and in redshift."""
    found: list[str | None] = []
    for term in sums.terms:
        if term.rate.is_own and f_pbh > 0:
            found += [_in_mass(term, sums.observables, f_pbh), _in_redshift(term, f_pbh)]
    return [Notice(where + text) for text in found if text]


def _in_mass(term: RateSums, observables: ObservableSet, f_pbh: float) -> str | None:
    if not term.fine.smooth:
        return None
    others = term.with_more_peaks(2), term.with_more_peaks(3)
    named = {"observed rate": observables.observed_rate, "merger rate": observables.merger_rate}
    for name, observable in named.items():
        own, *finer = (each.value(observable, f_pbh) for each in (term, *others))
        change = max(abs(own - each) / max(own, each, observable.floor) for each in finer)
        if change > MOST_CHANGE:
            return (
                f"{term.rate.name} changes too sharply with mass for the {len(term.binned.bins)}"
                f" peaks that stand for this mass function: with more of them its {name} moves by"
                f" {change:.0%}. Take this answer as that uncertain, or smooth the function's steps"
            )
    return None


def _in_redshift(term: RateSums, f_pbh: float) -> str | None:
    """By the background of one pair's inspiral, which of all the sums has the fewest redshifts."""
    shape, cosmology = term.binned.scaled_to(f_pbh), term.physics.cosmology
    peak = np.argmax(shape.weights).reshape(1, 1)
    top = np.log1p([term.physics.settings.background.z_max])

    def background(nodes: int) -> float:
        log_shift, step = gauss_legendre(np.zeros(1), top, nodes)
        z = np.expm1(log_shift)
        rate = term.rate(shape, peak, peak, cosmology.age(z))
        return float((step * rate / (np.cbrt(1 + z) * cosmology.hubble(z))).sum())

    try:
        own, finer = background(NODES_A_PHASE), background(MANY_REDSHIFTS)
    except InputError:
        return None  # the answer itself needed none of the redshifts at which the function fails
    if (change := abs(own - finer) / max(own, finer, 1e-300)) <= MOST_CHANGE:
        return None
    return (
        f"{term.rate.name} changes too sharply with redshift for the points at which it is summed."
        f" The background may be off by about {change:.0%}, and distant detections less; smooth"
        " the function's steps"
    )


def no_abundance_notice(rate: MergerRate, where: str = "") -> Notice:
    return Notice(
        f"{where}the largest allowed f_PBH is given as 0, since with {rate.name} the mergers stay"
        " above a limit however small f_PBH is. The function's value is multiplied by ψ(m1) ψ(m2),"
        " which already holds f_PBH²: check its power of holes.f_pbh"
    )
