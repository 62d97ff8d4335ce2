"""The steps of the search at one point. Every chain has its own keyed random stream."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pbh_prospects.physics.units import Array, Indices
from pbh_prospects.search import chain
from pbh_prospects.search.landscape import Landscape
from pbh_prospects.search.objective import assess
from pbh_prospects.search.polish import cooled
from pbh_prospects.search.problem import Problem, Solution, best_of
from pbh_prospects.search.streams import stream
from pbh_prospects.search.tidy import tidy
from pbh_prospects.settings import PolishSettings, SearchSettings, Settings

POLISH_FROM = (0.1, 0.01, 0.001)
"""The starting temperatures of the cooling chains. Each begins at the best state so far."""


@dataclass(frozen=True)
class Solver:
    landscape: Landscape
    settings: Settings

    @property
    def search(self) -> SearchSettings:
        return self.settings.search

    @property
    def polishing(self) -> PolishSettings:
        return self.settings.polish

    def _stream(self, stage: str, problem: Problem, number: int) -> np.uint64:
        return stream(self.search.seed, stage, *problem, number)

    def chains(self, problem: Problem, marks: Indices) -> list[tuple[Solution, Array]]:
        """Independent annealing chains from random starts, each with its trace at `marks`."""
        streams = [self._stream("anneal", problem, n) for n in range(self.search.chains)]
        starts = [chain.random_start(self.landscape, problem, state) for state in streams]
        return chain.walk(
            self.landscape, problem, starts, streams, self.search, marks, annealed=True
        )

    def rescaled(self, problem: Problem, starts: Sequence[Solution]) -> Solution:
        """The best of other points' answers, scaled to this problem and otherwise as they are."""
        terrain, bins = self.landscape.terrain(problem), self.landscape.bins
        scaled = (problem.rescale(bins, start.weights) for start in starts)
        return best_of(assess(self.landscape, terrain, problem, weights) for weights in scaled)

    def borrow(self, stage: str, problem: Problem, starts: Sequence[Solution]) -> Solution:
        """One chain at T = 1 from each start. A start that solves this problem is never lost."""
        streams = [self._stream(stage, problem, n) for n in range(len(starts))]
        weights, marks = [start.weights for start in starts], np.array([self.search.refine_steps])
        walks = chain.walk(self.landscape, problem, weights, streams, self.search, marks)
        kept = [start for start in starts if start.problem == problem]
        return best_of([*kept, *(found for found, _ in walks)])

    def cool(self, problem: Problem, start: Array, steps: int, stage: str = "polish") -> Solution:
        """The cooling chains, one after another, from weights that have the problem's totals."""
        terrain = self.landscape.terrain(problem)
        for number, hot in enumerate(POLISH_FROM):
            state = self._stream(stage, problem, number)
            temperatures = hot, min(hot, self.polishing.final_temperature)
            found = cooled(self.landscape, terrain, problem, start, state, steps, temperatures)
            start = found.weights
        return found

    def polish(self, found: Solution) -> Solution:
        """Cool and tidy. The result is no worse than `found`."""
        problem = found.problem
        better = best_of([found, self.cool(problem, found.weights, self.polishing.steps)])
        return tidy(self.landscape, self.landscape.terrain(problem), better)

    def share(self, found: Sequence[Solution]) -> list[Solution]:
        """Offer each problem at one point the answers to the others, and polish what it takes.

        So the four rates come out in order, and both constrained problems agree on exclusion.
        """
        shared = list(found)
        for index in sorted(range(len(shared)), key=lambda k: not shared[k].problem.constrained):
            own = shared[index]
            terrain = self.landscape.terrain(own.problem)
            offer = best_of(assess(self.landscape, terrain, own.problem, s.weights) for s in shared)
            clearly_better = own.problem.sign * (offer.rate / own.rate - 1) < -1e-6
            if offer.feasible and (clearly_better or not own.feasible):
                shared[index] = self.polish(offer)
        return shared

    def restart(self, problem: Problem, steps: int, number: int = 0) -> Solution:
        """The cooling chains from a random start: the quickest way to one problem's optimum."""
        start = chain.random_start(
            self.landscape, problem, self._stream("restart", problem, number)
        )
        return self.cool(problem, start, steps, f"restart {number}")

    def alone(self, problem: Problem) -> Solution:
        """A polished optimum with no grid to borrow from."""
        steps = self.polishing.steps
        return self.polish(
            best_of(self.restart(problem, steps, n) for n in range(self.search.chains))
        )
