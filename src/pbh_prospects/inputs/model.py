"""From settings to physics."""

from dataclasses import dataclass
from functools import cached_property

from pbh_prospects.inputs.config.settings import Settings
from pbh_prospects.inputs.curves.noise_curves import load_volume
from pbh_prospects.inputs.curves.search_files import load_searches
from pbh_prospects.physics.background import Background
from pbh_prospects.physics.chen_huang import ChenHuang
from pbh_prospects.physics.cosmology import Cosmology
from pbh_prospects.physics.hutsi_2021 import FACTORED_RATES, Hutsi2021
from pbh_prospects.physics.lattice import lattice
from pbh_prospects.physics.mass_function import Bins
from pbh_prospects.physics.noise import NoiseCurve
from pbh_prospects.physics.observables import Observables
from pbh_prospects.physics.pairs import RateModel
from pbh_prospects.physics.phenom_xas import XAS
from pbh_prospects.physics.rate_models import unfactored_rates
from pbh_prospects.physics.searches import Search
from pbh_prospects.physics.volume import ChirpMassVolume, PhysicalVolume
from pbh_prospects.physics.waveform import AJITH


@dataclass(frozen=True, eq=False)
class Model:
    """`noise`, if given, stands in for the settings' noise curve."""

    settings: Settings
    noise: NoiseCurve | None = None

    @cached_property
    def cosmology(self) -> Cosmology:
        return Cosmology(**self.settings.cosmology.model_dump())

    @cached_property
    def searches(self) -> list[Search]:
        return load_searches(self.settings.searches)

    @cached_property
    def jumps(self) -> list[float]:
        """The masses at which a rate or a search has a step, besides the window's ends."""
        foot = self.settings.rate.lightest_neighbour
        return [*([foot] if foot else []), *(m for search in self.searches for m in search.jumps)]

    @cached_property
    def bins(self) -> Bins:
        """What the optimiser works on: the paper's bins, or the lattice."""
        bins, rate = self.settings.bins, self.settings.rate
        if not rate.on_lattice:
            return Bins.log_spaced(*bins.spacing)
        foot = min(rate.lightest_neighbour or bins.window_min, bins.window_min)
        span = (bins.lightest, bins.heaviest)
        return lattice(span, foot, bins.window, bins.per_decade, self.jumps)

    @cached_property
    def chen_huang(self) -> ChenHuang:
        return ChenHuang(self.cosmology, self.settings.rate.torque, self.settings.rate.scale)

    @cached_property
    def rate(self) -> ChenHuang | Hutsi2021:
        """The rate that a solver optimises. `rate_model` also gives those that none does."""
        rate = self.settings.rate
        if rate.model == "chen_huang":
            return self.chen_huang
        return FACTORED_RATES[rate.model](self.cosmology, rate.scale, rate.lightest_neighbour)

    @cached_property
    def rate_model(self) -> RateModel:
        """The settings' rate, whether or not a solver takes it."""
        name = self.settings.rate.model
        return self.rate if name in FACTORED_RATES else unfactored_rates(self.chen_huang)[name]

    @cached_property
    def volume(self) -> ChirpMassVolume | PhysicalVolume:
        return load_volume(self.settings.detector, self.noise)

    @cached_property
    def observables(self) -> Observables:
        """On the settings' own bins."""
        return self.observables_on(self.bins)

    def observables_on(self, bins: Bins) -> Observables:
        given = self.settings.background
        waveform = XAS if given.waveform == "xas" else AJITH
        background = Background(given.frequency, given.limit, given.z_max, waveform)
        return Observables(bins, self.cosmology, self.volume, background, self.searches)
