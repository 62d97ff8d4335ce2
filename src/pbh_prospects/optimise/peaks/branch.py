"""Best-first branch and bound: for a floor or an exclusion, and for a ceiling."""

import heapq
from collections.abc import Callable
from itertools import count
from math import inf

import numpy as np

from pbh_prospects.optimise.peaks.box import (
    CROWDING,
    F,
    Scope,
    halves,
    tightened,
)
from pbh_prospects.optimise.peaks.ceiling import Ceiling, CeilingRelaxation
from pbh_prospects.optimise.peaks.envelope import Envelope
from pbh_prospects.optimise.peaks.forms import Block
from pbh_prospects.optimise.peaks.lattice_problem import LatticeModel
from pbh_prospects.optimise.peaks.lines import rung_near_middle
from pbh_prospects.optimise.peaks.programme import Programmes
from pbh_prospects.optimise.peaks.relaxation import Floor, FloorRelaxation
from pbh_prospects.physics.rates.hutsi_2021 import Neighbours
from pbh_prospects.physics.units import Array

MOST_BOXES = 4_000
FIRST_LOOK = 16
NO_RATE = 1e-30
"""The ceiling that is aimed at if the best found has no mergers at all."""
WIDEST = (30.0, 30.0, 30.0, 1e4)
"""A side is cut as if the ratio of its ends were no more than this."""
NARROW, OVERLOAD = 0.08, 1.1
"""Partners get products where no side hides more than this, and their pairs pass a limit so."""
FAR, LEFT = 1.3, 0.4
"""A box whose ceiling is this far over the aim is cut twice. Halving a side leaves this share of
what it hides."""

Goal = Callable[[Array | None], float]
"""Gives the rate to be proven. It is shown the programmes' points, as the neighbours' weights,
and may ask for less when one leads to a better mass function."""
Progress = Callable[[int, float, float], None]
"""Is told the boxes tried, the ceiling so far, and the rate to be proven."""


def is_time_to_look(shown: int) -> bool:
    """A proof that drags on may be up against a better answer, so look at ever rarer points."""
    return shown >= FIRST_LOOK and shown.bit_count() == 1


def lowest(envelope: Envelope, scope: Scope, goal: Goal, most_nodes: int) -> tuple[float, int]:
    """A floor under the rate of every allowed mass function in the scope, and the boxes tried.

    The floor is infinite if none is allowed, and an infinite goal asks for that.
    """
    with Programmes() as programmes:
        relaxation, order = FloorRelaxation(envelope, scope, programmes), count()
        root = np.column_stack([scope.box, [relaxation.leaning[0], 1.0]])
        queue: list[tuple[float, int, Array, Floor | None]] = [(0.0, next(order), root, None)]
        unit, closed, nodes = goal(None), inf, 0
        while queue and queue[0][0] < unit and nodes < most_nodes:
            known, _, wide, last = heapq.heappop(queue)
            if (box := tightened(envelope.model, wide, scope.constrained)) is None:
                continue
            floor, nodes = relaxation.floor(box, unit, last), nodes + 1
            if unit == inf and floor.value > 0:
                continue
            known = max(known, floor.value * unit) if unit < inf else 0.0
            if known >= unit:
                closed = min(closed, known)
                continue
            for half in halves(box, relaxation.widest(box, floor, unit)):
                heapq.heappush(queue, (known, next(order), half, floor))
            unit = goal(floor.weights)
    return min(closed, queue[0][0] if queue else inf), nodes


def highest(
    envelope: Envelope,
    scope: Scope,
    goal: Goal,
    most_nodes: int,
    power: float = 0.0,
    progress: Progress | None = None,
) -> tuple[float, int]:
    """A ceiling over the rate of every allowed mass function in the scope, and the boxes tried.

    It holds at the scope's greatest f_DP, and falls from there as f_DP to the `power`.
    """
    with Programmes() as programmes:
        relaxation, order = CeilingRelaxation(envelope, scope, power, programmes), count()
        queue: list[tuple[float, int, Array, Ceiling | None, bool]] = []
        queue.append((-inf, next(order), envelope.first_box(scope), None, False))
        unit, closed, nodes = goal(None), 0.0, 0
        while queue and -queue[0][0] > unit and nodes < most_nodes:
            if (by_ratio := _by_ratio(envelope, scope, power, unit)) <= unit:
                return by_ratio, nodes
            known, _, wide, last, paired = heapq.heappop(queue)
            if (box := tightened(envelope.model, wide, scope.constrained)) is None:
                continue
            found, nodes = relaxation.ceiling(box, unit, last, paired), nodes + 1
            if progress:
                progress(nodes, -known, unit)
            known = min(-known, float(found.value * unit))
            if known <= unit:
                closed = max(closed, known)
                continue
            parts, paired = _narrowed(relaxation, box, found, paired)
            for part in parts:
                heapq.heappush(queue, (-known, next(order), part, found, paired))
            unit = goal(found.weights)
    ceiling = max(closed, -queue[0][0] if queue else 0.0)
    if ceiling > unit and scope.constrained and envelope.by_ratio.within_reach < ceiling:
        ceiling = min(ceiling, _by_ratio(envelope, scope, power, None))
    return ceiling, nodes


def _by_ratio(envelope: Envelope, scope: Scope, power: float, aim: float | None) -> float:
    """The ceiling from one limit alone. With no `aim`, the lowest that is cheap to prove."""
    if not scope.constrained:
        return inf
    factor, ratio = (scope.f_dp[1] / scope.f_dp[0]) ** power, envelope.by_ratio
    return factor * ratio.ceiling(ratio.within_reach if aim is None else aim / factor)


def _overload(model: LatticeModel, weights: Array, scope: Scope) -> float:
    """The greatest load on a limit from the pairs of partners."""
    filled = np.flatnonzero(weights * ~model.in_dp)
    near = model.felt(Neighbours(*(model.moments @ weights).tolist()), scope.f_pbh[1])
    matrices = Block(model.forms, filled, filled).matrices(near)[1:]
    return float((matrices @ weights[filled] @ weights[filled]).max())


def _narrowed(
    relaxation: CeilingRelaxation, box: Array, found: Ceiling, paired: bool
) -> tuple[list[Array], bool]:
    """The halves of a box, or the same box for a programme with more unknowns."""
    side, group = int(np.argmax(found.by_side)), int(np.argmax(found.by_group))
    if found.by_group[group] > found.by_side[side]:
        relaxation.split_group(group)
        return [box], paired
    if relaxation.scope.constrained and (paired or found.by_side[side] < NARROW):
        cheats = _overload(relaxation.model, found.weights, relaxation.scope) > OVERLOAD
        if cheats and (relaxation.pair(found.weights) or not paired):
            return [box], True
    parts = _halved(box, side)
    if found.value > FAR and len(parts) > 1:
        # The half with the programme's point would seldom close, so it is halved again at once.
        side_after = int(np.argmax(found.by_side * np.where(np.arange(4) == side, LEFT, 1.0)))
        low, high = box[:, side].tolist()
        place = found.places[side]
        point = low + (high - low) * place if side == CROWDING else low * (high / low) ** place
        half = int(point < parts[0][0, side])
        inner = tightened(relaxation.model, parts[half], relaxation.scope.constrained)
        parts[half : half + 1] = [] if inner is None else _halved(inner, side_after)
    return parts, paired


def _halved(box: Array, side: int) -> list[Array]:
    low, high = box[:, side].tolist()
    if not high > low * (1 + 1e-9):
        return [box]
    # Little merges at the low end of a wide range, so most of that can go into one half.
    low = max(low, high / WIDEST[side])
    return halves(box, side, rung_near_middle(low, high) if side == F else (low * high) ** 0.5)
