"""Cooling far below T = 1, with steps that can follow an active bound or a kink."""

from math import exp, log

import numpy as np

from pbh_prospects.physics.units import Array
from pbh_prospects.search.compiling import inlined, kernel
from pbh_prospects.search.landscape import Landscape, Terrain
from pbh_prospects.search.objective import (
    assess,
    copy,
    dot,
    excess,
    improves,
    observed_rate,
    penalty,
    scale_groups,
)
from pbh_prospects.search.problem import Problem, Solution
from pbh_prospects.search.streams import draw, field, uniform
from pbh_prospects.search.vectors import LANES, aligned_zeros, larger, load, spread, store

MEMORY_BITS = 5
STIFFNESS = 30.0
"""β/T of the penalty. Held low and fixed, it lets a hot chain cut corners and a cold one not."""


@inlined
def _pick(t: Terrain, bits: np.uint64, inside: bool) -> int:
    """A slot of one group. Bins below the window share one chance, and `home` has most of it."""
    if inside:
        return t.layout.window_start + (
            field(bits, 0, 10) * (t.layout.window_stop - t.layout.window_start) >> 10
        )
    slot = t.layout.window_stop + (
        field(bits, 0, 10) * (t.layout.slots - t.layout.window_stop + 1) >> 10
    )
    if slot < t.layout.slots:
        return slot
    if field(bits, 10, 2):
        return t.home
    return t.layout.first + (field(bits, 12, 8) * (t.layout.window_start - t.layout.first) >> 8)


@inlined
def _transfer(t: Terrain, weights: Array, bits: np.uint64, log_smallest: float) -> bool:
    """Move weight from one bin to another, or to the rest of its group. False if nothing moved."""
    inside = field(bits, 0, 1) == 1 or t.outside_total == 0
    giver, taker = _pick(t, bits >> np.uint64(1), inside), _pick(t, bits >> np.uint64(21), inside)
    kind, depth = field(bits, 41, 3), uniform(bits, 44, 20)
    if weights[giver] == 0:
        return False
    if giver == taker:
        size = exp(log_smallest * depth)
        weights[giver] *= 1 + size if kind & 1 else 1 / (1 + size)
        return True
    if kind == 0:
        amount = weights[giver]
    elif weights[taker] == 0 and kind > 3:
        # What an empty bin can take may be many decades less than its neighbour holds.
        amount = weights[giver] * exp(-25 * depth)
    else:
        base = weights[giver] if kind <= 3 else min(weights[giver], 2 * weights[taker])
        amount = base * exp(log_smallest * depth)
    weights[giver] -= amount
    weights[taker] += amount
    return True


@inlined
def _leap(t: Terrain, weights: Array, memory: Array, bits: np.uint64) -> None:
    """Add the difference of two earlier states, which points along any ridge the chain is on.

    ter Braak & Vrugt (2008), Statistics and Computing 18, 435.
    """
    one = field(bits, 0, MEMORY_BITS) * t.layout.slots
    other = field(bits, 8, MEMORY_BITS) * t.layout.slots
    length = spread(1.5 * uniform(bits, 16, 20) ** 2)
    for start in range(0, t.layout.slots, LANES):
        shift = length * (load(memory, one + start) - load(memory, other + start))
        store(weights, start, larger(load(weights, start) + shift, spread(0.0)))


@kernel
def cool(
    t: Terrain, best: Array, scratch: Array, state: np.uint64, steps: int, hot: float, cold: float
) -> None:
    """Start at `best`, cool from `hot` to `cold` geometrically, and leave the best state there."""
    slots = len(best)
    weights, proposal, memory = scratch[:slots], scratch[slots : 2 * slots], scratch[2 * slots :]
    for start in range(0, len(scratch), slots):
        copy(t, best, scratch[start:])
    rate = best_rate = observed_rate(t, weights)
    over = best_over = excess(t, weights, np.inf)
    energy = t.sign * log(rate) + penalty(over, STIFFNESS)
    stretch = 8 + steps // 1000
    for stage in range(-(-steps // stretch)):
        temperature = hot * (cold / hot) ** (stage * stretch / steps)
        log_smallest = log(min(temperature, 0.01))
        copy(t, weights, memory[(stage % (1 << MEMORY_BITS)) * slots :])
        for _ in range(stretch):
            state, choice = draw(state)
            state, bits = draw(state)
            copy(t, weights, proposal)
            if field(choice, 0, 3) < 3:
                _leap(t, proposal, memory, bits)
            elif not _transfer(t, proposal, bits, log_smallest):
                continue
            if dot(t, proposal, t.in_window) == 0 or (
                t.outside_total > 0 and dot(t, proposal, t.outside) == 0
            ):
                continue
            scale_groups(t, proposal, 0.0)
            new_rate = observed_rate(t, proposal)
            new_energy = t.sign * log(new_rate)
            leeway = -temperature * log(uniform(choice, 32, 32))
            if best_over == 0 and new_energy > energy + leeway:
                continue
            new_over = excess(t, proposal, np.inf)
            new_energy += penalty(new_over, STIFFNESS)
            # Until it has found an allowed state, the chain minds the bounds alone.
            rise = new_energy - energy if best_over == 0 else log((1 + new_over) / (1 + over))
            if rise > leeway:
                continue
            weights, proposal = proposal, weights
            rate, over, energy = new_rate, new_over, new_energy
            if improves(t.sign, rate, over, best_rate, best_over):
                best_rate, best_over = rate, over
                copy(t, weights, best)


def cooled(
    landscape: Landscape,
    terrain: Terrain,
    problem: Problem,
    start: Array,
    state: np.uint64,
    steps: int,
    temperatures: tuple[float, float],
) -> Solution:
    """One cooling chain from `start`, which has the problem's totals."""
    best = landscape.padded(start)
    scratch = aligned_zeros((2 + (1 << MEMORY_BITS)) * len(best))
    cool(terrain, best, scratch, state, steps, *temperatures)
    return assess(landscape, terrain, problem, best[landscape.padding :])
