"""Prove an optimum, and improve it if the proof meets a better one."""

from typing import NamedTuple

import numpy as np

from pbh_prospects.physics.abundance import least_norm_mixture
from pbh_prospects.proof.branch import Queue, branch_and_bound
from pbh_prospects.proof.node import Bench
from pbh_prospects.proof.relaxation import Lines
from pbh_prospects.proof.simplex import MOST_CUTS, new_programme
from pbh_prospects.search.landscape import TABLE_ERROR, Landscape, Terrain
from pbh_prospects.search.layout import Layout
from pbh_prospects.search.objective import assess
from pbh_prospects.search.pair_table import TERMS
from pbh_prospects.search.problem import Solution, best_of
from pbh_prospects.search.solve import Solver
from pbh_prospects.search.vectors import LANES
from pbh_prospects.settings import ProofSettings


class Certificate(NamedTuple):
    """No allowed mass function on these bins beats `bound`. NaN means that none is allowed."""

    solution: Solution
    bound: float
    nodes: int


def _bench(landscape: Landscape, light_shape: np.ndarray) -> Bench:
    below, matrix = landscape.bins.below, landscape.matrix
    columns = np.vstack([matrix @ light_shape, matrix.T[~below]])
    count, slots = len(columns), landscape.padding + len(below)

    def lines() -> Lines:
        return Lines(*map(np.zeros, [(count, 2), (count, count), (count, count), (3, slots)]))

    return Bench(
        rate_lines=lines(),
        background_lines=lines(),
        programme=new_programme(count),
        columns=np.ascontiguousarray(columns),
        light_columns=np.ascontiguousarray(matrix.T[below]),
        direction=np.zeros(len(matrix)),
        plane=np.zeros(count + 1),
        point=np.zeros(count),
        blame=np.zeros(count),
        is_background=np.zeros(MOST_CUTS, np.int64),
    )


def _crude_ceiling(t: Terrain, caps: np.ndarray) -> float:
    """More than any rate: every bin at its cap, and every T at S = 0."""
    d, ceiling = t.density * caps, 0.0
    for row in range(t.layout.window_start, t.layout.window_stop):
        first = row & -LANES
        cell = t.observed.coefficients[t.observed.start[row] :][: TERMS * (len(d) - first)]
        ceiling += 2 * d[row] * d[first:] @ cell.reshape(-1, TERMS, LANES)[:, 0].ravel()
    return 2 * ceiling


def prove(landscape: Landscape, found: Solution, settings: ProofSettings) -> Certificate:
    """Branch and bound until the gap is within the aim or the nodes run out."""
    problem, bins = found.problem, landscape.bins
    terrain = landscape.terrain(problem)
    # The proof is slow to compile and gains little from a fixed layout, so one kernel serves all.
    any_layout = terrain._replace(layout=Layout(*terrain.layout))
    # The shape below the window only guides the cuts and the trial points; the bound holds for any.
    light_shape = np.where(bins.below, found.weights, 0.0)
    if not found.feasible or not light_shape.any():
        light_shape[bins.below] = least_norm_mixture(landscape.matrix[:, bins.below])
    light_shape /= light_shape.sum()
    bench = _bench(landscape, light_shape)

    caps = landscape.padded(np.where(bins.in_dp, problem.window_total, problem.outside_total))
    room = settings.nodes + 1
    queue = Queue(np.empty((room, 2, len(bench.point))), np.empty(room), np.empty(room, np.int64))
    queue.boxes[0] = np.outer([0, 1], caps[terrain.layout.window_start - 1 :])
    most = _crude_ceiling(terrain, caps)
    queue.order[0], queue.ceilings[0] = 0, most if problem.sense == "max" else 0.0

    # The gap is judged on the plain physics' rate, which may differ by the table's error.
    margin = (1 + min(settings.aim, settings.tolerance) - 2 * TABLE_ERROR) ** -problem.sign
    # With nothing allowed so far, a box is done only when it is proved to be empty.
    impossible = -most if problem.sense == "min" else -1e-3 * found.rate
    cutoff = -problem.sign * found.rate * margin if found.feasible else impossible
    best = landscape.padded(found.weights)
    ceiling, nodes, improved = branch_and_bound(
        any_layout, bench, queue, landscape.padded(light_shape), best, best.copy(), cutoff, margin
    )
    if improved:
        found = best_of([found, assess(landscape, terrain, problem, best[landscape.padding :])])
    empty = not found.feasible and ceiling <= impossible
    return Certificate(found, np.nan if empty else max(0.0, -problem.sign * ceiling), nodes)


def certify(solver: Solver, found: list[Solution], settings: ProofSettings) -> list[Certificate]:
    """Certificates for the polished problems at one point."""
    proofs: dict[int, Certificate] = {}
    nothing_allowed = False
    # Emptiness does not depend on the sense, and the maximum's proof is the quicker to show it.
    for index in sorted(range(len(found)), key=lambda k: found[k].problem.sign):
        start = found[index]
        if nothing_allowed and start.problem.constrained:
            proofs[index] = Certificate(start, np.nan, 0)
            continue
        proof = prove(solver.landscape, start, settings)
        nothing_allowed |= bool(np.isnan(proof.bound))
        if proof.solution is not start:
            proof = proof._replace(solution=solver.polish(proof.solution))
        proofs[index] = proof
    shared = solver.share([proofs[index].solution for index in range(len(found))])
    return [proofs[index]._replace(solution=solution) for index, solution in enumerate(shared)]
