"""One survey among the bounds twice."""

import re

import numpy as np
import pytest
from support import PBHBOUNDS, close, needs_data

import pbh_prospects as pbh

MASS = np.geomspace(0.01, 10, 30)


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
