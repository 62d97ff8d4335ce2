"""An optimum as it is published: evaluated again by the plain physics, and judged."""

from dataclasses import dataclass
from math import isclose, nan

from pbh_prospects.inputs.model import Model
from pbh_prospects.optimise.solver import Certificate
from pbh_prospects.optimise.verdict import judge
from pbh_prospects.physics.constraints.bounds import constraint_norm
from pbh_prospects.physics.mass_function import MassFunction
from pbh_prospects.physics.units import Array


@dataclass(frozen=True)
class Optimum:
    """Rates are in yr⁻¹. Where nothing allowed was found, numbers are NaN and `weights` is None.

    No allowed mass function on the bins beats `bound`; `gap` is its relative distance from `rate`.
    """

    sense: str
    constrained: bool
    r_dp: float
    f_pbh: float
    feasible: bool
    rate: float
    constraint_norm: float
    omega_gw: float
    weights: Array | None
    bound: float
    status: str
    gap: float
    nodes: int


def verified(model: Model, matrix: Array, certificate: Certificate) -> Optimum:
    found, settings = certificate.solution, model.settings
    problem = found.problem
    rate = norm = omega = nan
    if found.feasible:
        shape = MassFunction(model.bins, found.weights)
        rate = model.observables.observed_rate.total(shape, model.rate)
        omega = model.observables.omega_gw.total(shape, model.rate)
        norm = constraint_norm(matrix, found.weights)
        loads = [r.total(shape, model.rate) / most for _, r, most in model.observables.limits]
        checks = {
            "rate": isclose(rate, found.rate, rel_tol=1e-3),
            "r_dp": isclose(shape.r_dp, problem.r_dp, rel_tol=1e-9),
            "f_pbh": isclose(shape.f_pbh, problem.f_pbh, rel_tol=1e-9),
            "bounds": not problem.constrained or max(norm, *loads) <= 1,
        }
        if failed := [name for name, passed in checks.items() if not passed]:
            raise ArithmeticError(f"the plain physics rejects the {failed[0]} found for {problem}")
    status, gap = judge(problem.sense, rate, certificate.guarantee, settings.proof.tolerance)
    weights = found.weights if found.feasible else None
    proof = (certificate.guarantee, status, gap, certificate.nodes)
    return Optimum(*problem, found.feasible, rate, norm, omega, weights, *proof)
