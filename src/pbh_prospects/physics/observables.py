"""Everything that is observed of a mass function, on one set of bins."""

from dataclasses import dataclass
from functools import cached_property

from pbh_prospects.physics.background import background_response
from pbh_prospects.physics.cosmology import Cosmology
from pbh_prospects.physics.mass_function import Bins
from pbh_prospects.physics.pairs import Response, all_pairs
from pbh_prospects.physics.volume import ChirpMassVolume, PhysicalVolume


@dataclass(frozen=True, eq=False)
class Observables:
    """Each is a `Response`, made on first use; `.total(mass_function, rate_model)` is its value."""

    bins: Bins
    cosmology: Cosmology
    volume: ChirpMassVolume | PhysicalVolume
    frequency: float
    z_max: float

    @cached_property
    def observed_rate(self) -> Response:
        """R_DP, in yr⁻¹."""
        return self.volume.response(self.bins, self.cosmology)

    @cached_property
    def omega_gw(self) -> Response:
        return background_response(self.bins, self.cosmology, self.frequency, self.z_max)

    @cached_property
    def merger_rate(self) -> Response:
        """All mergers today, in Gpc⁻³ yr⁻¹."""
        return Response.at_one_time(*all_pairs(self.bins), self.cosmology.age_today)
