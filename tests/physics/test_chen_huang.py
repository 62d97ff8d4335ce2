import numpy as np
import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st
from scipy import constants
from scipy.integrate import quad
from scipy.special import beta, gamma
from support import WINDOW, close, settings_with

from pbh_prospects.inputs.model import Model
from pbh_prospects.physics import shapes
from pbh_prospects.physics.mass_function import MassFunction
from pbh_prospects.physics.rates.chen_huang import j_function

CHEN_HUANG = Model(settings_with(rate={"torque": "chen_huang"}))


def merger_rate(model, shape):
    return model.observables_on(shape.bins).merger_rate.total(shape, model.rate)


def single(model, mass, f_pbh):
    return merger_rate(model, shapes.delta_peaks([mass], [f_pbh], WINDOW))


def test_cosmology(model):
    assert model.cosmology.age_today == close(reference.AGE_GYR * 1e9, 1e-4)
    assert model.cosmology.rho_m == close(reference.RHO_M, 1e-4)


def test_j_and_its_limits():
    assert j_function(np.array(list(reference.J))) == close(list(reference.J.values()), 1e-4)
    limits = [21 / 74 * beta(53 / 74, 58 / 74), gamma(58 / 21) * 1e6 ** (-58 / 21)]
    assert j_function(np.array([0, 1e6])) == close(limits, 1e-7)


@pytest.mark.parametrize("torque", ["paper", "chen_huang"])
@pytest.mark.parametrize("case", reference.BINNED)
def test_binned_reference(case, torque):
    model = Model(settings_with(rate={"torque": torque}))
    shape = MassFunction(model.bins, np.array([case[0].get(k, 0.0) for k in range(21)]))
    names = ("merger_rate", "observed_rate", "omega_gw")
    found = [getattr(model.observables, name).total(shape, model.rate) for name in names]
    assert found == close(case[1][torque], 0.005)


def test_both_slopes():
    for mass, slope in ((1e-10, -32 / 37), (1e45, -26 / 21)):
        ratio = single(CHEN_HUANG, 10 * mass, 0.01) / single(CHEN_HUANG, mass, 0.01)
        assert np.log10(ratio) == close(slope, 1e-3)


def test_closed_form_with_coefficient_3_9e6():
    """Chen & Huang (2018), with f their fraction of the matter, where κ is small."""
    masses, shares, f_pbh = np.array([1e-9, 3e-9]), np.array([0.7, 0.3]), 1e-3
    f, per_mass, total = 0.264 / 0.315 * f_pbh, shares / masses, 0.0
    for i, j in np.ndindex(2, 2):
        pair = min(per_mass[i], per_mass[j]) * (per_mass[i] + per_mass[j])
        total += pair * (masses[i] * masses[j]) ** (3 / 37) * (masses[i] + masses[j]) ** (36 / 37)
    expected = 3.9e6 * f**2 * (f**2 + 0.005**2) ** (-21 / 74) * total
    found = merger_rate(CHEN_HUANG, shapes.delta_peaks(masses, shares * f_pbh, WINDOW))
    assert found == close(expected, 0.03)


@pytest.mark.parametrize(
    "f_pbh, expected", [(1e-3, 52.9), (0.01, 3668), (0.1, 1.08e5), (1, 2.84e6)]
)
def test_against_black_holes_dark_dress(f_pbh, expected):
    assert single(CHEN_HUANG, 1, f_pbh) / 4 == close(expected, 0.04)


@given(st.floats(-3, 0), st.floats(-6, 0))
def test_scale_multiplies_and_more_black_holes_merge_more(model, log_mass, log_f):
    mass, f_pbh = 10**log_mass, 10**log_f
    rate = single(model, mass, f_pbh)
    assert single(Model(settings_with(rate={"scale": 0.1})), mass, f_pbh) == close(rate / 10, 1e-12)
    assert rate / 4 <= single(model, mass, f_pbh / 2) < rate


@pytest.mark.parametrize("masses, weights", [((0.2, 0.9), (0.3, 0.1)), ((0.5, 300.0), (0.1, 0.8))])
def test_integrating_dp_dt_in_x_gives_the_j_form(model, masses, weights):
    """The paper's equations as they stand, with μ corrected, in SI units."""
    sun, gpc, year = 1.98841e30, 1e9 * constants.parsec, constants.Julian_year
    q, t = 0.264 / 0.315, reference.AGE_GYR * 1e9 * year
    rho_eq = reference.RHO_M * sun / gpc**3 * 3403**3
    (m1, m2), (f1, f2) = sun * np.array(masses), q * np.array(weights)
    total, f_b = m1 + m2, f1 + f2
    mu = 2 * m1 * m2 * f_b / (total * (m2 * f1 + m1 * f2))
    x_bar_cubed = 3 * total / (8 * np.pi * rho_eq * f_b)
    neighbours = 4 * np.pi / 3 * mu * x_bar_cubed * rho_eq * (f1 / m1 + f2 / m2)

    def integrand(log_x):
        x = np.exp(log_x)
        axis = 0.1 * np.cbrt(x_bar_cubed) * x ** (4 / 3) / f_b
        j = (85 / 3 * constants.G**3 * t * m1 * m2 * total / (constants.c**5 * axis**4)) ** (1 / 7)
        gamma_x = j * 2 * f_b / (q * x)
        return x * np.exp(-x / mu * neighbours) * gamma_x**2 / (1 + gamma_x**2) ** 1.5

    dp_dt = quad(integrand, -30, 10, epsabs=0, limit=200)[0] / (7 * mu * t) * year
    expected = reference.RHO_M * sun * min(f1 / m1, f2 / m2) * dp_dt
    shape, age = shapes.delta_peaks(masses, weights, WINDOW), np.array([[t / year]])
    assert model.rate(shape, np.array([[0]]), np.array([[1]]), age).item() == close(expected, 2e-4)
