"""Check `detections` against simulated signals: `python benchmarks/injections.py`.

Each binary of a catalogue of all mergers gets random angles, and each site is on or off at random.
Its SNR then comes straight from lalsimulation's waveform, antenna patterns and noise curve, with
none of the package's detection code. The share above the threshold must agree with `detections`
within two standard errors plus 5%. The cases and that rule were fixed before the first run.
"""

import sys
from typing import NamedTuple

import lal
import lalsimulation
import numpy as np
import pandas as pd

import pbh_prospects as pbh

DRAWS, SEED, THRESHOLD, TOLERANCE = 400_000, 2026, 10.0, 0.05
HIGHEST, STEP, FREQUENCIES = 2048.0, 1 / 16, 300  # Hz, Hz, and how many are summed


class Observatory(NamedTuple):
    curve: str
    sites: tuple[str, ...]
    duty: float
    lowest: float


OBSERVATORIES = {
    "O5": Observatory("aLIGOAPlusDesignSensitivityT1800042", ("H1", "L1"), 0.7, 10.0),
    "ET": Observatory("EinsteinTelescopeP1600143", ("E1", "E2", "E3"), 0.85, 5.0),
}
# The observatory, the peak of a lognormal of width 0.5, f_PBH, and the catalogue's last redshift.
CASES = (("O5", 20.0, 3e-4, 3.0), ("ET", 1.0, 1e-3, 3.0), ("ET", 10.0, 1e-3, 50.0))


def noise_weights(observatory: Observatory) -> tuple[np.ndarray, np.ndarray]:
    """Frequencies, and the weights 4 df/S_n that turn |h|² at them into the squared SNR."""
    length = round(HIGHEST / STEP) + 2
    psd = lal.CreateREAL8FrequencySeries("psd", 0, 0, STEP, lal.DimensionlessUnit, length)
    getattr(lalsimulation, f"SimNoisePSD{observatory.curve}")(psd, observatory.lowest)
    edges = np.unique(np.round(np.geomspace(observatory.lowest, HIGHEST, FREQUENCIES) / STEP))
    inverse = 4 * STEP / psd.data.data[int(edges[0]) : int(edges[-1])]
    weights = np.add.reduceat(inverse, (edges[:-1] - edges[0]).astype(int))
    return STEP * (edges[1:] + edges[:-1] - 1) / 2, weights


def network_snrs(catalogue: pd.DataFrame, observatory: Observatory, seed: int) -> np.ndarray:
    generator, count = np.random.default_rng(seed), len(catalogue)
    ra, psi = generator.uniform(0, 2 * np.pi, (2, count))
    dec, latitude = np.arcsin(generator.uniform(-1, 1, (2, count)))
    inclination = latitude + np.pi / 2
    is_on = generator.random((count, len(observatory.sites))) < observatory.duty
    tensors = [lal.cached_detector_by_prefix[site].response for site in observatory.sites]
    frequency, weights = noise_weights(observatory)
    sequence = lal.CreateREAL8Sequence(len(frequency))
    sequence.data = frequency
    squared = np.zeros(count)
    for k, binary in enumerate(catalogue.itertuples()):
        to_kg = (1 + binary.redshift) * lal.MSUN_SI
        m1, m2 = binary.mass_1_source * to_kg, binary.mass_2_source * to_kg
        if (m1 + m2) / lal.MSUN_SI * lal.MTSUN_SI * frequency[0] > 0.29:
            continue  # the signal ends below the band, and lalsimulation refuses it
        plus, cross = lalsimulation.SimInspiralChooseFDWaveformSequence(
            *(0.0, m1, m2, *[0.0] * 6, frequency[0]),
            *(binary.luminosity_distance * 1e6 * lal.PC_SI, inclination[k], None),
            *(lalsimulation.IMRPhenomXAS, sequence),
        )
        for tensor, on in zip(tensors, is_on[k], strict=True):
            if on:
                f_plus, f_cross = lal.ComputeDetAMResponse(tensor, ra[k], dec[k], psi[k], 0.0)
                strain = f_plus * plus.data.data + f_cross * cross.data.data
                squared[k] += weights @ np.abs(strain) ** 2
    return np.sqrt(squared)


class Comparison(NamedTuple):
    """Detections a year: the package's, and those simulated, with their standard error."""

    computed: float
    simulated: float
    error: float

    @property
    def agrees(self) -> bool:
        return abs(self.simulated - self.computed) <= 2 * self.error + TOLERANCE * self.computed


def compare(name: str, m0: float, f_pbh: float, z_max: float, draws: int) -> Comparison:
    found = pbh.population(pbh.Shape.lognormal(m0, 0.5), f_pbh, settings="current", detector=name)
    catalogue = found.sample(draws, seed=SEED, detected=False, redshift=(0, z_max))
    share = np.mean(network_snrs(catalogue, OBSERVATORIES[name], SEED + 1) > THRESHOLD)
    mergers = catalogue.attrs["per_year"]
    error = mergers * np.sqrt(share * (1 - share) / draws)
    return Comparison(found.detections(redshift=(0, z_max)), mergers * share, error)


def main() -> int:
    print("observatory  m0  z up to  detections()  simulated  standard error  ratio")
    missed = False
    for name, m0, f_pbh, z_max in CASES:
        computed, simulated, error = found = compare(name, m0, f_pbh, z_max, DRAWS)
        missed |= not found.agrees
        print(
            f"{name:10} {m0:4g} {z_max:8g} {computed:13.5g} {simulated:10.5g} {error:15.2g}"
            f" {simulated / computed:6.3f}  {'agrees' if found.agrees else 'MISSED'}"
        )
    return missed


if __name__ == "__main__":
    sys.exit(main())
