import json

import numpy as np
import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import gamma as gamma_function
from scipy.stats import gengamma, norm, skewnorm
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


def moment(shape, power):
    return np.average(shape.bins.mass**power, weights=shape.weights)


@given(st.floats(-3, 3), st.floats(1.5, 20), st.floats(0.5, 20))
def test_critical_collapse_has_the_moments_of_a_gamma_distribution(log_m, alpha, beta):
    shape = shapes.critical_collapse(10**log_m, alpha, beta, 1e-25, WINDOW)
    for power in (-1, 1, 2):
        ratio = gamma_function((alpha + 1 + power) / beta) / gamma_function((alpha + 1) / beta)
        assert moment(shape, power) == close(10 ** (log_m * power) * ratio, 1e-4)


@pytest.mark.parametrize("alpha, beta", [(-0.5, 1), (0, 1), (2.85, 2.85), (-0.8, 100), (100, 100)])
def test_critical_collapse_in_the_window(alpha, beta):
    expected = np.diff(gengamma.cdf(WINDOW, (alpha + 1) / beta, beta, scale=0.9)).item()
    found = pbh.rate(pbh.Shape.critical_collapse(0.9, alpha, beta), 1e-3)
    assert found.r_dp == close(expected, 1e-3)


def test_evaporation_feels_the_tail_of_critical_collapse():
    steep = pbh.bound([1e-25, 1e-13], [1e-30, 1e6])  # (m/1e-15)³
    found = pbh.rate(pbh.Shape.critical_collapse(1e-14, 2.85, 2.85), 1, bounds=[steep])
    expected = 1e-3 * gamma_function(0.85 / 2.85) / gamma_function(3.85 / 2.85)
    assert found.constraint_norm == close(expected, 1e-4)


@given(st.floats(-3, 3), st.floats(0.05, 2), st.floats(-20, 20))
def test_the_skew_lognormal_has_the_moments_of_a_skew_normal(log_m0, sigma, alpha):
    shape = shapes.lognormal(10**log_m0, sigma, 1, WINDOW, alpha)
    delta = alpha / np.hypot(1, alpha)
    for power in (-1, 1, 2):
        spread = 2 * np.exp((power * sigma) ** 2 / 2) * norm.cdf(delta * power * sigma)
        assert moment(shape, power) == close(10 ** (log_m0 * power) * spread, 1e-4)


def test_the_flags_of_both_shapes(command):
    def r_dp(*shape):
        return json.loads(command("rate", *shape, "--f-pbh", 0.01, "--json")[1])["r_dp"]

    skew = np.diff(skewnorm.cdf(np.log(WINDOW), -3, np.log(2), 1.5)).item()
    assert r_dp("--skew-lognormal", 2, 1.5, -3) == close(skew, 1e-4)
    assert r_dp("--critical-collapse", 0.5, 1, 2) == close(np.exp(-0.04) - np.exp(-4), 1e-4)
