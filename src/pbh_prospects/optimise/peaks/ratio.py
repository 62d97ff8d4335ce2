"""A ceiling from one limit alone, which needs no boxes (docs/methods/proofs.md).

If every pair adds at most ρ times as much to the observed rate as to a limit, no allowed mass
function has more than ρ mergers a year. Both share `s1_factor`, so ρ depends on f alone. This
settles the case of a search with the detector itself, where too many mass functions tie for boxes.
"""

from functools import cached_property
from math import inf

import numpy as np

from pbh_prospects.optimise.peaks.lattice_problem import LatticeModel
from pbh_prospects.physics.units import Array

PROBES = (1e-300, 1e-3, 1e-2, 1.0)
"""Values of f. At the first, S2 is 1."""
MOST_SUMS = 5_000


def _greatest_ratio(rates: Array, loads: Array) -> Array:
    """For each limit. It is infinite if the limit misses a pair that is detected."""
    detected = rates[0] != 0
    with np.errstate(divide="ignore", over="ignore"):
        return (rates[:, detected] / loads[:, detected]).max(axis=1, initial=0.0) * (1 + 1e-12)


class RatioCeiling:
    def __init__(self, model: LatticeModel) -> None:
        self._model = model
        self._known: dict[float, float] = {}

    @cached_property
    def _probed(self) -> Array:
        """For each limit, the greatest ratio at a few f. No ceiling from it can be lower."""
        rates, loads = self._model.window_sums
        return np.max([_greatest_ratio(rates(f), loads(f)) for f in PROBES], axis=0)

    @property
    def within_reach(self) -> float:
        """An aim that is likely to be met."""
        return 1.01 * float(self._probed.min())

    def ceiling(self, aim: float) -> float:
        """At most `aim`, or else infinite."""
        if aim not in self._known:
            self._known[aim] = self._over_every_f(aim) if self._probed.min() < aim else inf
        return self._known[aim]

    def _over_every_f(self, aim: float) -> float:
        """S2 falls, so in a range of f the rate is greatest at the start and the load least at
        the end. The ranges are as long as the aim allows."""
        rates, limits = self._model.window_terms
        loads = limits.of_one(int(self._probed.argmin()))
        start, step, ceiling = PROBES[0], 100.0, 0.0
        at_start = rates.surviving(start)
        for _ in range(MOST_SUMS):
            stop = min(1.0, start * np.exp(step))
            ratio = float(_greatest_ratio(at_start, loads.surviving(stop))[0])
            if not ratio <= aim:
                if (step := step / 2) < 1e-5:
                    break
            elif stop == 1:
                return max(ceiling, ratio)
            else:
                start, step, ceiling = stop, min(100.0, 1.1 * step), max(ceiling, ratio)
                at_start = rates.surviving(start)
        return inf
