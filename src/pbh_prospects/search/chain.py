"""The paper's Markov chain, with the corrections of docs/differences.md."""

from functools import cache
from math import log
from statistics import NormalDist

import numpy as np

from pbh_prospects.physics.units import Array, Indices
from pbh_prospects.search.compiling import inlined, kernel
from pbh_prospects.search.landscape import Landscape, Terrain
from pbh_prospects.search.objective import assess, copy, excess, improves, observed_rate, penalty, scale_groups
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
def propose(t: Terrain, weights: Array, proposal: Array, bits: np.uint64, steps: Array, floor: float) -> None:
    """Multiply one bin by exp(σ·normal), and scale its group back."""
    first, stop = (t.layout.first, t.layout.slots) if t.outside_total > 0 else (t.layout.window_start, t.layout.window_stop)
    slot = first + (field(bits, 0, 20) * (stop - first) >> 20)
    growth = spread(steps[np.uint64(field(bits, 20, FACTOR_BITS))])
    spike = (1 << FACTOR_BITS) + 256 - slot
    for start in range(0, t.layout.slots, LANES):
        old = load(weights, start)
        store(proposal, start, old + old * (growth * load(steps, spike + start)))
    scale_groups(t, proposal, floor)


@kernel
def run_chain(
    t: Terrain,
    best: Array,
    scratch: Array,
    state: np.uint64,
    steps: Array,
    rules: tuple[float, float, float, float],
    marks: Indices,
    trace: Array,
) -> None:
    """Start at `best` and leave the best state there, after `marks[-1]` proposals.

    `trace[k]` is the best allowed rate after `marks[k]` proposals, or NaN if there is none yet.
    """
    temperature, cooling, beta, floor = rules
    weights, proposal = scratch[: len(best)], scratch[len(best) :]
    copy(t, best, weights)
    rate = best_rate = observed_rate(t, weights)
    over = best_over = excess(t, weights, np.inf)
    heat = temperature - 1
    done = 0
    for mark in range(len(marks)):
        for _ in range(done, marks[mark]):
            state, bits = draw(state)
            propose(t, weights, proposal, bits, steps, floor)
            new_rate = observed_rate(t, proposal)
            # The step is taken if exp(ΔE) <= u^-T. The rate alone often decides that.
            u = uniform(bits, 32, 32)
            gain, cost = (rate, new_rate) if t.sign > 0 else (new_rate, rate)
            if heat == 0 and over == 0:
                cost *= u
                if cost > gain:
                    continue
                # 𝒫 is at least the excess, so a larger excess than this cannot be afforded.
                new_over = excess(t, proposal, (gain / cost - 1) / beta)
                if new_over > 0 and (
                    cost * (1 + beta * new_over) > gain or penalty(new_over, beta) > log(gain / cost)
                ):
                    continue
            else:
                temperature = 1 + heat
                heat = heat * cooling if heat > 1e-16 else 0.0
                room = log(gain / cost) - temperature * log(u)
                room += penalty(over, beta / temperature)
                if room < 0:
                    continue
                new_over = excess(t, proposal, np.inf)
                if penalty(new_over, beta / temperature) > room:
                    continue
            weights, proposal = proposal, weights
            rate, over = new_rate, new_over
            if improves(t.sign, rate, over, best_rate, best_over):
                best_rate, best_over = rate, over
                copy(t, weights, best)
        done = marks[mark]
        trace[mark] = best_rate if best_over == 0 else np.nan


@kernel
def try_steps(
    t: Terrain, weights: Array, proposal: Array, state: np.uint64, steps: Array, floor: float, out: Array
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
    energy = terrain.sign * np.log(rate) + over + np.log(np.exp(-over) - stiffness * np.expm1(-over))
    rise = energy[:, 1:] - energy[:, :1]
    uphill = rise > 1e-12
    accepted = (uphill * np.exp(-np.abs(rise) / temperature)).sum(axis=1)
    enough = accepted >= settings.uphill_acceptance * uphill.sum(axis=1)
    return float(temperature[np.argmax(enough) if enough.any() else -1, 0])


def walk(
    landscape: Landscape,
    terrain: Terrain,
    problem: Problem,
    start: Array,
    state: np.uint64,
    settings: SearchSettings,
    marks: Indices,
    temperature: float = 1.0,
) -> tuple[Solution, Array]:
    """One chain from `start`, rescaled to the problem: its best state, and its trace at `marks`."""
    best = landscape.padded(problem.rescale(landscape.bins, start, settings.floor))
    trace = np.empty(len(marks))
    rules = (temperature, settings.cooling, settings.penalty, settings.floor)
    steps = _step_table(settings.step_size)
    run_chain(terrain, best, aligned_zeros(2 * len(best)), state, steps, rules, marks, trace)
    weights = problem.rescale(landscape.bins, best[landscape.padding :])
    return assess(landscape, terrain, problem, weights), trace


def anneal(
    landscape: Landscape, problem: Problem, state: np.uint64, settings: SearchSettings, marks: Indices
) -> tuple[Solution, Array]:
    """One chain from a random start, cooled from T0 to 1."""
    terrain = landscape.terrain(problem)
    start = problem.rescale(landscape.bins, random_start(landscape, problem, state), settings.floor)
    temperature = starting_temperature(landscape, terrain, start, state, settings)
    return walk(landscape, terrain, problem, start, state, settings, marks, temperature)
