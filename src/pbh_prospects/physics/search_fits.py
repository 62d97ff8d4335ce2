"""The built-in searches. The limits and the events are their authors'; the fits are ours."""

from functools import cache
from itertools import pairwise

import numpy as np

from pbh_prospects.physics.detectors import named_psd
from pbh_prospects.physics.noise import NoiseCurve
from pbh_prospects.physics.searches import Band, IdealVolumeTime, MeasuredVolumeTime, Search
from pbh_prospects.physics.units import Array
from pbh_prospects.physics.volume import PhysicalVolume
from pbh_prospects.physics.waveform import chirp_mass

SUBSOLAR = (0.1, 1.0)
CATALOGUE_EDGES = (0.0, 2.0, 4.0, 8.0, 16.0, 32.0, 64.0, np.inf)
CATALOGUE_EVENTS = (1, 2, 8, 17, 33, 16, 1)


def _o3_subsolar(lighter: Array, heavier: Array) -> Array:
    chirp, total = chirp_mass(lighter, heavier), lighter + heavier
    taper = np.exp(-total / 24.1 - (total / 80.5) ** 2) / (1 + (0.099 / chirp) ** 2)
    return 4.88e-3 * chirp**2.5 * taper * (heavier <= 100)


def _o4_subsolar(lighter: Array, heavier: Array) -> Array:
    chirp = chirp_mass(lighter, heavier)
    return 0.0262 * chirp**2.5 / (1 + (0.092 / chirp) ** 2) * (heavier <= 2)


@cache
def _o3_volume() -> PhysicalVolume:
    return PhysicalVolume(NoiseCurve.in_band(*named_psd("O3"), (10.0, 2048.0), snr=8.0))


_SEARCHES = (
    Search(
        "O3-subsolar",
        "Nitz & Wang 2022, arXiv:2202.11024, O1 to O3; our fit",
        "lighter 0.1 to 1, heavier up to 100",
        MeasuredVolumeTime(_o3_subsolar, SUBSOLAR),
        jumps=(*SUBSOLAR, 100.0),
    ),
    Search(
        "O4-subsolar",
        "kkacanja/O4b-O4a_SSM_Search, commit cb18d5b4, O1 to O4b; our fit",
        "lighter 0.1 to 1, heavier up to 2",
        MeasuredVolumeTime(_o4_subsolar, SUBSOLAR),
        jumps=(*SUBSOLAR, 2.0),
    ),
    Search(
        "O3-catalogue",
        "the 78 O3 events of 4-OGC, arXiv:2112.06878, against 0.75 yr of an ideal O3 detector",
        "lighter above 1",
        IdealVolumeTime(_o3_volume, years=0.75, above=1.0),
        tuple(
            Band(events, *edges)
            for events, edges in zip(CATALOGUE_EVENTS, pairwise(CATALOGUE_EDGES), strict=True)
        ),
        jumps=(1.0,),
    ),
)
BUILT_IN_SEARCHES = {search.label: search for search in _SEARCHES}
