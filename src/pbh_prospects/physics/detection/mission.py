"""A detector that observes for less time than a binary takes to cross its band.

docs/methods/model.md, "A mission of finite length".
Masses are redshifted, and times are the observer's.
"""

import numpy as np

from pbh_prospects.physics.detection.noise import NoiseCurve
from pbh_prospects.physics.detection.phenom_xas import PHASE_ENDS
from pbh_prospects.physics.pairs import gauss_legendre
from pbh_prospects.physics.units import SOLAR_MASS_IN_SECONDS, YEAR, Array

MERGING_NODES, LATER_NODES = 6, 24


def years_to_merger(chirp: Array | float, frequency: Array | float) -> Array | float:
    """Of a circular binary whose waves are at this frequency (Peters 1964)."""
    chirp_time = SOLAR_MASS_IN_SECONDS * chirp
    return 5 / 256 * chirp_time * (np.pi * chirp_time * frequency) ** (-8 / 3) / YEAR


def stretches(noise: NoiseCurve, chirp: Array, total: Array, years: float) -> tuple[Array, Array]:
    """The stretches of an inspiral that a mission may catch, along a new last axis.

    For each, its SNR over that of the whole signal, and the number of binaries that are caught in
    it for each one that merges during the mission. The shares of the SNR are Newtonian.
    """
    shape, chirp = (*chirp.shape, MERGING_NODES + LATER_NODES), chirp.reshape(-1, 1)
    last = np.minimum(noise.band[1], PHASE_ENDS[0] / (SOLAR_MASS_IN_SECONDS * total.reshape(-1, 1)))
    at_one_hertz = years_to_merger(chirp, 1.0) / years

    def squared_snr_until(left: Array) -> Array:
        """`left` is the time to the merger, in missions."""
        return noise.integral_to(
            np.minimum(last, (at_one_hertz / np.maximum(left, 1e-30)) ** 0.375)
        )

    # The time that is left when the mission starts: under one mission, or evenly in ln above it.
    root, root_step = gauss_legendre(np.zeros(len(chirp)), np.ones(len(chirp)), MERGING_NODES)
    longest = at_one_hertz * noise.band[0] ** (-8 / 3)
    shortest, knee = np.maximum(at_one_hertz * last ** (-8 / 3) - 1, 0), np.minimum(longest, 1) / 30
    ends = (np.log1p(np.minimum(end, longest) / knee)[:, 0] for end in (shortest, longest))
    x, x_step = gauss_legendre(next(ends), next(ends), LATER_NODES)
    left = np.hstack([root**2, 1 + knee * np.expm1(x)])
    count = np.hstack([2 * root * root_step, knee * np.exp(x) * x_step])
    whole = noise.integral_to(last)
    share = (squared_snr_until(left - 1) - squared_snr_until(left)) / np.maximum(whole, 1e-300)
    share = np.where(whole > 0, share, left < 1)  # only the merger is in the band
    return np.sqrt(np.maximum(share, 0)).reshape(shape), count.reshape(shape)
