"""A column is not taken for what its header does not say."""

from pathlib import Path

import pytest
from support import close

import pbh_prospects as pbh

CASES = Path(__file__).with_name("cases")
ROWS = "0.1 0.2\n1 0.01\n3 0.3\n"


@pytest.mark.parametrize(
    "label, quantity",
    [
        ("k", "a wavenumber"),
        ("log10(k)", "a wavenumber"),
        ("z", "a redshift"),
        ("T", "a temperature"),
        ("sigma", "a width"),
        ("M_tot [Msun]", "a total mass"),
        ("chirp_mass", "a chirp mass"),
        ("Mchirp/Msun", "a chirp mass"),
        ("frequency", "a frequency"),
    ],
)
def test_another_quantity_is_no_mass(saved, label, quantity):
    path = saved(f"{label},f_max\n{ROWS.replace(' ', ',')}")
    for read in (pbh.bound, lambda path: pbh.Shape.file(path, "per-bin")):
        with pytest.raises(pbh.InputError, match=f"{quantity}; .*x_column=1"):
            read(path)


@pytest.mark.filterwarnings("error")
def test_the_option_overrules_the_header(saved):
    assert pbh.bound(saved(f"# z f_max\n{ROWS}"), x_column=1).f_max(1) == close(0.01, 1e-9)


def test_a_horizon_mass_is_read_with_a_notice(saved):
    with pytest.warns(pbh.Notice, match="horizon mass"):
        assert pbh.bound(saved(f"# M_H f_max\n{ROWS}")).f_max(1) == close(0.01, 1e-9)


def test_a_mass_is_no_frequency(saved, command):
    noise = saved("# mass strain\n10 1e-22\n2048 1e-23\n")
    status, _, errors = command("rate", "--monochromatic", 1, "--f-pbh", 0.1, "--noise", noise)
    assert status == 2 and "needs the frequency" in errors


def test_a_bound_above_one_everywhere_may_be_inverted(answer):
    peak = ("rate", "--monochromatic", 0.5, "--f-pbh", 0.1, "--config", "current", "--bound")
    notices = answer(*peak, CASES / "inverse_bound.txt")[1]
    assert all(words in notices for words in ("above 1 at every mass", "1/f_max", "per cent"))
    assert not answer(*peak, f"{CASES / 'inverse_bound.txt'}:holds=f_max")[1]
