"""Faults that ordinary files, objects and terminals showed."""

import json
import os
import pickle
import re
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import norm
from support import PBHBOUNDS, close, needs_data

import pbh_prospects as pbh
from pbh_prospects.inputs.config.observatories import OBSERVATORIES
from pbh_prospects.inputs.config.settings import RATE_MODELS
from pbh_prospects.inputs.model import Model
from pbh_prospects.library.detector import model_with
from pbh_prospects.physics.constraints.search_fits import BUILT_IN_SEARCHES

CASES = Path(__file__).with_name("cases")
BINS = Model(pbh.Settings()).bins
MASS = np.geomspace(0.01, 10, 30)
DENSITY = 0.004 * norm.pdf(np.log(MASS), np.log(0.3), 0.5)


@pytest.fixture
def saved(tmp_path):
    def path_of(text):
        (tmp_path / "t.txt").write_text(text)
        return tmp_path / "t.txt"

    return path_of


@pytest.fixture
def answer(command):
    def run(*arguments):
        status, out, errors = command(*arguments, "--json")
        assert status == 0, errors
        return json.loads(out), errors

    return run


def test_a_peak_with_few_rows_keeps_its_mass(answer):
    shape = ("--file", CASES / "coarse_peak.txt", "--density", "per-log-mass")
    found, errors = answer("rate", *shape, "--config", "current")
    assert (found["f_pbh"], found["allowed"], errors) == (close(0.004, 1e-3), False, "")


def test_rows_that_cannot_settle_the_integral_say_so():
    with pytest.warns(pbh.Notice, match="too few rows.*per-bin"):
        pbh.Shape.table([0.1, 0.2, 0.4, 0.8, 1.6], [1e-6, 1e-6, 1e-3, 1e-6, 1e-6], "per-log-mass")


def test_per_cent_before_a_remark(answer):
    peak = ("rate", "--monochromatic", 0.5, "--f-pbh", 0.003, "--config", "current")
    found, _ = answer(*peak, "--add-bound", CASES / "percent_with_remark.txt")
    assert found["shares"]["percent_with_remark"] == close(1.2, 1e-6) and not found["allowed"]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "label, f_max",
    [
        *((label, 0.005) for label in ("percent_f", "f in % of DM", "f_O3_pct", "f [%] (95% CL)")),
        *((label, 0.5) for label in ("f_90%", "f (95 per cent CL)", "f_95th_percentile")),
    ],
)
def test_per_cent_anywhere_but_in_a_confidence_level(saved, label, f_max):
    assert pbh.bound(saved(f"mass\t{label}\n0.1\t0.9\n1\t0.5\n")).f_max(1) == close(f_max, 1e-9)


def test_per_cent_in_the_prose_gets_a_notice(saved):
    with pytest.warns(pbh.Notice, match="speaks of per cent"):
        pbh.bound(saved("# Limits are in per cent.\n# mass f\n0.1 0.9\n1 0.5\n"))


@pytest.mark.parametrize(
    "text",
    [
        "0.1 90%\n1 40.5% # 95% CL\n",
        "mass,f [%]\n0.1,90%\n1,4.05e1%\n",
        'mass;f_90\n0,1;"90 %"\n1;"40,5\u00a0%"\n',
        "mass,f,error\n0.1,0.9,10%\n1,0.405,20%\n",
    ],
)
def test_cells_in_per_cent(saved, text):
    assert pbh.bound(saved(text)).f_max(1) == close(0.405, 1e-9)


@pytest.mark.parametrize(
    "text, cause",
    [
        ("0.1 90%\n1 0.4\n", "line 2: column 2 has no % here"),
        ("0.1,90%,checked\n1,40%,checked\n", "line 1: 'checked' is not a number"),
        ("10% 0.9\n20% 0.4\n", "the mass unit '%'"),
        ("m,f\n,0.9\n1,0.4\n2,0.5\n", "line 2: has 1 column"),
        ("m\tf\te\n0.1\t\t1\n1\t0.4\t1\n2\t0.5\t1\n", "line 2: has 2 column"),
        ("m,f,e\n0.1,,1\n1,0.4,1\n2,0.5,1\n", "line 2: '' is not a number"),
    ],
)
def test_the_row_at_fault_is_blamed(saved, text, cause):
    with pytest.raises(pbh.InputError, match=cause):
        pbh.bound(saved(text))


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


@needs_data
@pytest.mark.parametrize("added", ["OGLE", "OGLE:4", "Microlensing"])
def test_a_survey_counted_twice(answer, added):
    peak = ("rate", "--monochromatic", 0.05, "--f-pbh", 0.0025, "--config", "current")
    once, errors = answer(*peak, "--pbhbounds", PBHBOUNDS)
    assert once["constraint_norm"] == close(0.86, 0.01) and not errors
    _, errors = answer(*peak, "--pbhbounds", PBHBOUNDS, "--add-bound", added)
    assert re.search(f"{added} seems to hold the same survey as .*OGLE-2024", errors)


def test_a_survey_is_known_by_its_name_or_by_its_curve(answer, tmp_path):
    np.savetxt(tmp_path / "copy.txt", np.c_[MASS, 1.03 * pbh.bound("EROS").f_max(MASS)])
    np.savetxt(tmp_path / "other.txt", np.c_[MASS, 2 * pbh.bound("EROS").f_max(MASS)])
    listing = ("bounds", "--config", "current", "--add-bound")
    assert "same survey as EROS." in answer(*listing, tmp_path / "copy.txt")[1]
    assert "same survey as OGLE-2024." in answer(*listing, "OGLE-2024-relaxed")[1]
    assert not answer(*listing, tmp_path / "other.txt")[1]


def test_a_curve_below_the_band_is_reached_by_the_advice(command):
    peak = ("rate", "--monochromatic", 0.5, "--f-pbh", 0.001, "--config", "current")
    peak += ("--noise", CASES / "decihertz_asd.txt")
    status, _, errors = command(*peak)
    advice = re.search(r"--set \S+ --set \S+\d", errors)[0].split()
    assert status == 2 and advice[1::2] == ["detector.f_min=0.003", "detector.f_max=8"]
    in_space = command(*peak, *advice, "--set", "detector.mission_years=4", "--json")[1]
    assert json.loads(in_space)["observed_rate"] == close(3.5e4, 0.03)


def test_columns_by_name(tmp_path):
    h5py = pytest.importorskip("h5py")
    np.savez(tmp_path / "t.npz", mass=MASS, psi=DENSITY, sigma=0.5)
    with h5py.File(tmp_path / "t.h5", "w") as file, np.load(tmp_path / "t.npz") as archive:
        file["a/mass"], file["a/df"], file["both"] = MASS, DENSITY, np.c_[MASS, DENSITY]
        file["mass"], file["m"] = MASS, MASS * 1.98841e33
        file["m"].attrs["units"] = "g"
        forms = [(file[name], file["a/df"]) for name in ("mass", "a/mass", "m")]
        forms += [(whole, None) for whole in (file["a"], file["both"], archive)]
        forms += [({"psi": DENSITY, "mass [kg]": list(MASS * 1.98841e30)}, None)]
        for form in forms:
            shape = pbh.Shape.table(*form, "per-log-mass").on(BINS)
            in_window = np.diff(norm.cdf(np.log([0.1, 1]), np.log(0.3), 0.5)).item()
            assert (shape.f_pbh, shape.r_dp) == close((0.004, in_window), 1e-3)


def test_the_noise_objects_of_lal_and_bilby():
    import lal

    series = lal.CreateREAL8FrequencySeries("psd", 0, 4.0, 4.0, lal.SecondUnit, 600)
    frequency = 4.0 * np.arange(1, 601)
    series.data.data = psd = 1e-46 * (1 + (50 / frequency) ** 4)
    # bilby is too heavy to install for this; these are its documented attributes.
    bilby = SimpleNamespace(frequency_array=frequency, psd_array=psd, asd_array=np.sqrt(psd))
    forms = ((frequency, psd), series, bilby, {"frequency": frequency, "psd": psd})
    horizons = {model_with(None, form, None).noise.inspiral_horizon() for form in forms}
    assert len(horizons) == 1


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


def in_a_process(*arguments, stdout=subprocess.PIPE, **environment):
    usual = {key: value for key, value in os.environ.items() if key != "PYTHONUNBUFFERED"}
    line = [sys.executable, "-m", "pbh_prospects", *map(str, arguments)]
    return subprocess.run(line, stdout=stdout, stderr=subprocess.PIPE, env=usual | environment)


def test_the_help_names_every_choice_in_any_encoding():
    done = in_a_process("rate", "--help", PYTHONIOENCODING="latin-1", COLUMNS="1000")
    words = set(re.findall(r"[\w-]+", done.stdout.decode("latin-1")))
    assert {*RATE_MODELS, *BUILT_IN_SEARCHES, *OBSERVATORIES, "2020", "current"} <= words


def test_a_closed_pipe_is_silent_and_loses_no_file(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    curve = ("--monochromatic", 1, "--masses", 0.1, 1, "--points", 3, "--config", "current")
    done = in_a_process("limit", *curve, "--output", tmp_path / "out.txt", stdout=writer)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")
    assert np.loadtxt(tmp_path / "out.txt").shape == (3, 2)
