"""Each search over every abundance, followed by a proof on a lattice with the masses found."""

from collections.abc import Callable
from dataclasses import dataclass
from math import inf, nan

import numpy as np

from pbh_prospects.optimise.maxima import Threshold
from pbh_prospects.optimise.peaks.any_abundance import AnyAbundance, Ceiling
from pbh_prospects.optimise.peaks.branch import MOST_BOXES
from pbh_prospects.optimise.peaks.free_search import Found, FreeSearch, lattice_on
from pbh_prospects.optimise.peaks.free_totals import Goal, WholeLattice
from pbh_prospects.physics.mass_function import Bins
from pbh_prospects.physics.units import Array
from pbh_prospects.rounding import number

Progress = Callable[[str], object]
"""It is shown a line of text that says what is being done."""
MOST_ATTEMPTS = 3
"""A proof that comes upon a better mass function begins again, with that one's masses."""
BOXES_A_REPORT = 25


@dataclass(frozen=True)
class FreeProofs:
    search: FreeSearch
    progress: Progress | None = None

    @property
    def _most_boxes(self) -> int:
        return min(self.search.model.settings.proof.nodes, MOST_BOXES)

    @property
    def _tolerance(self) -> float:
        return self.search.model.settings.proof.tolerance

    def report(self, text: str) -> None:
        if self.progress:
            self.progress(text)

    def _with_masses_of(self, found: Found | None) -> AnyAbundance:
        model = self.search.model
        mass = np.union1d(model.bins.mass, found.mass if found else [])
        return AnyAbundance(lattice_on(model, self.search.bounds, mass))

    def _ceiling(
        self, proofs: AnyAbundance, goal: Goal, best: Found | None, tolerance: float, top: float
    ) -> tuple[Ceiling, Found | None]:
        """For every f_DP up to `top`, and the best for the goal that is known afterwards.

        For the least f_DP it aims at the goal's level, and gives up if it beats `best`.
        """
        lattice, known, for_rate = WholeLattice.of(proofs.model), best, goal.kind == "most mergers"
        what = "the most mergers" if for_rate else f"the least f_DP, from {number(top)}"

        def most_known(weights: Array | None = None) -> float:
            nonlocal known
            found = None if weights is None else self.search.from_point(goal, lattice, weights)
            known = found if found and found.beats(known, goal) else known
            return (known.value if known else 0.0) if for_rate else goal.level * (known is not best)

        def report(boxes: int, ceiling: float, aim: float) -> None:
            if boxes % BOXES_A_REPORT == 0:
                self.report(f"proving {what}: ceiling {number(ceiling)} a year, aim {number(aim)}")

        proof = proofs.ceiling(
            most_known(),
            tolerance,
            top=top,
            level=goal.level,
            improve=most_known,
            progress=report,
            most_boxes=self._most_boxes,
        )
        return proof, known

    def most_mergers(self, tolerance: float) -> tuple[Found | None, float, Bins, int]:
        """The best found, its ceiling, and the lattice and the boxes of that proof."""
        goal = Goal("most mergers")
        self.report("searching for the most mergers")
        best = self.search.best(goal)
        for left in reversed(range(MOST_ATTEMPTS)):
            proofs = self._with_masses_of(best)
            proof, known = self._ceiling(proofs, goal, best, tolerance, 1.0)
            if known is None or known is best:
                break
            best = self.search.freed(goal, [known]) if left else known
            if np.isin(best.mass, proofs.model.bins.mass).all():
                break
        return best, proof.rate, proofs.model.bins, proof.boxes

    def least_f_dp(
        self, level: float, most: Found | None, ceiling: float
    ) -> tuple[Found | None, Threshold]:
        """`most` and `ceiling` are those of `most_mergers`."""
        if ceiling <= level:
            return None, Threshold(nan, 1.0, "never")
        goal = Goal("least f_DP", level)
        self.report("searching for the least f_DP")
        best = self.search.best(goal, [most]) if most and most.value > level else None
        for _ in range(MOST_ATTEMPTS):
            top = best.value / (1 + 0.999 * self._tolerance) if best else 1.0
            proof, known = self._ceiling(self._with_masses_of(best or most), goal, best, 0.0, top)
            if known is None or known is best:
                if proof.rate <= level:
                    f_dp, status = (best.value, "proven") if best else (nan, "never")
                    return best, Threshold(f_dp, top, status)
                break
            best = self.search.freed(goal, [known])
        # Further down there is more room between the best found and the level.
        if best or most:
            top = min(top, best.value) if best else self.search.f_dp_of(most) / 2  # type: ignore[arg-type]
        top *= float(np.clip((level / proof.rate) ** 3, 0.1, 0.99))
        proof, known = self._ceiling(self._with_masses_of(best or most), goal, best, 0.0, top)
        none_below = top if proof.rate <= level and known is best else 0.0
        return known, Threshold(known.value if known else nan, none_below, "open")

    def excluded_from(self, found: Found, known: float) -> float:
        """An f_DP from which nothing is allowed, within the tolerance of the largest `found`.

        It is infinite if none under the `known` one can be proven.
        """
        self.report("proving the largest f_DP")
        proofs = self._with_masses_of(found)
        trials = (found.value * (1 + share * self._tolerance) for share in (0.1, 1 / 3, 1))
        proven = (f for f in trials if f < min(known, 1) and proofs.excludes(f, self._most_boxes))
        return next(proven, inf)
