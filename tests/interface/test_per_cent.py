"""Values in per cent, and confidence levels that only look so."""

from pathlib import Path

import pytest
from support import close

import pbh_prospects as pbh

CASES = Path(__file__).with_name("cases")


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
