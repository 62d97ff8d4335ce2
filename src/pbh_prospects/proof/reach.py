"""Where an optimum crosses a given rate, and where the allowed region ends."""

from collections.abc import Callable
from dataclasses import dataclass, field
from math import exp, log, nan
from typing import NamedTuple

from scipy.optimize import brentq

from pbh_prospects.proof.certify import Certificate, certify, prove
from pbh_prospects.proof.verdict import judge
from pbh_prospects.search.problem import Problem, best_of
from pbh_prospects.search.solve import Solver
from pbh_prospects.settings import ProofSettings

SMALLEST_R_DP = 1e-14
PRECISION = 2e-3
"""Of a crossing or an edge, in the logarithm of r_DP or f_PBH."""
NODES_ON_THE_WAY = 5_000


class Reach(NamedTuple):
    """The least r_DP at which the optimum has the rate, and the proof's status and gap there.

    Without one, `r_dp` is NaN and `status` is "excluded" if the allowed region ends first,
    "never" if the rate stays lower up to r_DP = 1, and "always" if it is higher from the start.
    """

    r_dp: float
    status: str
    gap: float = nan


@dataclass(frozen=True)
class Scout:
    """Optima off the grid, each searched and then bracketed with a small budget."""

    solver: Solver
    proof: ProofSettings
    _known: dict[Problem, Certificate] = field(default_factory=dict)

    @property
    def _budget(self) -> ProofSettings:
        return self.proof.model_copy(update={"nodes": min(self.proof.nodes, NODES_ON_THE_WAY)})

    def optimum(self, problem: Problem) -> Certificate:
        """One quick search serves wherever the proof then closes."""
        if problem not in self._known:
            found = self.solver.restart(problem, self.solver.polishing.steps)
            proof = certify(self.solver, [found], self._budget)[0]
            if proof.nodes == self._budget.nodes:
                found = best_of([proof.solution, self.solver.alone(problem)])
                proof = proof._replace(solution=found)
            self._known[problem] = proof
        return self._known[problem]

    def allowed(self, r_dp: float, f_pbh: float) -> bool:
        """Whether any allowed mass function was found, by the search or by the proof."""
        found = self.solver.restart(Problem("max", True, r_dp, f_pbh), self.solver.polishing.steps)
        return found.feasible or prove(self.solver.landscape, found, self._budget).solution.feasible

    def reach(self, sense: str, constrained: bool, level: float, f_pbh: float = 1.0) -> Reach:
        def at(log_r: float) -> Certificate:
            return self.optimum(Problem(sense, constrained, min(1.0, exp(log_r)), f_pbh))

        def surplus(log_r: float) -> float:
            return log(max(at(log_r).solution.rate, 1e-300) / level)

        low = high = log(SMALLEST_R_DP)
        while at(high).solution.feasible and surplus(high) < 0 and high < 0:
            # Rates grow about as r_DP² at most, so this step does not pass over a crossing.
            low, high = high, min(0.0, high + max(0.3, -surplus(high) / 2))
        if low == high:
            return Reach(nan, "always" if at(high).solution.feasible else "excluded")
        if ends_first := not at(high).solution.feasible:
            high = last_true(lambda x: self.allowed(exp(x), f_pbh), low, high)
        if not at(high).solution.feasible or surplus(high) < 0:
            return Reach(nan, "excluded" if ends_first else "never")
        root = brentq(surplus, low, high, xtol=PRECISION)
        there = at(root)
        if there.nodes == self._budget.nodes:
            there = there._replace(
                bound=prove(self.solver.landscape, there.solution, self.proof).bound
            )
        return Reach(
            exp(root), *judge(sense, there.solution.rate, there.bound, self.proof.tolerance)
        )


def last_true(test: Callable[[float], bool], inside: float, outside: float) -> float:
    """By bisection, the value nearest to `outside` that is known to pass."""
    while abs(outside - inside) > PRECISION:
        middle = (inside + outside) / 2
        inside, outside = (middle, outside) if test(middle) else (inside, middle)
    return inside
