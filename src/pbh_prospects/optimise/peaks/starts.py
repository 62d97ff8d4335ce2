"""Where a descent begins: at random, or one move away from an optimum."""

import hashlib
from collections.abc import Iterator

import numpy as np

from pbh_prospects.optimise.peaks.free_totals import FreeTotals
from pbh_prospects.optimise.peaks.lattice_problem import LatticeProblem
from pbh_prospects.optimise.problem import Solution
from pbh_prospects.physics.units import Array

EDGE_STEPS, MOST_HALVINGS = 4, 8


def generator_for(*key: object) -> np.random.Generator:
    digest = hashlib.blake2b(" ".join(map(str, key)).encode(), digest_size=8).digest()
    return np.random.default_rng(int.from_bytes(digest, "little"))


def random_start(
    task: LatticeProblem, generator: np.random.Generator, stretch: tuple[int, int]
) -> Array:
    """Peaks in the window, which favour its ends, and one outside it.

    That one lies in part k of n of the masses there, where `stretch` is (k, n), so that a set of
    starts covers them all.
    """
    in_dp, weights = task.model.in_dp, np.zeros(len(task.most))
    window, others = np.flatnonzero(in_dp), np.flatnonzero(~in_dp & (task.most > 0))
    if task.problem.sense == "max":
        others = others[others > window[-1]]  # lighter holes make no pairs that count
    likely, other = window[[0, -1] if task.problem.sense == "min" else [-1, 0]]
    weights[likely] = 1.0
    if generator.random() < 0.5:
        weights[other if generator.random() < 0.6 else generator.choice(window)] += (
            generator.exponential()
        )
    weights *= task.problem.window_total / weights.sum()
    if len(others):
        place = others[int((stretch[0] + generator.random()) / stretch[1] * len(others))]
        weights[place] = task.most[place] * 10 ** -generator.exponential(0.7)
    if task.problem.sense == "max" and task.model.detects_only_some:
        return _detected_pair(task, generator, stretch)
    return weights


def _detected_pair(
    task: LatticeProblem, generator: np.random.Generator, stretch: tuple[int, int]
) -> Array:
    """In a range of chirp mass most starts would have no mergers, and so no gradient.

    The lighter mass lies in part k of n of the window: the limits decide which is best.
    """
    rates = task.model.pair_rates * (task.most > 0)
    weights, detected = np.zeros(len(task.most)), np.flatnonzero(rates.any(axis=1))
    if len(detected):
        lighter = detected[int((stretch[0] + generator.random()) / stretch[1] * len(detected))]
        chances = (rates[lighter] / rates[lighter].max()) ** 4
        for place in (lighter, generator.choice(len(chances), p=chances / chances.sum())):
            weights[place] = task.most[place] * 10 ** -generator.exponential(0.3)
    # A descent that has first to get inside the limits would just drop the partner.
    for _ in range(MOST_HALVINGS):
        if task.solution(task.with_totals(weights)).feasible:
            break
        weights[~task.model.in_dp] /= 2
    return weights


def carried_over(task: LatticeProblem, start: Solution) -> Array:
    """Another point's answer. Its heavy peaks stay as they are, unless it had no room for more."""
    weights = task.neighbours_of(start)
    if start.problem.outside_total > 0 and not start.weights[: task.model.first].any():
        growth = task.problem.outside_total / start.problem.outside_total
        weights = weights * np.where(task.outside, growth, 1.0)
    return task.with_totals(weights)


def _along_the_edge(task: LatticeProblem, weights: Array) -> Iterator[Array]:
    """The window at a mass nearby, with the partner that gives it the most mergers.

    The best pair of a range of chirp mass lies on its end, so one peak cannot move without the
    other.
    """
    in_dp = task.model.in_dp
    top, partners = np.argmax(weights * in_dp), weights @ task.outside
    for place in np.flatnonzero(in_dp & (np.abs(np.arange(len(in_dp)) - top) <= EDGE_STEPS)):
        if (rates := task.model.pair_rates[place] * task.outside).any():
            moved, partner = np.zeros(len(weights)), np.argmax(rates)
            moved[place], moved[partner] = weights @ in_dp, partners or task.most[partner] / 10
            yield moved


def _seeks_mergers(task: LatticeProblem) -> bool:
    if isinstance(task, FreeTotals):
        return task.goal.kind != "largest f_DP"
    return task.problem.sense == "max"


def moves(task: LatticeProblem, weights: Array) -> Iterator[Array]:
    """Each peak outside the window one place along the lattice, and all of them together.

    A peak's pairs with itself can make the way to its neighbour uphill, where gradients stop.
    """
    if _seeks_mergers(task) and task.model.detects_only_some:
        yield from _along_the_edge(task, weights)
    peaks = np.flatnonzero(weights * task.outside)
    for group in [peaks, *peaks[:, None]] if len(peaks) > 1 else peaks[:, None]:
        for target in (group - 1, group + 1):
            if target[0] >= 0 and target[-1] < len(weights) and task.outside[target].all():
                moved = weights.copy()
                moved[group] = 0.0
                moved[target] += weights[group]
                yield moved
