"""One survey among the bounds twice."""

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
