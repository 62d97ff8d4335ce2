"""What the tests of the lattice share."""

from functools import cache

import numpy as np
from support import model_and_solver

import pbh_prospects as pbh
from pbh_prospects.optimise.problem import Problem
from pbh_prospects.physics.constraints.bounds import constraint_norm
from pbh_prospects.physics.mass_function import MassFunction

TODAY = pbh.load_settings("current")
OLD_SEARCHES = {"searches": {"use": ["O3-subsolar", "O4-subsolar", "O3-catalogue"]}}
RELEASED = TODAY.changed(OLD_SEARCHES)
"""`current` of release 1.1.0, for which tests/reference_today.py has its values."""
COARSE = TODAY.changed({"bins": {"per_decade": 4}})
FIXED = COARSE.changed({"rate": {"model": "fixed_suppression"}})
LVK = COARSE.changed({"rate": {"model": "lvk_2026"}})
NO_RULE = LVK.changed({"rate": {"lightest_neighbour": None}})


def by_plain_physics(settings, weights):
    """The observed rate, each limit's load, and ‖C‖."""
    model, solver = model_and_solver(settings)
    shape = MassFunction(model.bins, weights)
    loads = [r.total(shape, model.rate) / most for _, r, most in model.observables.limits]
    rate = model.observables.observed_rate.total(shape, model.rate)
    return rate, np.array(loads), constraint_norm(solver.matrix, weights)


@cache
def optimum(settings, *problem):
    return model_and_solver(settings)[1].alone(Problem(*problem))


def random_peaks(generator, posed):
    """The neighbours' weights: a few peaks in the window, and a few small ones above it."""
    in_dp, weights = posed.model.in_dp, np.zeros(len(posed.most))
    inside = generator.choice(np.flatnonzero(in_dp), generator.integers(1, 4))
    outside = generator.choice(np.flatnonzero(~in_dp), generator.integers(0, 4))
    weights[inside] = 10 ** generator.uniform(-2, 0, len(inside))
    weights[outside] = posed.most[outside] * 10 ** generator.uniform(-3, 0, len(outside))
    return posed.with_totals(weights)
