import numpy as np
import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import norm
from support import WINDOW, close

import pbh_prospects as pbh
from pbh_prospects.physics import shapes


@pytest.mark.parametrize("key, expected", reference.LOGNORMAL.items())
def test_lognormal_reference(key, expected):
    found = pbh.rate(pbh.Shape.lognormal(*key[1:]), key[0])
    assert (found.merger_rate, found.observed_rate, found.omega_gw) == close(expected[:3], 0.005)
    assert found.constraint_norm == close(expected[3], 0.05)


@given(st.floats(-2, 1), st.floats(0.2, 3))
def test_binning_keeps_the_lognormals_share_of_the_window(log_m0, sigma):
    binned = shapes.coarsened(shapes.lognormal(10**log_m0, sigma, 0.3, WINDOW))
    expected = np.diff(norm.cdf(np.log(WINDOW), log_m0 * np.log(10), sigma)).item()
    assert binned.f_pbh == close(0.3, 1e-12)
    assert binned.r_dp == pytest.approx(expected, rel=1e-4, abs=1e-12)


@pytest.mark.parametrize("gamma", [-1.5, -0.5, 1.0])
def test_power_law_share_of_the_window(gamma):
    expected = (1 - 0.1**gamma) / (30**gamma - 0.02**gamma)
    assert shapes.power_law(gamma, 0.02, 30, 1, WINDOW).r_dp == close(expected, 1e-6)


@pytest.mark.parametrize(
    "fine",
    [
        shapes.lognormal(0.3, 0.05, 1, WINDOW),
        shapes.lognormal(5, 2, 0.1, WINDOW),
        shapes.lognormal(0.1, 4, 0.01, WINDOW),
        shapes.power_law(-0.5, 1e-3, 1e3, 0.5, WINDOW),
    ],
)
def test_twice_the_bins_change_little(model, fine):
    def values(resolution):
        binned = shapes.coarsened(fine, resolution)
        on = model.observables_on(binned.bins)
        return [
            each.total(binned, model.rate)
            for each in (on.observed_rate, on.omega_gw, on.merger_rate)
        ]

    # The error is of second order, so this difference is three quarters of it.
    assert values(1) == close(values(2), 0.75 * 0.005)


def test_a_narrow_lognormal_has_the_closed_form_limit():
    narrow = pbh.rate(pbh.Shape.lognormal(0.5, 1e-3), 1e-4)
    single = pbh.rate(pbh.Shape.monochromatic(0.5), 1e-4)
    assert narrow.constraint_norm == close(single.constraint_norm, 1e-4)
    # Σ min(p_i, p_j)(p_i + p_j) is 2 for one peak. For a Gaussian of any width it is
    # 1 + ∫∫ min(p, p')² = 1 + 4 ∫ |x| p² dx = 1 + 2/π.
    assert narrow.merger_rate == close(single.merger_rate * (1 + 2 / np.pi) / 2, 0.005)
