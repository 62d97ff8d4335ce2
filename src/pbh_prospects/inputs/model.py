"""From settings to physics."""

from dataclasses import dataclass
from functools import cached_property

from pbh_prospects.inputs.noise_curves import load_noise
from pbh_prospects.inputs.settings import Settings
from pbh_prospects.physics.chen_huang import ChenHuang
from pbh_prospects.physics.cosmology import Cosmology
from pbh_prospects.physics.mass_function import Bins
from pbh_prospects.physics.noise import NoiseCurve
from pbh_prospects.physics.observables import Observables
from pbh_prospects.physics.volume import ChirpMassVolume, PhysicalVolume


@dataclass(frozen=True, eq=False)
class Model:
    """`noise`, if given, stands in for the settings' noise curve."""

    settings: Settings
    noise: NoiseCurve | None = None

    @cached_property
    def cosmology(self) -> Cosmology:
        return Cosmology(**self.settings.cosmology.model_dump())

    @cached_property
    def bins(self) -> Bins:
        return Bins.log_spaced(*self.settings.bins.spacing)

    @cached_property
    def chen_huang(self) -> ChenHuang:
        return ChenHuang(self.cosmology, self.settings.rate.torque, self.settings.rate.scale)

    @cached_property
    def rate(self) -> ChenHuang:
        return self.chen_huang

    @cached_property
    def volume(self) -> ChirpMassVolume | PhysicalVolume:
        detector, noise = self.settings.detector, self.noise
        if noise is None and detector.noise is not None:
            noise = load_noise(detector.noise, detector)
        if noise is None:
            return ChirpMassVolume(detector.horizon_mpc)
        if detector.volume == "physical":
            return PhysicalVolume(noise)
        return ChirpMassVolume(noise.inspiral_horizon())

    @cached_property
    def observables(self) -> Observables:
        """On the settings' own bins."""
        return self.observables_on(self.bins)

    def observables_on(self, bins: Bins) -> Observables:
        background = self.settings.background
        return Observables(
            bins, self.cosmology, self.volume, background.frequency, background.z_max
        )
