"""What a pool of processes must be able to pass around."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import norm

import pbh_prospects as pbh
from pbh_prospects.inputs.model import Model

CASES = Path(__file__).with_name("cases")
BINS = Model(pbh.Settings()).bins
MASS = np.geomspace(0.01, 10, 30)
DENSITY = 0.004 * norm.pdf(np.log(MASS), np.log(0.3), 0.5)


@pytest.mark.parametrize(
    "shape",
    [
        pbh.Shape.peaks([0.3, 2], [1, 3]),
        pbh.Shape.lognormal(0.3, 0.5),
        pbh.Shape.lognormal_by_number(0.3, 0.5),
        pbh.Shape.skew_lognormal(0.3, 0.5, 2),
        pbh.Shape.critical_collapse(0.3, 2, 2),
        pbh.Shape.power_law(-0.5, 0.01, 10),
        pbh.Shape.table(MASS, DENSITY, "per-log-mass"),
        pbh.Shape.table(MASS, DENSITY, "per-bin"),
    ],
)
def test_a_shape_pickles_wherever_it_lies(shape):
    for each in (shape, shape.at(2)):
        copy = pickle.loads(pickle.dumps(each))
        assert np.array_equal(copy.on(BINS).weights, each.on(BINS).weights)
        assert copy.at(5).name == each.at(5).name


def test_bounds_and_searches_pickle():
    for bound in (*pbh.bounds("current"), pbh.bound([0.1, 1], [0.1, 0.1]), pbh.bound((1, 2), abs)):
        assert np.array_equal(pickle.loads(pickle.dumps(bound)).f_max(MASS), bound.f_max(MASS))
    use = [f"{CASES / 'search.txt'}:holds=rate90", "O3:holds=noise:years=1"]
    searches = Model(pbh.load_settings({"searches": {"use": use}})).searches
    assert [s.covers for s in pickle.loads(pickle.dumps(searches))] == [s.covers for s in searches]
