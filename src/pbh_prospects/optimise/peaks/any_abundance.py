"""Proofs that hold for every f_PBH (docs/methods/proofs.md, "Any abundance, any light holes")."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from math import inf
from typing import NamedTuple, Self

import numpy as np

from pbh_prospects.optimise.peaks.box import Scope
from pbh_prospects.optimise.peaks.branch import (
    MOST_BOXES,
    NO_RATE,
    Progress,
    highest,
    is_time_to_look,
    lowest,
)
from pbh_prospects.optimise.peaks.envelope import Envelope
from pbh_prospects.optimise.peaks.lattice_problem import LatticeModel
from pbh_prospects.physics.mass_function import Bins
from pbh_prospects.physics.rates.hutsi_2021 import Neighbours
from pbh_prospects.physics.units import Array

LIGHTEST_HOLE = 1e-40
"""In solar masses. It is below the Planck mass."""
SMALLEST_SEARCHED = 100
"""Boxes go down to at most this many decades below the greatest f_DP. A formula covers the rest."""


@dataclass(frozen=True, eq=False)
class WithStandIns(LatticeModel):
    """The lattice from the window's foot up, after a few stand-ins for all lighter holes.

    Light holes reach heavier pairs only through f, n and u. Per unit weight, each has its
    (n, u) = (1/m, m) inside the stand-ins' triangle. These have no mergers and no bounds.
    """

    @classmethod
    def of(cls, model: LatticeModel) -> Self:
        foot = model.bins.window[0]
        cut, count = int(model.bins.below.sum()), 3 if model.feels_neighbours else 1
        # Their masses only name their places: `moments` says what they are.
        mass = np.append(foot / 2.0 ** np.arange(count, 0, -1), model.bins.mass[cut:])
        heavy = (each.select(each.i >= cut) for each in model.responses)
        responses = [replace(r, i=r.i - cut + count, j=r.j - cut + count) for r in heavy]
        matrix = np.pad(model.matrix[:, cut:], ((0, 0), (count, 0)))
        return cls(
            Bins.of_peaks(mass, model.bins.window), matrix, model.rate, responses, model.bands
        )

    @property
    def counts_every_hole(self) -> bool:
        """f is the sum of the weights here, the stand-ins' among them."""
        return False

    @cached_property
    def first(self) -> int:
        return 0

    @cached_property
    def moments(self) -> Array:
        foot, least, count = self.bins.window[0], LIGHTEST_HOLE, self.bins.below.sum()
        corners = np.array([[1.0, 1.0, 1.0], [1 / least, 1 / foot, 1 / foot], [least, least, foot]])
        return np.hstack([corners[:, -count:], super().moments[:, count:]])


class Ceiling(NamedTuple):
    """No allowed mass function has more mergers a year than `rate`, which may be infinite.

    `best` is the most that was known when the proof ended, after so many `boxes`.
    """

    rate: float
    best: float
    boxes: int


class AnyAbundance:
    """Proofs on one lattice, over every f_PBH up to 1."""

    def __init__(self, model: LatticeModel) -> None:
        self.model = model

    @cached_property
    def envelope(self) -> Envelope:
        return Envelope(WithStandIns.of(self.model))

    @cached_property
    def _with_rule(self) -> Envelope:
        return Envelope(self.model)

    def _tail(self, top: float, aim: float) -> tuple[float, float]:
        """An f_DP, and a ceiling for all below it: R <= 2 max(k) f_DP E(f_DP), if that rises.

        E is taken with no crowding and no inertia. It is then concave in log-log, so the bound
        rises all the way up to any decade across which it rises.
        """
        model = self.envelope.model
        lightest = np.array(2 * model.bins.window[0])
        values = top * 0.1 ** np.arange(SMALLEST_SEARCHED + 1)
        bounds = (
            2
            * model.pair_rates.max()
            * f
            * model.rate.s1_factor(lightest, Neighbours(f, 0, 1e-200))
            for f in values.tolist()
        )
        above, ceiling = next(bounds), inf
        for f_dp, bound in zip(values[1:].tolist(), bounds, strict=True):  # noqa: B007
            above, ceiling = bound, float(bound) if bound <= above else inf
            if ceiling <= aim / 2:
                break
        return f_dp, ceiling

    def ceiling(
        self,
        best: float,
        tolerance: float,
        *,
        top: float = 1.0,
        level: float = 0.0,
        improve: Callable[[Array], float] | None = None,
        progress: Progress | None = None,
        most_boxes: int = MOST_BOXES,
    ) -> Ceiling:
        """A ceiling for every f_DP up to `top`, whatever lies below the window.

        It holds whether all, some or none of the lighter holes count as neighbours.

        `best` is the most mergers a year found so far. The proof aims at `level` while `best` is
        below that, and gives up if `best` then reaches it. Otherwise it aims within `tolerance`
        of `best`. Now and then `improve` is shown weights on the whole lattice, which may lead
        to a better mass function, and returns the best allowed rate that is then known.
        """
        model, shown, to_level = self.envelope.model, 0, best < level
        if not model.pair_rates.any():
            return Ceiling(0.0, best, 0)

        def goal(weights: Array | None) -> float:
            nonlocal best, shown
            if improve and weights is not None and is_time_to_look(shown := shown + 1):
                whole = np.zeros(len(self.model.bins))
                whole[~self.model.bins.below] = weights[~model.bins.below]
                if whole[self.model.bins.in_dp].any():
                    best = max(best, improve(whole))
            if to_level:
                return level if best < level else inf
            return best * (1 + 0.999 * tolerance) or NO_RATE

        least, tail = self._tail(top, goal(None))
        scope = Scope((least, top), (0.0, 1.0), True)
        rate, boxes = highest(self.envelope, scope, goal, most_boxes, progress=progress)
        return Ceiling(max(rate, tail), best, boxes)

    def excludes(self, f_dp: float, most_boxes: int = MOST_BOXES) -> bool:
        """Whether it is proven that nothing on the lattice is allowed at this f_DP or above.

        Unlike a ceiling, this rests on the rate's `lightest_neighbour`.
        """
        if self.model.counts_every_hole and self.model.feels_neighbours:
            raise ValueError("with no neighbour rule, a trace of light holes evades every search")
        scope = Scope((f_dp, 1.0), (f_dp, 1.0), True)
        return lowest(self._with_rule, scope, lambda _: inf, most_boxes)[0] == inf
