"""Best-first branch and bound."""

from typing import NamedTuple

from pbh_prospects.optimise.annealing.compiled.compiling import helper, kernel
from pbh_prospects.optimise.annealing.objective import copy, excess, observed_rate, scale_groups
from pbh_prospects.optimise.annealing.proof.box import fit_totals, slot_of
from pbh_prospects.optimise.annealing.proof.node import Workspace, box_ceiling
from pbh_prospects.optimise.annealing.tabulated import PackedProblem
from pbh_prospects.physics.units import Array, Indices


class Queue(NamedTuple):
    """A binary heap of boxes, the highest ceiling first."""

    boxes: Array
    ceilings: Array
    order: Indices


@helper
def _push(queue: Queue, length: int, box: int, ceiling: float) -> int:
    at = length
    while at > 0 and queue.ceilings[(at - 1) // 2] < ceiling:
        queue.ceilings[at], queue.order[at] = (
            queue.ceilings[(at - 1) // 2],
            queue.order[(at - 1) // 2],
        )
        at = (at - 1) // 2
    queue.ceilings[at], queue.order[at] = ceiling, box
    return length + 1


@helper
def _drop_first(queue: Queue, length: int) -> int:
    last, at = length - 1, 0
    while 2 * at + 1 < last:
        child = 2 * at + 1
        if child + 1 < last and queue.ceilings[child + 1] > queue.ceilings[child]:
            child += 1
        if queue.ceilings[child] <= queue.ceilings[last]:
            break
        queue.ceilings[at], queue.order[at] = queue.ceilings[child], queue.order[child]
        at = child
    queue.ceilings[at], queue.order[at] = queue.ceilings[last], queue.order[last]
    return last


@helper
def _split(work: Workspace, box: Array, other: Array) -> None:
    """Halve the variable most to blame, between its middle and the relaxation's point."""
    chosen, most = 1, -1.0
    for v in range(1, len(work.point)):
        # Relative width breaks ties, so that no variable is left wide for ever.
        score = work.blame[v] + 1e-9 * (box[1, v] - box[0, v]) / (box[1, v] + 1e-300)
        if score > most:
            chosen, most = v, score
    for v in range(len(work.point)):
        other[0, v], other[1, v] = box[0, v], box[1, v]
    low, high = box[0, chosen], box[1, chosen]
    box[1, chosen] = other[0, chosen] = (low + high) / 4 + min(
        max(work.point[chosen], low), high
    ) / 2


@kernel
def branch_and_bound(
    packed: PackedProblem,
    work: Workspace,
    queue: Queue,
    light_shape: Array,
    best: Array,
    trial: Array,
    cutoff: float,
    margin: float,
) -> tuple[float, int, bool]:
    """Work through the queue, which holds the root box, until all is below `cutoff` or it is full.

    An allowed point whose value times `margin` is above the cutoff raises it, and goes to `best`.
    Returns a ceiling on the value of allowed points, the boxes tried, and whether `best` changed.
    """
    length, used, nodes, improved = 1, 1, 0, False
    while length > 0 and queue.ceilings[0] > cutoff and nodes < len(queue.order) - 1:
        index, ceiling = queue.order[0], queue.ceilings[0]
        length = _drop_first(queue, length)
        box = queue.boxes[index]
        nodes += 1
        if not fit_totals(packed, box):
            continue
        ceiling = box_ceiling(packed, work, box, ceiling, cutoff)
        if ceiling <= cutoff:
            continue

        # The point may miss the totals by a little, or leave a group empty.
        for slot in range(packed.layout.window_start):
            trial[slot] = light_shape[slot] * (work.point[0] + 1e-100)
        for v in range(1, len(work.point)):
            trial[slot_of(packed, v)] = work.point[v] + 1e-100
        scale_groups(packed, trial, 0.0)
        value = -packed.sign * observed_rate(packed, trial) * margin
        if value > cutoff and excess(packed, trial, 0.0) == 0:
            copy(packed, trial, best)
            cutoff, improved = value, True

        _split(work, box, queue.boxes[used])
        length = _push(queue, length, index, ceiling)
        length = _push(queue, length, used, ceiling)
        used += 1
    return (max(cutoff, queue.ceilings[0]) if length > 0 else cutoff), nodes, improved
