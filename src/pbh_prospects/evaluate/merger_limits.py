"""The former name of `ShapeObservables`, until its last callers have moved."""

from dataclasses import replace
from typing import Any

from pbh_prospects.evaluate.shape_observables import ShapeObservables


def Mergers(physics: Any, fine: Any, grid: Any = None) -> Any:
    sums = ShapeObservables.on_own_bins(physics, fine)
    sums = replace(sums, terms=[replace(sums.terms[0], grid=grid)])
    vars(sums)["counted"] = sums.observables
    return sums
