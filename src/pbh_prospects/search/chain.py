"""The paper's Markov chain, with the corrections of docs/differences.md."""

from collections.abc import Sequence
from functools import cache
from math import log
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pbh_prospects.physics.units import Array, Indices
from pbh_prospects.search.compiling import inlined, kernel
from pbh_prospects.search.landscape import Landscape, Terrain
from pbh_prospects.search.objective import (
    assess,
    copy,
    excess,
    improves,
    observed_rate,
    penalty,
    scale_groups,
)
from pbh_prospects.search.problem import Problem, Solution
from pbh_prospects.search.streams import draw, field, uniform
from pbh_prospects.search.vectors import LANES, aligned_zeros, load, spread, store
from pbh_prospects.settings import SearchSettings

FACTOR_BITS = 12
TEMPERATURE_TRIALS = 200


@cache
def _step_table(step_size: float) -> Array:
    """exp(σ·normal) - 1 at 4096 even quantiles, then a unit spike with zeros on both sides."""
    count = 1 << FACTOR_BITS
    normal = np.array([NormalDist().inv_cdf((k + 0.5) / count) for k in range(count)])
    return np.concatenate([np.expm1(step_size * normal), np.arange(-256, 256) == 0])


@inlined
def propose(
    t: Terrain, weights: Array, proposal: Array, bits: np.uint64, steps: Array, floor: float
) -> None:
    """Multiply one bin by exp(σ·normal), and scale its group back."""
    first, stop = (
        (t.layout.first, t.layout.slots)
        if t.outside_total > 0
        else (t.layout.window_start, t.layout.window_stop)
    )
    slot = first + (field(bits, 0, 20) * (stop - first) >> 20)
    growth = spread(steps[np.uint64(field(bits, 20, FACTOR_BITS))])
    spike = (1 << FACTOR_BITS) + 256 - slot
    for start in range(0, t.layout.slots, LANES):
        old = load(weights, start)
        store(proposal, start, old + old * (growth * load(steps, spike + start)))
    scale_groups(t, proposal, floor)


class Chains(NamedTuple):
    """Chains on one terrain. The first three arrays have a row of slots for each chain."""

    best: Array
    weights: Array
    proposal: Array
    stream: NDArray[np.uint64]
    heat: Array  # T - 1
    rate: Array
    over: Array
    best_rate: Array
    best_over: Array
    new_rate: Array
    chance: Array


@inlined
def _judge(t: Terrain, c: Chains, k: np.uint64, cooling: float, beta: float) -> float:
    """The excess of chain k's proposal, or -1 to reject it.

    It is taken if exp(ΔE) <= u^-T. The rate alone often decides that, and the bounds are skipped.
    """
    u, proposal = c.chance[k], c.proposal[k]
    gain, cost = (c.rate[k], c.new_rate[k]) if t.sign > 0 else (c.new_rate[k], c.rate[k])
    if c.heat[k] == 0 and c.over[k] == 0:
        cost *= u
        if cost > gain:
            return -1.0
        # 𝒫 is at least the excess, so a larger excess than this cannot be afforded.
        over = excess(t, proposal, (gain / cost - 1) / beta)
        if over > 0 and (cost * (1 + beta * over) > gain or penalty(over, beta) > log(gain / cost)):
            return -1.0
        return over
    temperature = 1 + c.heat[k]
    c.heat[k] = c.heat[k] * cooling if c.heat[k] > 1e-16 else 0.0
    room = log(gain / cost) - temperature * log(u) + penalty(c.over[k], beta / temperature)
    if room < 0:
        return -1.0
    over = excess(t, proposal, np.inf)
    return -1.0 if penalty(over, beta / temperature) > room else over


@kernel
def run_chains(
    t: Terrain,
    c: Chains,
    steps: Array,
    rules: tuple[float, float, float],
    marks: Indices,
    trace: Array,
) -> None:
    """Start at `c.best` and leave the best states there, after `marks[-1]` proposals each.

    `trace[k, m]` is chain k's best allowed rate after `marks[m]` proposals, or NaN if it has none.
    A step is one long sequence of dependent operations. The chains take each part of it in turn,
    so that the processor can work on several at once; none affects another.
    """
    cooling, beta, floor = rules
    count = np.uint64(len(c.heat))
    for k in range(count):
        copy(t, c.best[k], c.weights[k])
        c.rate[k] = c.best_rate[k] = observed_rate(t, c.best[k])
        c.over[k] = c.best_over[k] = excess(t, c.best[k], np.inf)
    done = 0
    for mark in range(len(marks)):
        for _ in range(done, marks[mark]):
            for k in range(count):
                c.stream[k], bits = draw(c.stream[k])
                c.chance[k] = uniform(bits, 32, 32)
                propose(t, c.weights[k], c.proposal[k], bits, steps, floor)
            for k in range(count):
                c.new_rate[k] = observed_rate(t, c.proposal[k])
            for k in range(count):
                over = _judge(t, c, k, cooling, beta)
                if over < 0:
                    continue
                copy(t, c.proposal[k], c.weights[k])
                c.rate[k], c.over[k] = c.new_rate[k], over
                if improves(t.sign, c.rate[k], over, c.best_rate[k], c.best_over[k]):
                    c.best_rate[k], c.best_over[k] = c.rate[k], over
                    copy(t, c.proposal[k], c.best[k])
        done = marks[mark]
        for k in range(count):
            trace[k, mark] = c.best_rate[k] if c.best_over[k] == 0 else np.nan


@kernel
def try_steps(
    t: Terrain,
    weights: Array,
    proposal: Array,
    state: np.uint64,
    steps: Array,
    floor: float,
    out: Array,
) -> None:
    """The rate and excess of the start, in `out[0]`, and of single steps from it, in the rest."""
    copy(t, weights, proposal)
    for trial in range(len(out)):
        out[trial, 0], out[trial, 1] = observed_rate(t, proposal), excess(t, proposal, np.inf)
        state, bits = draw(state)
        propose(t, weights, proposal, bits, steps, floor)


def random_start(landscape: Landscape, problem: Problem, state: np.uint64) -> Array:
    """ψ log-uniform on [1, 1e3]."""
    psi = 10 ** np.random.default_rng(state).uniform(0, 3, len(landscape.bins))
    return problem.rescale(landscape.bins, psi * landscape.bins.width)


def starting_temperature(
    landscape: Landscape, terrain: Terrain, start: Array, state: np.uint64, settings: SearchSettings
) -> float:
    """The T0 >= 1 at which the set share of the uphill steps from `start` is accepted."""
    trials = np.empty((TEMPERATURE_TRIALS + 1, 2))
    weights = landscape.padded(start)
    steps = _step_table(settings.step_size)
    try_steps(terrain, weights, weights.copy(), ~state, steps, settings.floor, trials)
    rate, over = trials.T
    temperature = 2.0 ** np.arange(0, 60, 0.125)[:, None]
    stiffness = settings.penalty / temperature
    energy = (
        terrain.sign * np.log(rate) + over + np.log(np.exp(-over) - stiffness * np.expm1(-over))
    )
    rise = energy[:, 1:] - energy[:, :1]
    uphill = rise > 1e-12
    accepted = (uphill * np.exp(-np.abs(rise) / temperature)).sum(axis=1)
    enough = accepted >= settings.uphill_acceptance * uphill.sum(axis=1)
    return float(temperature[np.argmax(enough) if enough.any() else -1, 0])


def walk(
    landscape: Landscape,
    problem: Problem,
    starts: Sequence[Array],
    streams: Sequence[np.uint64],
    settings: SearchSettings,
    marks: Indices,
    annealed: bool = False,
) -> list[tuple[Solution, Array]]:
    """A chain from each start, rescaled to the problem: its best state, and its trace at `marks`.

    They run at T = 1 or, if `annealed`, cool to it from T0.
    """
    terrain, bins, count = landscape.terrain(problem), landscape.bins, len(starts)
    starts = [problem.rescale(bins, start, settings.floor) for start in starts]
    states = aligned_zeros(3 * count * terrain.layout.slots).reshape(3, count, -1)
    chains = Chains._make([*states, np.array(streams), *np.zeros((7, count))])
    chains.best[:, landscape.padding :] = starts
    for k in range(count if annealed else 0):
        chains.heat[k] = (
            starting_temperature(landscape, terrain, starts[k], streams[k], settings) - 1
        )
    traces = np.empty((count, len(marks)))
    rules = (settings.cooling, settings.penalty, settings.floor)
    run_chains(terrain, chains, _step_table(settings.step_size), rules, marks, traces)
    ends = (problem.rescale(bins, best[landscape.padding :]) for best in chains.best)
    found = [assess(landscape, terrain, problem, weights) for weights in ends]
    return list(zip(found, traces, strict=True))
