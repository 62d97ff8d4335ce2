"""Cooling far below T = 1, with steps that can follow an active bound or a kink."""

from math import exp, log

import numpy as np

from pbh_prospects.optimise.annealing.compiled.compiling import inlined, kernel
from pbh_prospects.optimise.annealing.compiled.streams import draw, field, uniform
from pbh_prospects.optimise.annealing.compiled.vectors import (
    LANES,
    aligned_zeros,
    larger,
    load,
    spread,
    store,
)
from pbh_prospects.optimise.annealing.objective import (
    assess,
    copy,
    dot,
    excess,
    improves,
    observed_rate,
    penalty,
    scale_groups,
)
from pbh_prospects.optimise.annealing.tabulated import PackedProblem, TabulatedModel
from pbh_prospects.optimise.problem import Problem, Solution
from pbh_prospects.physics.units import Array

MEMORY_BITS = 5
STIFFNESS = 30.0
"""β/T of the penalty. Held low and fixed, it lets a hot chain cut corners and a cold one not."""


@inlined
def _pick(packed: PackedProblem, bits: np.uint64, inside: bool) -> int:
    """A slot of one group. Bins below the window share one chance, and `home` has most of it."""
    if inside:
        return packed.layout.window_start + (
            field(bits, 0, 10) * (packed.layout.window_stop - packed.layout.window_start) >> 10
        )
    slot = packed.layout.window_stop + (
        field(bits, 0, 10) * (packed.layout.slots - packed.layout.window_stop + 1) >> 10
    )
    if slot < packed.layout.slots:
        return slot
    if field(bits, 10, 2):
        return packed.home
    return packed.layout.first + (
        field(bits, 12, 8) * (packed.layout.window_start - packed.layout.first) >> 8
    )


@inlined
def _transfer(packed: PackedProblem, weights: Array, bits: np.uint64, log_smallest: float) -> bool:
    """Move weight from one bin to another, or to the rest of its group. False if nothing moved."""
    inside = field(bits, 0, 1) == 1 or packed.outside_total == 0
    giver, taker = (
        _pick(packed, bits >> np.uint64(1), inside),
        _pick(packed, bits >> np.uint64(21), inside),
    )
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
def _leap(packed: PackedProblem, weights: Array, memory: Array, bits: np.uint64) -> None:
    """Add the difference of two earlier states, which points along any ridge the chain is on.

    ter Braak & Vrugt (2008), Statistics and Computing 18, 435.
    """
    one = field(bits, 0, MEMORY_BITS) * packed.layout.slots
    other = field(bits, 8, MEMORY_BITS) * packed.layout.slots
    length = spread(1.5 * uniform(bits, 16, 20) ** 2)
    for start in range(0, packed.layout.slots, LANES):
        shift = length * (load(memory, one + start) - load(memory, other + start))
        store(weights, start, larger(load(weights, start) + shift, spread(0.0)))


@kernel
def cool(
    packed: PackedProblem,
    best: Array,
    scratch: Array,
    state: np.uint64,
    steps: int,
    hot: float,
    cold: float,
) -> None:
    """Start at `best`, cool from `hot` to `cold` geometrically, and leave the best state there."""
    slots = len(best)
    weights, proposal, memory = scratch[:slots], scratch[slots : 2 * slots], scratch[2 * slots :]
    for start in range(0, len(scratch), slots):
        copy(packed, best, scratch[start:])
    rate = best_rate = observed_rate(packed, weights)
    over = best_over = excess(packed, weights, np.inf)
    energy = packed.sign * log(rate) + penalty(over, STIFFNESS)
    stretch = 8 + steps // 1000
    for stage in range(-(-steps // stretch)):
        temperature = hot * (cold / hot) ** (stage * stretch / steps)
        log_smallest = log(min(temperature, 0.01))
        copy(packed, weights, memory[(stage % (1 << MEMORY_BITS)) * slots :])
        for _ in range(stretch):
            state, choice = draw(state)
            state, bits = draw(state)
            copy(packed, weights, proposal)
            if field(choice, 0, 3) < 3:
                _leap(packed, proposal, memory, bits)
            elif not _transfer(packed, proposal, bits, log_smallest):
                continue
            if dot(packed, proposal, packed.in_window) == 0 or (
                packed.outside_total > 0 and dot(packed, proposal, packed.outside) == 0
            ):
                continue
            scale_groups(packed, proposal, 0.0)
            new_rate = observed_rate(packed, proposal)
            new_energy = packed.sign * log(new_rate)
            leeway = -temperature * log(uniform(choice, 32, 32))
            if best_over == 0 and new_energy > energy + leeway:
                continue
            new_over = excess(packed, proposal, np.inf)
            new_energy += penalty(new_over, STIFFNESS)
            # Until it has found an allowed state, the chain minds the bounds alone.
            rise = new_energy - energy if best_over == 0 else log((1 + new_over) / (1 + over))
            if rise > leeway:
                continue
            weights, proposal = proposal, weights
            rate, over, energy = new_rate, new_over, new_energy
            if improves(packed.sign, rate, over, best_rate, best_over):
                best_rate, best_over = rate, over
                copy(packed, weights, best)


def cooled(
    tabulated: TabulatedModel,
    packed: PackedProblem,
    problem: Problem,
    start: Array,
    state: np.uint64,
    steps: int,
    temperatures: tuple[float, float],
) -> Solution:
    """One cooling chain from `start`, which has the problem's totals."""
    best = tabulated.padded(start)
    scratch = aligned_zeros((2 + (1 << MEMORY_BITS)) * len(best))
    cool(packed, best, scratch, state, steps, *temperatures)
    return assess(tabulated, packed, problem, best[tabulated.padding :])
