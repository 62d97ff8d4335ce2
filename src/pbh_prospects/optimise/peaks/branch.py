"""Best-first branch and bound over the boxes of relaxation.py, for a minimum or an exclusion."""

import heapq
from collections.abc import Callable
from itertools import count
from math import inf

import numpy as np

from pbh_prospects.optimise.peaks.forms import Block
from pbh_prospects.optimise.peaks.posed import LatticeModel
from pbh_prospects.optimise.peaks.relaxation import (
    CROWDING,
    F_DP,
    INERTIA,
    LEAN,
    F,
    Floor,
    Relaxation,
    population_at,
)
from pbh_prospects.physics.early_binaries import SIGMA_M
from pbh_prospects.physics.units import Array

SMALL_LOAD = 0.1


def _tightened(model: LatticeModel, box: Array, f_pbh: float, constrained: bool) -> Array:
    """The box without the n and u that no weights with its f and f_DP can have."""
    low, high = box = box.copy()
    low[F], high[F] = max(low[F], low[F_DP]), min(high[F], f_pbh)
    room = max(0.0, high[F] - low[F_DP])
    caps = np.minimum(model.most_by_bounds if constrained else inf, room) * ~model.in_dp
    most = []
    for moment in model.moments:
        order = np.argsort(-moment)
        filled = np.diff(np.minimum(np.cumsum(caps[order]), room), prepend=0.0)
        most.append(filled @ moment[order] + high[F_DP] * moment[model.in_dp].max())
    high[F] = min(high[F], most[0])
    least = low[F_DP] * model.moments[:, model.in_dp].min(axis=1)
    low[CROWDING] = max(low[CROWDING], least[1] / (high[F] + SIGMA_M))
    high[CROWDING] = min(high[CROWDING], most[1] / (low[F] + SIGMA_M))
    low[INERTIA] = max(low[INERTIA], least[2] * (low[F] + SIGMA_M))
    high[INERTIA] = min(high[INERTIA], most[2] * (high[F] + SIGMA_M))
    return box


def _widest(relaxation: Relaxation, box: Array, floor: Floor, unit: float) -> int:
    """The side whose width hides most of the rate, or of a limit, at the programme's point."""
    in_dp, weights = relaxation.model.in_dp, floor.weights
    exact = np.outer(weights[in_dp], weights * np.where(in_dp, 1, 2))
    relaxed = exact.copy()
    relaxed[:, in_dp] = floor.products
    filled = np.ix_(weights[in_dp] > 0, weights > 0)
    block = Block(relaxation.model.forms, *map(np.flatnonzero, (weights * in_dp, weights)))

    def loads(corner: Array, products: Array = exact) -> Array:
        values = (block.matrices(population_at(corner)) * products[filled]).sum(axis=(1, 2))
        return np.array([values[0] / unit, values[1:].max() * relaxation.constrained])

    # A limit that is met even at the box's loudest corner hides nothing.
    matters, at_top = np.array([True, loads(box[0])[1] > 1]), loads(box[1])

    def rise(low: Array, high: Array) -> float:
        return float(matters @ np.log((high + SMALL_LOAD) / (low + SMALL_LOAD)))

    hidden = np.zeros(box.shape[1])
    for side in (F, CROWDING, INERTIA):
        hidden[side] = rise(at_top, loads(np.where(np.arange(len(hidden)) == side, box[0], box[1])))
    hidden[LEAN] = rise(loads(box[1], relaxed), at_top)
    widths = np.log(box[1] / box[0])
    hidden[F_DP] = 4 * widths[F_DP]
    # No side is left wide for ever: a narrower one also tightens the programme's rows.
    return int(np.argmax(hidden + 0.01 * widths))


def branch_and_bound(
    model: LatticeModel,
    f_dp: tuple[float, float],
    f_pbh: float,
    constrained: bool,
    goal: Callable[[Array | None], float],
    most_nodes: int,
) -> tuple[float, int]:
    """A floor under the rate of every allowed mass function with f_DP in that range, and the
    boxes tried. The floor is infinite if none is allowed.

    `goal` gives the floor to be reached, which may be infinite. It is shown the programmes' points,
    and may lower the goal when one leads to a better mass function.
    """
    relaxation, order = Relaxation(model, f_pbh, constrained), count()
    least_lean = relaxation.leaning[0]
    root = np.array([[f_dp[0], 0.0, 0.0, 0.0, least_lean], [f_dp[1], f_pbh, inf, inf, 1.0]])
    queue: list[tuple[float, int, Array, object]] = [(0.0, next(order), root, None)]
    unit, closed, nodes = goal(None), inf, 0
    while queue and queue[0][0] < unit and nodes < most_nodes:
        known, _, box, basis = heapq.heappop(queue)
        box = _tightened(model, box, f_pbh, constrained)
        if (box[0] > box[1] * (1 + 1e-12)).any():
            continue
        floor, nodes = relaxation.floor(box, unit, basis), nodes + 1
        if unit == inf and floor.value > 0:
            continue
        known = max(known, floor.value * unit) if unit < inf else 0.0
        if known >= unit:
            closed = min(closed, known)
            continue
        side = _widest(relaxation, box, floor, unit)
        for end in (0, 1):
            half = box.copy()
            half[end, side] = np.sqrt(box[0, side] * box[1, side])
            heapq.heappush(queue, (known, next(order), half, floor.basis))
        unit = goal(floor.weights)
    return min(closed, queue[0][0] if queue else inf), nodes
