"""A lognormal that is placed by the peak of its number density."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import close

import pbh_prospects as pbh
from pbh_prospects.inputs.model import Model

BINS = Model(pbh.Settings()).bins


@given(st.floats(-2, 2), st.floats(0.05, 2))
def test_a_lognormal_by_number_has_its_numbers_centred_on_its_position(log_m_c, sigma):
    shape = pbh.Shape.lognormal_by_number(1, sigma).at(10**log_m_c).on(BINS)
    mass, number = shape.bins.mass, shape.weights / shape.bins.mass
    assert np.average(np.log10(mass), weights=number) == pytest.approx(log_m_c, abs=1e-3)


def test_limit_slides_a_lognormal_by_its_number(answer):
    def limit(flag, mass):
        return answer("limit", flag, 1, 0.5, "--masses", mass, mass, "--config", "current")[0]

    by_number, by_mass = limit("--lognormal-by-number", 0.5), limit("--lognormal", 0.5 * np.e**0.25)
    assert (by_number["position"], by_number["mass"]) == ("m_c", [0.5])
    assert by_number["max_f_pbh"] == close(by_mass["max_f_pbh"], 1e-6)
