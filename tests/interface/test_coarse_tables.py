"""A mass function with few rows."""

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


def test_a_peak_with_few_rows_keeps_its_mass(answer):
    shape = ("--file", CASES / "coarse_peak.txt", "--density", "per-log-mass")
    found, errors = answer("rate", *shape, "--config", "current")
    assert (found["f_pbh"], found["allowed"], errors) == (close(0.004, 1e-3), False, "")


def test_rows_that_cannot_settle_the_integral_say_so():
    with pytest.warns(pbh.Notice, match="too few rows.*per-bin"):
        pbh.Shape.table([0.1, 0.2, 0.4, 0.8, 1.6], [1e-6, 1e-6, 1e-3, 1e-6, 1e-6], "per-log-mass")
