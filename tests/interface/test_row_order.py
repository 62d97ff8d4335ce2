"""Bounds whose rows are out of order."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import close

import pbh_prospects as pbh

CASES = Path(__file__).with_name("cases")
MASS = np.geomspace(0.01, 10, 30)


@pytest.mark.parametrize("name, mass, f_max", [("jitter", 0.01, 0.04), ("unsorted", 30, 0.00033)])
def test_a_bound_that_is_smooth_once_sorted(name, mass, f_max):
    with pytest.warns(pbh.Notice, match="sorted into place"):
        assert pbh.bound(CASES / f"bound_{name}.txt").f_max(mass) == close(f_max, 1e-9)


@given(st.permutations(range(len(MASS))))
def test_a_smooth_curve_in_any_order(order):
    f_max = 0.01 * (MASS + 0.1 / MASS)
    assert pbh.bound(MASS[order], f_max[order]).f_max(MASS) == close(f_max, 1e-9)


@pytest.mark.parametrize("height", [1.5, 30])
def test_a_closed_contour_is_still_refused(height):
    angle = np.linspace(0.1, 2 * np.pi, 40)
    with pytest.raises(pbh.InputError, match="closed contour"):
        pbh.bound(10 ** np.cos(angle), 0.01 * height ** (np.sin(angle) / 2))
