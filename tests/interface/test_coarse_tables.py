"""A mass function with few rows."""

from pathlib import Path

import pytest
from support import close

import pbh_prospects as pbh

CASES = Path(__file__).with_name("cases")


def test_a_peak_with_few_rows_keeps_its_mass(answer):
    shape = ("--file", CASES / "coarse_peak.txt", "--density", "per-log-mass")
    found, errors = answer("rate", *shape, "--config", "current")
    assert (found["f_pbh"], found["allowed"], errors) == (close(0.004, 1e-3), False, "")


def test_rows_that_cannot_settle_the_integral_say_so():
    with pytest.warns(pbh.Notice, match="too few rows.*per-bin"):
        pbh.Shape.table([0.1, 0.2, 0.4, 0.8, 1.6], [1e-6, 1e-6, 1e-3, 1e-6, 1e-6], "per-log-mass")
