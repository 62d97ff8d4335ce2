"""Everything that is observed of a mass function, on one set of bins."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from pbh_prospects.physics.constraints.searches import Search
from pbh_prospects.physics.cosmology import Cosmology
from pbh_prospects.physics.detection.background import Background
from pbh_prospects.physics.detection.volume import ChirpMassVolume, PhysicalVolume
from pbh_prospects.physics.mass_function import Bins
from pbh_prospects.physics.pairs import Response, all_pairs

BACKGROUND = "background"


class Limit(NamedTuple):
    """The background, or one band of a search: its `response` may total `most`."""

    name: str
    response: Response
    most: float


@dataclass(frozen=True, eq=False)
class Observables:
    """Each is a `Response`, made on first use; `.total(mass_function, rate_model)` is its value."""

    bins: Bins
    cosmology: Cosmology
    volume: ChirpMassVolume | PhysicalVolume
    background: Background
    searches: Sequence[Search] = ()

    @cached_property
    def observed_rate(self) -> Response:
        """R_DP, in yr⁻¹."""
        return self.volume.response(self.bins, self.cosmology)

    @cached_property
    def omega_gw(self) -> Response:
        return self.background.response(self.bins, self.cosmology)

    @cached_property
    def merger_rate(self) -> Response:
        """All mergers today, in Gpc⁻³ yr⁻¹."""
        return Response.at_one_time(*all_pairs(self.bins), self.cosmology.age_today)

    @cached_property
    def limits(self) -> list[Limit]:
        """The background first, then every band of every search."""
        limits = [Limit(BACKGROUND, self.omega_gw, self.background.limit)]
        for search in self.searches:
            bands = zip(search.bands, search.responses(self.bins, self.cosmology), strict=True)
            limits += [Limit(search.label, response, band.limit) for band, response in bands]
        return limits
