"""One mass function in, numbers out. Every question that takes a shape begins here."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

from pbh_prospects.evaluate.bound_table import BoundTable, Shares
from pbh_prospects.evaluate.observable_set import ObservableSet, observables_of
from pbh_prospects.evaluate.pair_grid import PairGrid
from pbh_prospects.evaluate.rate_model import MergerRate
from pbh_prospects.evaluate.rate_sums import RateSums
from pbh_prospects.evaluate.shape_observables import ShapeObservables
from pbh_prospects.inputs.config.settings import Settings
from pbh_prospects.inputs.curves.shape_form import Form
from pbh_prospects.inputs.curves.shapes import Shape, form_of
from pbh_prospects.inputs.model import Model
from pbh_prospects.physics.constraints.bounds import Bound
from pbh_prospects.physics.mass_function import MassFunction
from pbh_prospects.physics.shapes import SAMPLES

SAMPLES_FOR_THE_GRID = 800


@dataclass(frozen=True, eq=False)
class Evaluator:
    """All that an answer needs besides its shape. `grids` has one for each rate that factors."""

    physics: Model
    rate: MergerRate
    table: BoundTable
    observables: ObservableSet
    grids: Mapping[str, PairGrid]

    @classmethod
    def afresh(cls, physics: Model, rate: MergerRate, bounds: Sequence[Bound]) -> Self:
        """One that shares nothing with the cache."""
        grids = with_grids({}, physics, rate)
        return cls(physics, rate, BoundTable(bounds), observables_of(physics), grids)

    def __reduce__(self) -> tuple[Any, ...]:
        # The grids and the table are large, and quickly made again.
        return self.afresh, (self.physics, self.rate, self.bounds)

    @property
    def settings(self) -> Settings:
        return self.physics.settings

    @property
    def bounds(self) -> Sequence[Bound]:
        return self.table.bounds

    def sampled(self, shape: Shape | Form) -> MassFunction:
        on_grids = all(term.name in self.grids for term in self.rate.terms)
        return form_of(shape).on(self.physics.bins, SAMPLES_FOR_THE_GRID if on_grids else SAMPLES)

    def shares(self, fine: MassFunction) -> Shares:
        return self.table.shares(fine)

    def observe(self, fine: MassFunction) -> ShapeObservables:
        terms = [
            RateSums(self.physics, term, fine, grid=self.grids.get(term.name))
            for term in self.rate.terms
        ]
        return ShapeObservables(self.physics, self.rate, fine, self.observables, terms)


def with_grids(grids: dict[str, PairGrid], physics: Model, rate: MergerRate) -> dict[str, PairGrid]:
    """Add those that the rate's terms still lack."""
    window = physics.settings.bins.window
    for term in rate.terms:
        if term.factored and term.name not in grids:
            grids[term.name] = PairGrid(term.factored, window, physics.discontinuities)
    return grids
