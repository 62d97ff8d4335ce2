"""Units, logarithms and other quantities, as headers state them."""

import re
import subprocess
import sys

import numpy as np
import pytest
from astropy import units
from astropy.table import Table
from hypothesis import given
from hypothesis import strategies as st
from support import close

import pbh_prospects as pbh

pytestmark = pytest.mark.filterwarnings("error::pbh_prospects.errors.Notice")

# One solar mass in each unit, from the IAU's nominal values.
GRAMS, EARTHS, JUPITERS = 1.98841e33, 332946.0, 1047.566
MASS, F_MAX = np.array([0.01, 1, 100]), np.array([0.5, 0.01, 0.5])
IN_UNITS = {
    1: [
        "mass f",
        "# M_PBH [M_sun], f_PBH (95%)",
        r"$M\,[M_\odot]$,$f_{\rm max}$",
        "M/M☉\tf",
        "M (source frame), f [95% CL]",
        "# Mass function (lognormal), sigma = 0.5",
        "# HSC (Niikura), 2019",
        "# HSC [1701.02151] limit",
        "# for M = 1e15 g, beta = 1",
        "# converted from masses in grams\n# mass [Msun]  f",
        "# log-spaced masses",
        "# mass, log-normal limit",
    ],
    GRAMS: [
        "M/g f",
        "mass in g, f",
        "# mass in grams  f",
        "# masses are given in grams\n# m f",
        "# mass unit: g",
        "# units: g",
        "mass f\ng -",
        "mass,f\n[g],[-]",
        "# Column 1: mass [g]\n# Column 2: f",
        '"PBH mass (g)";"f"',
        "# mass [g] f\n# generated 2024",
        "x (g), y",
    ],
    GRAMS / 1e3: ["mass [kg] f", "mass_kg,f", "MassKg,f", "# Masses in kilograms"],
    GRAMS / 1e15: [
        "M [10^15 g] f",
        "M [1e15g] f",
        "M/(10^{15} g), f",
        "M/1e15 g  f",
        r"$M/10^{15}\,\mathrm{g}$,$f$",
        "mass (10¹⁵ g);f",
        "M [10**12 kg] f",
        "mass_1e15g f",
        "# M in units of 10^15 g",
        "# mass in 1e15 g, f",
    ],
    GRAMS / 2e15: ["M [2 x 10^15 g] f"],
    1e12: ["M [1e-12 Msun] f", r"M [$10^{-12} M_\odot$] f"],
    EARTHS: [
        "mass (Earth masses), f",
        r"M [$M_\oplus$] f",
        "M/M⊕ f",
        "M [M_E] f",
        "mass_earth,f",
        "Mearth f",
        "# masses in Earth masses",
        "mass [earthMass] f",
    ],
    JUPITERS: ["M [MJ] f", "M (M_Jup) f", "mass_Mjup f", "# mass in Jupiter masses"],
    GRAMS / 1e6: ["mass [t] f"],
}


def saved(folder, header, *columns):
    path = folder / "table.txt"
    np.savetxt(path, np.transpose(columns), header=header, comments="", encoding="utf-8")
    return path


@pytest.mark.parametrize("header, sun", [(h, sun) for sun, all in IN_UNITS.items() for h in all])
def test_mass_units(tmp_path, header, sun):
    found = pbh.bound(saved(tmp_path, header, MASS * sun, F_MAX))
    assert found.data_range == close((0.01, 100), 1e-5)


@given(st.integers(-20, 30), st.sampled_from(["1e{} {}", "10^{} {}", "10^{{{}}}{}"]))
def test_any_power_of_ten_as_an_option(power, form):
    found = pbh.bound(MASS * GRAMS / 10.0**power, F_MAX, mass_unit=form.format(power, "g"))
    assert found.data_range == close((0.01, 100), 1e-5)


@pytest.mark.parametrize(
    "header, x, y",
    [
        ("log10(M) f", np.log10(MASS), F_MAX),
        ("log10_mass log10_f", np.log10(MASS), np.log10(F_MAX)),
        ("# log10 M [g]  log10 f_max", np.log10(MASS * GRAMS), np.log10(F_MAX)),
        ("log10(M [kg]),f", np.log10(MASS * GRAMS / 1e3), F_MAX),
        ("lg(M/M_earth) f", np.log10(MASS * EARTHS), F_MAX),
        ("mass_log10,f", np.log10(MASS), F_MAX),
        ("M [log10 g], f", np.log10(MASS * GRAMS), F_MAX),
        ("M [dex(g)], f", np.log10(MASS * GRAMS), F_MAX),
        ("lnM lnf", np.log(MASS), np.log(F_MAX)),
        ("mass log₁₀(f)", MASS, np.log10(F_MAX)),
        ("mass, f [%]", MASS, 100 * F_MAX),
        ("mass, f_max (per cent)", MASS, 100 * F_MAX),
        ("mass, f [1e-3]", MASS, 1e3 * F_MAX),
        ("f_max mass[g]", F_MAX, MASS * GRAMS),
    ],
)
def test_logarithms_and_the_values_unit(tmp_path, header, x, y):
    assert pbh.bound(saved(tmp_path, header, x, y)).f_max(MASS) == close(F_MAX, 1e-4)


@pytest.mark.parametrize(
    "header, cause",
    [
        ("mass [GeV] f", "'GeV' is not understood"),
        ("M/M_Pl f", "'M_Pl' is not understood"),
        ("mass (lunar masses), f", "'lunar masses' is not understood"),
        ("mass_planck f", "'planck' is not understood"),
        ("# masses in Planck units", "'Planck units' is not understood"),
        ("# M in units of the horizon mass\n# from our code", "is not understood"),
        ("M [g] x 1e15, f", "is not understood"),
        ("# All masses in g\n# All masses in kg", "as g and kg"),
        ("mass, f [ppt]", "'f [ppt]' is not understood"),
        ("mass, f x 1e3", "is not understood"),
        ("logM f", "base 10 or e"),
        ("M beta'", "β"),
        (r"$M$,$\log_{10}\beta(M)$", "β"),
        ("# Limits on β from evaporation", "β"),
        ("M, n [Mpc^-3]", "a number density"),
        ("M dn/dM", "a number density"),
    ],
)
def test_what_is_not_understood_is_refused(tmp_path, header, cause):
    path = saved(tmp_path, header, MASS, F_MAX)
    with pytest.raises(pbh.InputError, match=r"table\.txt.*" + re.escape(cause)):
        pbh.bound(path)
    with pytest.raises(pbh.InputError, match=r"table\.txt.*" + re.escape(cause)):
        pbh.Shape.file(path, "per-mass")


def test_a_limit_that_looks_like_beta(tmp_path):
    path = saved(tmp_path, "", MASS, F_MAX * 1e-8)
    with pytest.warns(pbh.Notice, match="as a limit on β would be"):
        pbh.bound(path)
    assert pbh.bound(f"{path}:holds=f_max").f_max(1) == close(1e-10, 1e-9)


@pytest.mark.parametrize("delimiter", [" ", ","])
def test_ecsv_with_a_density_per_another_unit(tmp_path, delimiter):
    mass = ([0.5, 2] * units.Msun).to(units.Mjup)
    table = Table({"m": mass, "psi": ([0.01, 0.01] / units.Msun).to(1 / units.g)})
    table.write(tmp_path / "t.ecsv", delimiter=delimiter)
    found = pbh.rate(pbh.Shape.file(tmp_path / "t.ecsv", "per-mass"))
    assert (found.f_pbh, found.r_dp) == close((0.015, 1 / 3), 1e-6)
    with pytest.raises(pbh.InputError, match="are per-mass, not per-bin"):
        pbh.Shape.file(tmp_path / "t.ecsv", "per-bin")


def test_a_header_that_contradicts_the_density(tmp_path):
    with pytest.warns(pbh.Notice, match="which is per-log10-mass; per-mass is used"):
        pbh.Shape.file(saved(tmp_path, "M df/dlog10M", [1, 2], [1, 1]), "per-mass")


FREQUENCY = np.geomspace(8, 3000, 300)
ASD = 4e-24 * np.sqrt(1 + (40 / FREQUENCY) ** 4 + (FREQUENCY / 500) ** 2)
CHARACTERISTIC = ASD * np.sqrt(FREQUENCY)


def heard(noise):
    return pbh.rate(pbh.Shape.monochromatic(0.5), 0.01, noise=noise).observed_rate


@pytest.mark.parametrize(
    "header, options, x, y",
    [
        ("f [kHz]  ASD [1/sqrt(Hz)]", "", FREQUENCY / 1e3, ASD),
        ("freq_mHz,PSD [strain^2/Hz]", "", FREQUENCY * 1e3, ASD**2),
        ("f (Hz), strain [Hz^-1/2]", "", FREQUENCY, ASD),
        ("f, ASD [1e-23 / Hz(1/2)]", "", FREQUENCY, ASD * 1e23),
        ("", ":frequency_unit=kHz", FREQUENCY / 1e3, ASD),
        ("f h_c", "", FREQUENCY, CHARACTERISTIC),
        ("f sqrt(f*S_n)", "", FREQUENCY, CHARACTERISTIC),
        ("# Characteristic strain of our detector", "", FREQUENCY, CHARACTERISTIC),
        ("# from characteristic strain\nf ASD", "", FREQUENCY, ASD),
        ("", ":holds=characteristic", FREQUENCY, CHARACTERISTIC),
        ("log10(f/Hz) log10(h_c)", "", np.log10(FREQUENCY), np.log10(CHARACTERISTIC)),
        ("", ":log10=y", FREQUENCY, np.log10(ASD**2)),
        ("ASD frequency", "", ASD, FREQUENCY),
    ],
)
def test_noise(tmp_path, header, options, x, y):
    assert heard(f"{saved(tmp_path, header, x, y)}{options}") == close(
        heard((FREQUENCY, ASD)), 1e-9
    )


@pytest.mark.parametrize(
    "header, x, y, cause",
    [
        ("f, noise [m/sqrt(Hz)]", FREQUENCY, ASD * 4e3, "is not understood as a strain"),
        ("f [rpm], ASD", FREQUENCY, ASD, "'rpm' is not understood"),
        ("# characteristic strain and ASD of ours", FREQUENCY, ASD, "say which"),
        ("", FREQUENCY, np.log10(ASD), "log10=y"),
        ("", np.log10(FREQUENCY), ASD, "logarithms or kHz"),
    ],
)
def test_noise_that_is_refused(tmp_path, header, x, y, cause):
    with pytest.raises(pbh.InputError, match=cause):
        heard(saved(tmp_path, header, x, y))


@pytest.mark.parametrize("scale", [1e-3, 4e3])
def test_an_absurd_horizon(scale):
    with pytest.warns(pbh.Notice) as notices:  # so far out, the volume gets one too
        heard((FREQUENCY, ASD * scale))
    assert "gives a horizon of" in str(notices[0].message)


CHIRP = np.geomspace(0.1, 2, 12)
VT = 5e-3 * CHIRP**2.5


def expected_events(name):
    found = pbh.rate(pbh.Shape.monochromatic(0.5), 0.01, searches=[name])
    return found.expected["table"] / found.merger_rate


@pytest.mark.parametrize(
    "header, options, columns",
    [
        ("Mc [M_jup]  VT [Mpc^3 yr]", "vt", (CHIRP * JUPITERS, VT * 1e9)),
        ("chirp mass (kg), R90 (Mpc^-3 yr^-1)", "rate90", (CHIRP * GRAMS / 1e3, 2.302585e-9 / VT)),
        ("mchirp,R90 [1/Gpc^3/yr]", "rate90", (CHIRP, 2.302585 / VT)),
        ("log10(Mc) log10(VT)", "vt", (np.log10(CHIRP), np.log10(VT))),
        ("", "vt:mass_unit=g:log10=y", (CHIRP * GRAMS, np.log10(VT))),
        (",Mc,VT", "vt", (np.arange(12), CHIRP, VT)),
        ("Mc R90 VT", "vt:VT", (CHIRP, 2.3 / VT, VT)),
    ],
)
def test_searches(tmp_path, header, options, columns):
    found = expected_events(f"{saved(tmp_path, header, *columns)}:holds={options}")
    assert found == close(5e-3 * (0.5 / 2**0.2) ** 2.5, 1e-4)


@pytest.mark.parametrize(
    "header, columns, cause",
    [
        ("Mc R90", (CHIRP, VT), "holds rate90"),
        ("Mc, range [Mpc]", (CHIRP, VT), "is not understood"),
        ("M_total VT", (CHIRP, VT), "needs the chirp mass"),
        ("m1 m2 VT", (CHIRP, CHIRP, VT), "masses: components"),
        ("", (CHIRP * GRAMS, VT), "for grams"),
        ("", (np.log10(CHIRP), np.log10(VT)), "log10=both"),
    ],
)
def test_searches_that_are_refused(tmp_path, header, columns, cause):
    with pytest.raises(pbh.InputError, match=cause):
        expected_events(f"{saved(tmp_path, header, *columns)}:holds=vt")


def test_common_units_do_not_import_astropy(tmp_path):
    path = saved(tmp_path, "M [10^15 g], f [%]", MASS, F_MAX)
    code = (
        f"import sys, pbh_prospects as p; p.bound({str(path)!r}); print('astropy' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"
