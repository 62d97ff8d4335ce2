"""What tests in several folders share."""

from functools import cache
from pathlib import Path

import numpy as np
import pytest

import pbh_prospects as pbh
from pbh_prospects.inputs.model import Model
from pbh_prospects.optimise.solvers import make_solver
from pbh_prospects.physics.constraints.bounds import bound_matrix, constraint_norm
from pbh_prospects.physics.mass_function import MassFunction

ROOT = Path(__file__).parents[1]
DATA = ROOT.parent / "shared" / "data"
PBHBOUNDS, NOISE = DATA / "PBHbounds", DATA / "noise"
WINDOW = (0.1, 1.0)

needs_data = pytest.mark.skipif(
    not DATA.is_dir(), reason="needs PBHbounds and the noise curves in ../shared/data"
)


# The paper's solver with today's detector and bounds: config/current.yaml of release 1.0.0.
BINNED_TODAY = pbh.Settings().changed(
    {
        "rate": {"torque": "chen_huang", "scale": 0.5},
        "detector": {"volume": "physical", "noise": "aLIGO-design"},
        "background": {"frequency": 25},
        "bounds": {"use": pbh.load_settings("current").bounds.use},
    }
)


def close(expected, rel):
    """Purely relative: pytest's own absolute slack would pass any small rate."""
    return pytest.approx(expected, rel=rel, abs=0)


def settings_with(**changes):
    return pbh.Settings().changed(changes)


@cache
def model_and_solver(settings):
    model = Model(settings)
    matrix = bound_matrix(pbh.bounds(settings), model.bins.mass)
    return model, make_solver(model, matrix)


def plain(model, matrix, weights):
    """The observed rate, ‖C‖ and Ω/Ω_max by the plain physics."""
    shape = MassFunction(model.bins, np.asarray(weights))
    omega = model.observables.omega_gw.total(shape, model.rate) / model.settings.background.limit
    rate = model.observables.observed_rate.total(shape, model.rate)
    return rate, constraint_norm(matrix, shape.weights), omega


def random_weights(generator, bins, problem):
    """Weights over many decades, with some bins empty."""
    weights = 10 ** generator.uniform(-generator.uniform(0, 12), 0, len(bins))
    return problem.rescale(
        bins, weights * (generator.random(len(bins)) < generator.uniform(0.2, 1.2))
    )
