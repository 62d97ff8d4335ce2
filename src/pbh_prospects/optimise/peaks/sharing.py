"""Which problems are so nearly the same that one search or one proof serves them all."""

from collections.abc import Sequence
from math import log

from pbh_prospects.optimise.peaks.lattice_problem import LatticeModel
from pbh_prospects.optimise.problem import Solution


def _f_dp(found: Solution) -> float:
    """Without the rounding that tells the points of a diagonal of the grid apart."""
    return float(f"{found.problem.window_total:.9e}")


def alike(
    model: LatticeModel, found: Sequence[Solution], within: float, across_f_dp: bool
) -> list[list[int]]:
    """Groups of places in `found`. The first of each is its loosest problem, and the others'
    rates are `within` a share of its rate.

    A group has one f_DP, but `across_f_dp` joins maxima whose rates are in proportion to f_DP.
    Nothing rests on the choice: a shared proof covers the ranges of all that share it.
    """

    def has_room(each: Solution) -> bool:
        return bool(each.weights[: model.first].any())

    def serves(first: Solution, other: Solution) -> bool:
        mine, theirs = first.problem, other.problem
        per_f_dp = first.rate / other.rate * theirs.window_total / mine.window_total
        if mine.constrained > theirs.constrained or abs(log(per_f_dp)) > within:
            return False
        if model.counts_every_hole:
            return mine.f_pbh == theirs.f_pbh
        return mine.f_pbh >= theirs.f_pbh or (has_room(first) and has_room(other))

    def loosest_first(place: int) -> tuple[float, float, bool]:
        return _f_dp(found[place]), -found[place].problem.f_pbh, found[place].problem.constrained

    families: dict[object, list[list[int]]] = {}
    for place in sorted(range(len(found)), key=loosest_first):
        each, sense = found[place], found[place].problem.sense
        family: object = sense if across_f_dp and sense == "max" else (sense, _f_dp(each))
        groups = families.setdefault(family if each.feasible and each.rate > 1e-250 else place, [])
        group = next((g for g in reversed(groups) if serves(found[g[0]], each)), None)
        if group is None:
            groups.append([place])
        else:
            group.append(place)
    return [group for groups in families.values() for group in groups]
