import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import norm
from support import WINDOW, close

from pbh_prospects.physics import shapes
from pbh_prospects.physics.joined_rows import JoinedRows


def joined(log_mass, values):
    return JoinedRows(np.exp(np.asarray(log_mass, float)), np.asarray(values, float))


@given(st.floats(0.02, 2), st.floats(0, 1), st.floats(0.2, 1.5), st.sampled_from([None, 0, 1e-30]))
def test_a_lognormal_keeps_its_mass_at_one_row_in_one_and_a_half_sigma(sigma, phase, gap, floor):
    u = np.arange(-8 + phase * gap, 8, gap)
    values = norm.pdf(u) if floor is None else np.where(np.abs(u) < 4.6, norm.pdf(u), floor)
    rows = joined(np.log(0.5) + sigma * u, values / sigma)
    shape = shapes.interpolated(rows, WINDOW)
    assert shape.f_pbh == close(1, 0.01) and rows.doubt()[0] < 0.02
    in_window = np.diff(norm.cdf(np.log(WINDOW), np.log(0.5), sigma)).item()
    assert shape.r_dp == close(in_window, 0.01)


@pytest.mark.parametrize("floor", [0, 1e-30, 1e-4, 0.05, 0.7])
@pytest.mark.parametrize("plateau", [1, 2, 3, 6])
def test_nothing_overshoots_at_a_step_or_a_floor(floor, plateau):
    values = [floor] * 2 + [1] * plateau + [floor] * 2
    rows = joined(np.arange(len(values)), values)
    curve = rows(np.geomspace(rows.mass[0], rows.mass[-1], 1000))
    assert floor * (1 - 1e-9) <= curve.min() and curve.max() <= 1 + 1e-9
    assert rows.doubt()[0] > 0.02  # each step may lie anywhere in its gap


@given(st.integers(0, 10**6))
def test_rows_that_only_rise_give_a_curve_that_only_rises(seed):
    generator = np.random.default_rng(seed)
    log_mass, log_value = np.cumsum(10 ** generator.uniform(-2, 0.5, (2, 12)), axis=1)
    rows = joined(log_mass, np.exp(log_value))
    curve = rows(np.geomspace(rows.mass[1], rows.mass[-2], 3000))
    assert (np.diff(curve) > -1e-12 * curve[1:]).all()
    assert rows(rows.mass) == close(np.exp(log_value), 1e-9)


def test_a_broken_power_law_and_a_histograms_outline_stay_straight():
    x, between = np.arange(-3.0, 4), np.linspace(-3, 3, 61)
    assert joined(x, np.exp(-np.abs(x)))(np.exp(between)) == close(np.exp(-np.abs(between)), 1e-9)
    outline = joined([0, 1, 1 + 1e-9, 2, 2 + 1e-9, 3], [1, 1, 5, 5, 2, 2])
    assert outline(np.exp([0.5, 1.5, 2.5, 3.5])) == close([1, 5, 2, 0], 1e-9)
    assert outline.doubt()[0] < 1e-6
