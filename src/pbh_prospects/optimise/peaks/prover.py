"""Certificates from branch and bound, which may come upon better answers on its way."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import inf, isnan, nan

from pbh_prospects.inputs.config.settings import ProofSettings
from pbh_prospects.optimise.peaks.box import Scope
from pbh_prospects.optimise.peaks.branch import (
    MOST_BOXES,
    NO_RATE,
    highest,
    is_time_to_look,
    lowest,
)
from pbh_prospects.optimise.peaks.descent import FINE, ROUGH, descend, gains
from pbh_prospects.optimise.peaks.envelope import Envelope
from pbh_prospects.optimise.peaks.lattice_problem import LatticeModel, LatticeProblem
from pbh_prospects.optimise.problem import Problem, Solution
from pbh_prospects.optimise.solver import Certificate
from pbh_prospects.physics.units import Array


@dataclass(frozen=True)
class Prover:
    model: LatticeModel
    settings: ProofSettings
    polish: Callable[[Solution], Solution]
    envelope: Envelope

    @property
    def _nodes(self) -> int:
        return min(self.settings.nodes, MOST_BOXES)

    @property
    def _margin(self) -> float:
        return 1 + 0.999 * self.settings.tolerance

    def excludes(self, scope: Scope) -> bool:
        return lowest(self.envelope, scope, lambda _: inf, self._nodes)[0] == inf

    def _bettered(self, found: Solution, weights: Array, problem: Problem) -> Solution:
        trial = descend(LatticeProblem(self.model, problem), weights, ROUGH)
        return self.polish(trial) if trial.feasible and gains(found, trial, FINE) else found

    def prove(self, group: Sequence[Solution]) -> list[Certificate]:
        """One proof for problems that are `alike`, or for one by itself."""
        found, shown = list(group), 0
        sense, scope = found[0].problem.sense, Scope.of(*(each.problem for each in group))
        if sense == "max" and not found[0].feasible:
            return [self._prove_unfound_maximum(found[0])]
        if sense == "min" and found[0].feasible and not found[0].rate > 1e-300:
            return [Certificate(found[0], 0.0, 0)]
        # A ceiling is in proportion to f_DP, and is proven at the greatest.
        shares = [each.problem.window_total / scope.f_dp[1] for each in found]

        def goal(weights: Array | None) -> float:
            nonlocal shown, found
            if weights is not None and is_time_to_look(shown := shown + 1):
                better = self._bettered(found[0], weights, found[0].problem)
                if better is not found[0]:
                    weights = better.weights[self.model.first :]
                    found = [better, *(self._bettered(s, weights, s.problem) for s in found[1:])]
            if sense == "min":
                return max(s.rate if s.feasible else inf for s in found) / self._margin
            rates = [each.rate / share for each, share in zip(found, shares, strict=True)]
            # Others that could not follow the first to a better answer get proofs of their own.
            return max(min(rates) * self._margin, rates[0] * self._margin**0.5) or NO_RATE

        if sense == "min":
            floor, nodes = lowest(self.envelope, scope, goal, self._nodes)
            bounds = [nan if floor == inf else floor] * len(found)
        else:
            ceiling, nodes = self._highest(scope, goal, power=1.0)
            bounds = [ceiling * share for share in shares]
        proofs = [Certificate(*pair, nodes) for pair in zip(found, bounds, strict=True)]
        if len(proofs) == 1 or nodes >= self._nodes:
            return proofs
        return [p if self._is_close(p) else self.prove([p.solution])[0] for p in proofs]

    def _is_close(self, proof: Certificate) -> bool:
        low, high = sorted([proof.solution.rate, proof.guarantee])
        return high <= low * (1 + self.settings.tolerance)

    def _highest(
        self, scope: Scope, goal: Callable[[Array | None], float], power: float
    ) -> tuple[float, int]:
        if not (self.model.forms.observable == 0).any():
            return 0.0, 0
        return highest(self.envelope, scope, goal, self._nodes, power)

    def _prove_unfound_maximum(self, missed: Solution) -> Certificate:
        """Emptiness does not depend on the sense."""
        as_minimum = missed._replace(problem=missed.problem._replace(sense="min"))
        found, floor, nodes = self.prove([as_minimum])[0]
        if found.feasible:
            return self.prove([self.polish(found._replace(problem=missed.problem))])[0]
        return Certificate(missed, nan if isnan(floor) else inf, nodes)

    def ceiling_over(self, found: Solution, r_dp: tuple[float, float], level: float) -> Certificate:
        """See `Solver.ceiling_over`."""
        f_pbh, shown = found.problem.f_pbh, 0
        scope = Scope((r_dp[0] * f_pbh, r_dp[1] * f_pbh), (f_pbh, f_pbh), found.problem.constrained)

        def goal(weights: Array | None) -> float:
            nonlocal shown, found
            if weights is not None and is_time_to_look(shown := shown + 1):
                there = min(r_dp[1], max(r_dp[0], weights[self.model.in_dp].sum() / f_pbh))
                found = self._bettered(found, weights, found.problem._replace(r_dp=float(there)))
            return level if found.rate < level else found.rate * self._margin or NO_RATE

        ceiling, nodes = self._highest(scope, goal, power=0.0)
        return Certificate(found, ceiling, nodes)
