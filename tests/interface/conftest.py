"""Fixtures for the tests of files and commands."""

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
