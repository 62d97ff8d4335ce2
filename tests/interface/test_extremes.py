"""`extremes` says no more than was proven."""

import json
import re

import pytest
import reference_today
from support import close

import pbh_prospects as pbh

TODAY = ("--config", "current")


def test_on_bins_each_proof_names_its_masses(command):
    out = command("extremes", "--r-dp", 1, "--f-pbh", 0.01)[1]
    proofs = [line for line in out.splitlines() if "proven" in line]
    assert len(proofs) == 2 and all("on these 21 masses" in line for line in proofs)
    assert "--config current" in out


def test_on_the_lattice_the_maximum_is_only_the_best_found(command):
    arguments = ("extremes", "--r-dp", 0.004, "--f-pbh", 1, *TODAY)
    out, answer = command(*arguments)[1], json.loads(command(*arguments, "--json")[1])
    rates = [answer[sense]["rate"] for sense in ("min", "max")]
    assert rates == close(reference_today.OPTIMA[0.004, 1], 0.03)
    assert [answer[sense]["status"] for sense in ("min", "max")] == ["proven", "open"]
    assert "best found" in out and "nothing above" not in out
    assert (
        rates[0] / 1.101
        < float(re.search(r"nothing below (\S+)", out)[1])
        <= answer["min"]["bound"]
    )
    assert out.index("2.0002") < out.index("proven")


@pytest.mark.filterwarnings("ignore::pbh_prospects.Notice")
def test_the_printed_peaks_give_the_same_answer_in_rate(command):
    answer = json.loads(command("extremes", "--r-dp", 0.001, "--f-pbh", 1, *TODAY, "--json")[1])
    for sense in ("min", "max"):
        pairs = zip(answer["bins"]["mass"], answer[sense]["weights"], strict=True)
        shape = pbh.Shape.peaks(*zip(*((m, w) for m, w in pairs if w), strict=True))
        again = pbh.rate(shape, 1.0, settings=pbh.load_settings("current"))
        assert again.allowed and again.observed_rate == close(answer[sense]["rate"], 1e-6)


def test_the_optima_are_shown_before_the_proof():
    shown = []
    settings = pbh.load_settings("current_quick")
    found = pbh.extremes(1, 0.001, settings=settings, before_proof=shown.append)
    assert [(each.min.status, each.min.rate) for each in shown] == [("open", found.min.rate)]
    assert found.min.status == "proven"


@pytest.mark.parametrize(
    "config, key",
    [
        ("searches: {use: [O4-subsolar]}", "searches.use"),
        ("rate: {model: raidal_2017}", "rate.model"),
        ("rate: {model: hutsi_2021}", "rate.lightest_neighbour"),
    ],
)
def test_what_no_solver_handles_is_refused_and_still_works_in_rate(command, tmp_path, config, key):
    path = tmp_path / "mine.yaml"
    path.write_text(config)
    status, out, error = command("extremes", "--r-dp", 1, "--f-pbh", 0.001, "--config", path)
    assert status != 0 and not out and key in error
    assert command("rate", "--monochromatic", 1, "--f-pbh", 0.001, "--config", path)[0] == 0
