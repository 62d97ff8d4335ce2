"""IMRPhenomXAS without spin (Pratten et al. 2020), from lalsimulation.

Its power over the Newtonian inspiral's depends on Mf and the mass ratio alone, so one table serves.
"""

from functools import cache

import numpy as np

from pbh_prospects.physics.detection.lalsuite import load_lal
from pbh_prospects.physics.detection.waveform import LOG_MF, LOG_RATIO, Waveform
from pbh_prospects.physics.interpolation import Surface
from pbh_prospects.physics.sources import Source
from pbh_prospects.physics.units import SOLAR_MASS_IN_SECONDS, Array

# Mf where the merger begins, where the ringdown has peaked at any mass ratio, and the cut-off.
PHASE_ENDS = np.array([0.04, 0.11, 0.3])


@cache
def _table() -> Surface:
    lal, lalsimulation = load_lal("lal"), load_lal("lalsimulation")
    # The first frequency is so low that the inspiral is Newtonian to 1e-6.
    mf = np.append(1e-11, np.exp(LOG_MF))
    frequency = lal.CreateREAL8Sequence(len(mf))
    frequency.data = mf / lal.MTSUN_SI
    rows = []
    for ratio in np.minimum(np.exp(LOG_RATIO), 1000 - 1e-9):
        lighter = lal.MSUN_SI / (1 + ratio)
        strain = lalsimulation.SimIMRPhenomXASFrequencySequence(
            frequency, ratio * lighter, lighter, 0, 0, lal.PC_SI, 0, frequency.data[0], None
        )
        power = np.abs(strain.data.data) ** 2 * mf ** (7 / 3)
        rows.append(power[1:] / power[0])
    return Surface(LOG_RATIO, LOG_MF, np.array(rows))


def _power(m1: Array, m2: Array, nu: Array) -> Array:
    mf = SOLAR_MASS_IN_SECONDS * (m1 + m2) * nu
    return _table()(np.abs(np.log(m1 / m2)), np.log(mf)) * (mf < PHASE_ENDS[-1])


def _phase_ends(m1: Array, m2: Array) -> Array:
    return PHASE_ENDS[:, None] / (SOLAR_MASS_IN_SECONDS * (m1 + m2))


XAS = Waveform(
    _power,
    _phase_ends,
    Source(
        "Pratten2020",
        "Pratten et al. 2020",
        "2001.11412",
        "Pratten, G. and others",
        journal="Phys. Rev. D",
        volume="102",
        pages="064001",
        year="2020",
        doi="10.1103/PhysRevD.102.064001",
    ),
)
