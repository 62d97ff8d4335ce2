"""Detectors by name: projected curves from lalsimulation, each for one L-shaped detector."""

from functools import cache

import numpy as np

from pbh_prospects.physics.detection.lalsuite import load_lal
from pbh_prospects.physics.units import Array

# lalsimulation's name, and the span of its table in Hz. Past that it extrapolates to nonsense.
NAMED_CURVES = {
    "O3": ("aLIGOaLIGOO3LowT1800545", (9.0, 4995.0)),
    "O4": ("aLIGO175MpcT1800545", (9.0, 4995.0)),
    "O5": ("aLIGOAPlusDesignSensitivityT1800042", (5.0, 5000.0)),
    "ET": ("EinsteinTelescopeP1600143", (5.0, 5000.0)),
    "CE": ("CosmicExplorerP1600143", (5.0, 5000.0)),
}
STEP = 1 / 32  # Hz


@cache
def named_psd(name: str) -> tuple[Array, Array]:
    """Frequencies in Hz, and the one-sided power spectral density there."""
    lal, lalsimulation = load_lal("lal"), load_lal("lalsimulation")
    curve, (low, high) = NAMED_CURVES[name]
    length = round(high / STEP) + 2  # its last entry is left empty
    series = lal.CreateREAL8FrequencySeries(name, 0, 0, STEP, lal.DimensionlessUnit, length)
    getattr(lalsimulation, f"SimNoisePSD{curve}")(series, low)
    index = np.unique(np.round(np.geomspace(low, high, 8000) / STEP).astype(np.int64))
    return index.astype(float) * STEP, series.data.data[index]
