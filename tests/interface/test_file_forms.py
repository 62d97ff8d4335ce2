"""Small copies of faults that public files showed. Each is a clean file in another form."""

import json
import shlex
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import norm
from support import PBHBOUNDS, close, needs_data

CASES = Path(__file__).with_name("cases")
NOISE = "rate --monochromatic 0.5 --f-pbh 0.01 --noise "
SHAPE = "rate --density per-log-mass --file "
BOUND = "bounds --at 1 "
TWO_BOUNDS = (
    "rate --monochromatic 1 --f-pbh 0.02 --add-bound good_bound.txt"
    " --add-bound bound_grams_no_header.csv"
)
SAME_NOISE = (
    "good_noise.txt noise_characteristic.txt noise_four_columns.txt:4 noise_four_columns.txt:total"
    " noise_zero_below_cut.txt noise_inf_below_cut.txt noise_filter_rolloff.txt"
    " noise_repeated_row.txt noise.txt.gz"
)
SAME_SHAPE = (
    "good_shape.csv shape_jupiter.txt shape_scaled_unit.txt shape_kg.txt shape_log10_latex.csv"
    " shape_log10_bare.csv:log10=x:mass_unit=g shape_three_columns.txt:2"
    " shape_three_columns.txt:df_dlnm shape_pandas_index.csv shape_mathematica.dat"
)
SAME_BOUND = (
    "good_bound.txt bound_pandas_index.csv bound_pandas_index.csv:3 bound_two_rows.txt"
    " bound_two_points_swapped.csv bound_log10_header.txt bound_log10_axes.txt:log10=both"
)


@pytest.fixture
def run(command, monkeypatch):
    monkeypatch.chdir(CASES)

    def answer(line):
        status, out, errors = command(*shlex.split(line), "--json")
        return status, json.loads(out or "{}"), errors

    return answer


@pytest.mark.parametrize(
    "line, expected",
    [
        *((NOISE + name, {"observed_rate": 5.575}) for name in SAME_NOISE.split()),
        *((SHAPE + name, {"f_pbh": 0.00709, "r_dp": 0.825}) for name in SAME_SHAPE.split()),
        *((BOUND + name, {"f_max": 0.01}) for name in SAME_BOUND.split()),
        ("bounds bound_earth_masses.txt --at 3e-5", {"f_max": 0.01}),
        (TWO_BOUNDS + ":mass_unit=g", {"constraint_norm": 2.01}),
        (SHAPE + "shape_spike_on_floor.txt", {"f_pbh": 0.01}),
        ("rate --density per-mass --file shape_from_zero.txt", {"f_pbh": 0.00999}),
    ],
)
def test_the_right_value(run, line, expected):
    status, answer, _ = run(line)
    assert status == 0 and {key: answer[key] for key in expected} == close(expected, 1e-3)


def test_a_digitised_shape(run):
    _, answer, errors = run(SHAPE + "shape_digitised.csv")
    assert round(answer["f_pbh"], 4) == 0.0071 and "line 22: out of order" in errors


def test_empty_rows_past_the_range_of_masses(run):
    """The rows are of 0.004 exp(-ln²(m/0.5)/8), from 1e-30 to 30."""
    expected = 0.004 * 2 * np.sqrt(2 * np.pi) * norm.cdf(np.log(30 / 0.5) / 2)
    assert run(SHAPE + "shape_wide_grid.txt")[1]["f_pbh"] == close(expected, 1e-5)


@pytest.mark.parametrize(
    "line, status, cause",
    [
        (TWO_BOUNDS + " --bound-mass-unit g", 2, "good_bound.txt, line 2: the masses run from 5"),
        (BOUND + "bound_grams_no_header.csv", 2, "for grams"),
        (BOUND + "bound_beta.txt", 2, "β"),
        (BOUND + "bound_log10_axes.txt", 2, "logarithms to base 10, say so with FILE:log10=both"),
        (SHAPE + "shape_blackhawk_like.txt", 2, "a number density"),
        (SHAPE + "shape_three_columns.txt", 2, "(mass, df_dlnm, error); say which"),
        (NOISE + "noise_four_columns.txt:sum", 2, "the header names freq, low, high, total"),
        (NOISE + "good_noise.txt:colum=2", 2, "has no option 'colum'"),
        (SHAPE + "shape_log10_bare.csv", 0, "logarithms of grams"),
        (SHAPE + "shape_light_grams.txt", 0, "if these are grams"),
    ],
)
def test_the_cause_is_named(run, line, status, cause):
    found, _, errors = run(line)
    assert found == status and cause in errors


@pytest.mark.parametrize(
    "line",
    [
        "rate --monochromatic 8 --f-pbh 0.004 --add-bound bound_stops_falling.txt",
        pytest.param(
            f"rate --monochromatic 0.5 --f-pbh 0.01 --pbhbounds {PBHBOUNDS} --add-bound X-ray",
            marks=needs_data,
        ),
    ],
)
def test_a_bound_far_past_its_data_excludes_nothing(run, line):
    _, answer, errors = run(line)
    assert answer["allowed"] and not errors
