"""Prove an optimum, and improve it if the proof meets a better one."""

import numpy as np

from pbh_prospects.errors import notify
from pbh_prospects.inputs.config.settings import ProofSettings
from pbh_prospects.optimise.annealing.compiled.layout import Layout
from pbh_prospects.optimise.annealing.compiled.vectors import LANES
from pbh_prospects.optimise.annealing.objective import assess
from pbh_prospects.optimise.annealing.pair_table import TERMS, PairTable
from pbh_prospects.optimise.annealing.proof.branch import Queue, branch_and_bound
from pbh_prospects.optimise.annealing.proof.node import Workspace
from pbh_prospects.optimise.annealing.proof.relaxation import Lines
from pbh_prospects.optimise.annealing.proof.simplex import MOST_CUTS, new_programme
from pbh_prospects.optimise.annealing.tabulated import TABLE_ERROR, PackedProblem, TabulatedModel
from pbh_prospects.optimise.problem import Solution, best_of
from pbh_prospects.optimise.solver import Certificate
from pbh_prospects.physics.constraints.abundance import least_norm_mixture

NO_RATE = 1e-250
"""The crude ceiling if there are no mergers at all. At zero, every box would count as empty."""


def _is_finite(tabulated: TabulatedModel, packed: PackedProblem) -> bool:
    """The kernel's `min` and `max` would drop a NaN, and it squares the bounds' shares."""
    tables = (packed.observed.coefficients, packed.background.coefficients)
    return all(np.abs(numbers).max(initial=0) < 1e150 for numbers in (*tables, tabulated.matrix))


def _workspace(
    tabulated: TabulatedModel, packed: PackedProblem, light_shape: np.ndarray
) -> Workspace:
    below, matrix = tabulated.bins.below, tabulated.matrix
    columns = np.vstack([matrix @ light_shape, matrix.T[~below]])
    count, slots = len(columns), tabulated.padding + len(below)

    def lines(table: PairTable, rows: int, side: float) -> Lines:
        shapes = [(count, 2), (count, count), (count, count), (3, slots)]
        return Lines._make([table, rows, side, *map(np.zeros, shapes)])

    return Workspace(
        rate_lines=lines(packed.observed, int(tabulated.bins.in_dp.sum()), -packed.sign),
        background_lines=lines(packed.background, count - 1, -1.0),
        programme=new_programme(count),
        columns=np.ascontiguousarray(columns),
        light_columns=np.ascontiguousarray(matrix.T[below]),
        direction=np.zeros(len(matrix)),
        plane=np.zeros(count + 1),
        point=np.zeros(count),
        blame=np.zeros(count),
        is_background=np.zeros(MOST_CUTS, np.int64),
    )


def _crude_ceiling(packed: PackedProblem, caps: np.ndarray) -> float:
    """More than any rate: every bin at its cap, and every T at S = 0."""
    d, ceiling = packed.density * caps, 0.0
    for row in range(packed.layout.window_start, packed.layout.window_stop):
        first = row & -LANES
        cell = packed.observed.coefficients[packed.observed.start[row] :][
            : TERMS * (len(d) - first)
        ]
        ceiling += 2 * d[row] * d[first:] @ cell.reshape(-1, TERMS, LANES)[:, 0].ravel()
    return 2 * ceiling or NO_RATE


def prove(tabulated: TabulatedModel, found: Solution, settings: ProofSettings) -> Certificate:
    """Branch and bound until the gap is within the aim or the nodes run out."""
    problem, bins = found.problem, tabulated.bins
    packed = tabulated.pack(problem)
    if not _is_finite(tabulated, packed) or not np.isfinite(found.rate):
        notify("the tables hold a number that is not finite, so a proof stays open")
        return Certificate.without_proof(found)
    # The proof is slow to compile and gains little from a fixed layout, so one kernel serves all.
    any_layout = packed._replace(layout=Layout(*packed.layout))
    # The shape below the window only guides the cuts and the trial points; the bound holds for any.
    light_shape = np.where(bins.below, found.weights, 0.0)
    if not found.feasible or not light_shape.any():
        light_shape[bins.below] = least_norm_mixture(tabulated.matrix[:, bins.below])
    light_shape /= light_shape.sum()
    work = _workspace(tabulated, packed, light_shape)

    caps = tabulated.padded(np.where(bins.in_dp, problem.window_total, problem.outside_total))
    room = settings.nodes + 1
    queue = Queue(np.empty((room, 2, len(work.point))), np.empty(room), np.empty(room, np.int64))
    queue.boxes[0] = np.outer([0, 1], caps[packed.layout.window_start - 1 :])
    most = _crude_ceiling(packed, caps)
    queue.order[0], queue.ceilings[0] = 0, most if problem.sense == "max" else 0.0

    # The gap is judged on the plain physics' rate, which may differ by the table's error.
    margin = (1 + min(settings.aim, settings.tolerance) - 2 * TABLE_ERROR) ** -problem.sign
    # With nothing allowed so far, a box is done only when it is proved to be empty.
    impossible = -most if problem.sense == "min" else -1e-3 * (found.rate or most)
    cutoff = -problem.sign * found.rate * margin if found.feasible else impossible
    best = tabulated.padded(found.weights)
    ceiling, nodes, improved = branch_and_bound(
        any_layout, work, queue, tabulated.padded(light_shape), best, best.copy(), cutoff, margin
    )
    if improved:
        found = best_of([found, assess(tabulated, packed, problem, best[tabulated.padding :])])
    empty = not found.feasible and ceiling <= impossible
    return Certificate(found, np.nan if empty else max(0.0, -problem.sign * ceiling), nodes)
