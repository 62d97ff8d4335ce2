"""From settings to physics: the one place where the two meet."""

from dataclasses import dataclass
from functools import cached_property

from pbh_prospects.inputs.bound_files import load_bounds
from pbh_prospects.inputs.noise_curves import load_noise
from pbh_prospects.physics.bounds import Bound, bound_matrix
from pbh_prospects.physics.chen_huang import ChenHuang
from pbh_prospects.physics.cosmology import Cosmology
from pbh_prospects.physics.mass_function import Bins
from pbh_prospects.physics.observables import Observables
from pbh_prospects.physics.units import Array
from pbh_prospects.physics.volume import ChirpMassVolume, PhysicalVolume
from pbh_prospects.settings import Settings
