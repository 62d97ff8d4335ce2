"""An answer says which model it used, and which pairs each of its counts holds."""

import json
from pathlib import Path

import pytest
from support import close

import pbh_prospects as pbh

pytestmark = pytest.mark.filterwarnings("ignore::pbh_prospects.errors.Notice")
PEAK = pbh.Shape.monochromatic(0.5)
MY_RUN = Path(__file__).with_name("cases") / "my_run.yaml"


def test_the_model_of_2020_is_named_however_it_was_reached(tmp_path):
    (empty := tmp_path / "empty.yaml").write_text("")
    ways = [None, "paper", MY_RUN, empty, {"rate": {"scale": 0.5}}, pbh.Settings()]
    for settings in ways:
        found = pbh.rate(PEAK, 0.01, settings=settings)
        assert "model of 2020" in str(found.assumptions) and found.assumptions.model_of_2020
        assert found.allowed and "exclude it 2.22 times over" in found.notes[0]
    assert "model of 2020" in repr(pbh.limit(PEAK, 1, 1, settings=MY_RUN))
    back = pbh.rate(PEAK, 0.01, settings="current", model="chen_huang", bounds=pbh.bounds())
    assert "model of 2020" in str(back.assumptions) and "2.22 times over" in back.notes[0]


@pytest.mark.parametrize("given", [{"model": "hutsi_2021"}, {"bounds": ["EROS"]}])
def test_another_model_is_not_called_so(given):
    assert "of 2020" not in str(pbh.rate(PEAK, 0.01, settings=MY_RUN, **given).assumptions)


@pytest.mark.parametrize(
    "m0, f_pbh, detector, expected",
    [(1, 1e-3, "ET", 2521), (20, 3e-4, "O5", 25.74), (10, 0.005, "CE", 599_900)],
)
def test_all_masses_agree_with_a_separate_implementation(m0, f_pbh, detector, expected):
    found = pbh.rate(pbh.Shape.lognormal(m0, 0.5), f_pbh, settings="current", detector=detector)
    assert found.total_observed_rate == close(expected, 0.02)
    assert ("all masses give" in repr(found)) == (m0 > 1)


@pytest.mark.parametrize("settings", ["paper", "current"])
def test_all_masses_are_what_a_window_around_them_counts(settings):
    shape = pbh.Shape.peaks([0.05, 0.5, 8], [1, 2, 3])
    wide = [settings, {"bins": {"window_min": 0.01, "window_max": 100}}]
    found, whole = (pbh.rate(shape, 0.01, settings=each) for each in (settings, wide))
    assert found.total_observed_rate == close(whole.observed_rate, 1e-9)
    assert found.total_observed_rate > 1.01 * found.observed_rate
    assert ("too large for heavy pairs" in found._repr_html_()) == (settings == "paper")


def test_a_band_that_cuts_only_heavy_pairs_gets_a_notice():
    heavy, given = pbh.Shape.monochromatic(100), {"noise": "ET", "searches": []}
    found = pbh.rate(heavy, 1e-4, settings="current", **given)
    (notice,) = found.notices
    lower = pbh.rate(heavy, 1e-4, settings=["current", {"detector": {"f_min": 5}}], **given)
    assert "of all masses" in str(notice) and "--set detector.f_min=5" in notice.for_command_line
    assert f"{float(f'{lower.total_observed_rate:.3g}'):,g} a year" in str(notice)


def test_the_command_states_each_searchs_masses_threshold_and_sites(command):
    line = ["rate", "--monochromatic", 0.5, "--f-pbh", 0.001, "--config", "current"]
    line += ["--detector", "CE", "--add-search", "CE:holds=noise:years=1:f_min=5"]
    text, answer = command(*line)[1], json.loads(command(*line, "--json")[1])
    coverage = answer["assumptions"]["coverage"]
    assert list(coverage) == list(answer["expected"]) and all(c in text for c in coverage.values())
    assert all(words in coverage["CE"] for words in ("0.1 to 1", "SNR 8", "one L"))
    assert "all masses" in text and answer["total_observed_rate"] == answer["observed_rate"]
    assert any("--detector CE" in notice for notice in answer["notices"])


def test_the_thermal_history_reports_its_amplitude_and_cannot_slide():
    shape = pbh.Shape.thermal_history(0.97, 1e-3, 100, 1e-3)
    found = pbh.rate(shape, settings="current")
    assert found.as_json()["amplitude"] == close(0.01615, 0.005) and found.notes
    with pytest.raises(pbh.InputError, match="cannot slide"):
        pbh.limit(shape, 1, 10)
