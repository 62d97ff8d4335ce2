"""Where an optimum crosses a given rate, and where the allowed region ends."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from math import exp, inf, log, log2, nan
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from pbh_prospects.optimise.problem import Problem, Solution, best_of
from pbh_prospects.optimise.solver import Solver
from pbh_prospects.optimise.verdict import judge
from pbh_prospects.physics.units import Array

SMALLEST_R_DP = 1e-14
PRECISION = 2e-3
"""Of a crossing or an edge, in the logarithm of r_DP or f_PBH."""
NEIGHBOURS = 2
FIRST_R_DP, STRIDE, SUMMIT_PRECISION = 1e-4, log(10) / 2, 0.05
"""Where the search for the greatest maximum begins, and its first and last steps in ln r_DP."""


class Reach(NamedTuple):
    """The least r_DP at which the optimum has the rate, and the proof's status and gap there.

    Without one, `r_dp` is NaN and `status` is "excluded" if the allowed region ends first,
    "never" if the rate stays lower up to r_DP = 1, and "always" if it is higher from the start.
    """

    r_dp: float
    status: str
    gap: float = nan


class Summit(NamedTuple):
    """The most mergers found at any f_DP, and a `ceiling` for every f_DP from 1e-14 f_PBH up.

    `solution` is None if nothing allowed was found.
    """

    solution: Solution | None
    ceiling: float
    status: str
    gap: float


class Threshold(NamedTuple):
    """The least `f_dp` found at which an allowed mass function has some rate, or else NaN.

    It is proven that none has from 1e-14 f_PBH up to `none_below`. With the `status` "proven",
    the best found there is within the tolerance of that rate. "never" is proven for every f_DP.
    """

    f_dp: float
    none_below: float
    status: str


@dataclass(frozen=True)
class OffGridOptima:
    """Optima between the grid's points. Each may start from the nearest ones before it."""

    solver: Solver
    tolerance: float
    _known: dict[Problem, Solution] = field(default_factory=dict)
    _allowed: dict[tuple[float, float], Array] = field(default_factory=dict)
    _summits: dict[tuple[float, bool], Summit] = field(default_factory=dict)

    def _near(self, problem: Problem) -> list[Solution]:
        def distance(found: Solution) -> float:
            return abs(log(found.problem.window_total / problem.window_total))

        alike = (s for s in self._known.values() if s.problem[:2] == problem[:2] and s.feasible)
        return sorted(alike, key=distance)[:NEIGHBOURS]

    def remember(self, answers: Iterable[Solution]) -> None:
        self._known.update({found.problem: found for found in answers})

    def optimum(self, problem: Problem) -> Solution:
        if problem not in self._known:
            near = self._near(problem)
            # Next to the edge, a search may not find again what `allowed` did.
            if (weights := self._allowed.get(problem[2:])) is not None:
                near.append(self.solver.assess(problem, weights))
            self._known[problem] = self.solver.estimate(problem, near)
        return self._known[problem]

    def allowed(self, r_dp: float, f_pbh: float) -> bool:
        problem = Problem("max", True, r_dp, f_pbh)
        found = self.solver.any_allowed(problem, self._near(problem))
        if found.feasible:
            self._allowed[r_dp, f_pbh] = found.weights
        return found.feasible

    def along(self, problems: Sequence[Problem], last: Solution) -> list[Solution]:
        """Optima on a line that ends at the allowed `last`: down the line, and then up again."""
        self.remember([self.solver.estimate(problems[-1], [last])])
        found = [self.optimum(problem) for problem in reversed(problems)][::-1]
        for k in range(1, len(found)):
            better = self.solver.start_from("along", problems[k], found[k - 1 : k + 1])
            found[k] = self.solver.polish(better)
        self.remember(found)
        return found

    def largest_allowed(self, f_pbh: float) -> tuple[Solution, float] | None:
        """An allowed mass function with the greatest r_DP found, and the r_DP from which none
        is proven to exist. That is NaN if no proof comes within the tolerance."""

        def allowed(log_r: float) -> bool:
            return self.allowed(exp(log_r), f_pbh)

        def at(log_r: float) -> Solution:
            return self.optimum(Problem("max", True, exp(log_r), f_pbh))

        # From the top down, since a rate can fall as the abundance grows.
        inside = next(
            filter(allowed, (-k * log(2) for k in range(int(-log2(SMALLEST_R_DP))))), None
        )
        if inside is None:
            return None
        at(inside)  # so that the bisection can start from it
        last = at(last_true(allowed, inside, min(0.0, inside + log(2))))
        for margin in (self.tolerance / 10, self.tolerance / 3, self.tolerance):
            beyond = last.problem.r_dp * (1 + margin)
            if beyond <= 1 and self.solver.excludes(beyond, f_pbh):
                return last, beyond
        return last, nan

    def reach(self, sense: str, constrained: bool, level: float, f_pbh: float = 1.0) -> Reach:
        def at(log_r: float) -> Solution:
            return self.optimum(Problem(sense, constrained, min(1.0, exp(log_r)), f_pbh))

        def surplus(log_r: float) -> float:
            return log(max(at(log_r).rate, 1e-300) / level)

        low = high = log(SMALLEST_R_DP)
        while at(high).feasible and surplus(high) < 0 and high < 0:
            # Rates grow about as r_DP² at most, so this step does not pass over a crossing.
            low, high = high, min(0.0, high + max(0.3, -surplus(high) / 2))
        if low == high:
            return Reach(nan, "always" if at(high).feasible else "excluded")
        if ends_first := not at(high).feasible:
            high = last_true(lambda x: self.allowed(exp(x), f_pbh), low, high)
            if not at(high).feasible:
                high = last_true(lambda x: at(x).feasible, low, high)
        if surplus(high) < 0:
            return Reach(nan, "excluded" if ends_first else "never")
        root = brentq(surplus, low, high, xtol=PRECISION)
        there, guarantee, _ = self.solver.certify([at(root)])[0]
        rate = there.rate if there.feasible else nan
        return Reach(exp(root), *judge(sense, rate, guarantee, self.tolerance))

    def _maxima(self, f_pbh: float, constrained: bool) -> list[Solution]:
        """The allowed ones that are known, by r_DP."""
        kind = ("max", constrained, f_pbh)
        known = [s for p, s in self._known.items() if (*p[:2], p.f_pbh) == kind and s.feasible]
        return sorted(known, key=lambda found: found.problem.r_dp)

    def _follow(self, log_r: float, f_pbh: float, constrained: bool) -> float:
        """ln of the maximum, by descents from those nearby and no fresh start."""
        problem = Problem("max", constrained, min(1.0, exp(log_r)), f_pbh)
        if problem not in self._known and (near := self._near(problem)):
            found = self.solver.start_from("follow", problem, near)
            self.remember([self.solver.polish(found)])
        found = self.optimum(problem)
        return log(max(found.rate * found.feasible, 1e-300))

    def _best_maximum(self, f_pbh: float, constrained: bool) -> Solution | None:
        def best() -> Solution:
            return best_of(self._maxima(f_pbh, constrained))

        lowest, start = log(SMALLEST_R_DP), min(0.0, log(FIRST_R_DP / f_pbh))
        while not self._maxima(f_pbh, constrained):
            if start < lowest:
                return None
            self._follow(start, f_pbh, constrained)
            start -= 6 * STRIDE
        before = None
        while before != (before := best().problem):
            top = log(before.r_dp)
            ends = (max(lowest, top - STRIDE), min(0.0, top + STRIDE))
            for end in ends:
                self._follow(end, f_pbh, constrained)
        minimize_scalar(
            lambda log_r: -self._follow(log_r, f_pbh, constrained),
            bounds=ends,
            options={"xatol": SUMMIT_PRECISION},
        )
        return best_of([best(), self.solver.estimate(best().problem, [best()])])

    def maxima(self, f_pbh: float = 1.0, constrained: bool = True) -> list[Solution]:
        """Those known, and more at each half decade around them: a curve with no proof."""
        if known := self._maxima(f_pbh, constrained):
            start = log(known[0].problem.r_dp) - 2 * STRIDE
            for log_r in np.arange(max(log(SMALLEST_R_DP), start), 0, STRIDE).tolist():
                if self._follow(log_r, f_pbh, constrained) <= log(1e-300):
                    break
        return self._maxima(f_pbh, constrained)

    def summit(self, f_pbh: float = 1.0, constrained: bool = True) -> Summit:
        if (f_pbh, constrained) not in self._summits:
            if (found := self._best_maximum(f_pbh, constrained)) is None:
                empty = self.solver.excludes(SMALLEST_R_DP, f_pbh)
                summit = Summit(None, *((nan, "excluded", nan) if empty else (inf, "open", inf)))
            else:
                found, ceiling, _ = self.solver.ceiling_over(found, (SMALLEST_R_DP, 1.0), 0.0)
                self.remember([found])
                summit = Summit(found, ceiling, *judge("max", found.rate, ceiling, self.tolerance))
            self._summits[f_pbh, constrained] = summit
        return self._summits[f_pbh, constrained]

    def _first_with(self, level: float, f_pbh: float, constrained: bool) -> Solution:
        """The maximum with the least r_DP that has this rate. One that has it must be known."""

        def first() -> Solution:
            return next(found for found in self._maxima(f_pbh, constrained) if found.rate >= level)

        def surplus(log_r: float) -> float:
            return self._follow(log_r, f_pbh, constrained) - log(level)

        lowest, before = log(SMALLEST_R_DP), None
        while before != (before := first().problem):
            high = log(before.r_dp)
            # The maximum grows about as f_DP, or more slowly.
            low = max(lowest, high - log(first().rate / level) - 10 * PRECISION)
            while (over := surplus(low)) >= 0 and low > lowest:
                high, low = low, max(lowest, low - over - (high - low) / 4)
            if over < 0 < surplus(high):
                brentq(surplus, low, high, xtol=PRECISION)
            # If fresh starts do better here, the crossing lies lower.
            found = first()
            self.remember(
                [better := best_of([found, self.solver.estimate(found.problem, [found])])]
            )
            if better.rate < found.rate * (1 + 2 * PRECISION):
                break
            for problem in [p for p in self._known if p[:2] == before[:2] and p.r_dp < before.r_dp]:
                del self._known[problem]
        return first()

    def threshold(self, level: float, f_pbh: float = 1.0, constrained: bool = True) -> Threshold:
        """The least f_DP at which the maximum reaches `level`."""

        def is_reached() -> bool:
            return any(found.rate >= level for found in self._maxima(f_pbh, constrained))

        if not is_reached() and (best := self._best_maximum(f_pbh, constrained)):
            self.remember([best])
        if not is_reached():
            top, ceiling, status, _ = self.summit(f_pbh, constrained)
            if top is not None and top.rate < level < ceiling:
                top, ceiling, _ = self.solver.ceiling_over(top, (SMALLEST_R_DP, 1.0), level)
                self.remember([top])
            if status == "excluded" or ceiling <= level:
                return Threshold(nan, f_pbh, "never")
            if top is None:
                return Threshold(nan, 0.0, "open")
        short, f_dp = level / (1 + self.tolerance), nan
        most = max(found.rate for found in self._maxima(f_pbh, constrained))
        if most >= level:
            self._first_with(level, f_pbh, constrained)
        below = self._first_with(min(short, most), f_pbh, constrained)
        found, ceiling, _ = self.solver.ceiling_over(
            below, (SMALLEST_R_DP, below.problem.r_dp), level
        )
        self.remember([found])
        if max(most, found.rate) >= level:
            f_dp = self._first_with(level, f_pbh, constrained).problem.window_total
        if ceiling > level:
            return Threshold(f_dp, 0.0, "open")
        return Threshold(f_dp, below.problem.window_total, "proven" if f_dp > 0 else "open")


def last_true(test: Callable[[float], bool], inside: float, outside: float) -> float:
    """By bisection, the value nearest to `outside` that is known to pass."""
    while abs(outside - inside) > PRECISION:
        middle = (inside + outside) / 2
        inside, outside = (middle, outside) if test(middle) else (inside, middle)
    return inside
