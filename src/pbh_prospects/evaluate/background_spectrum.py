"""The stochastic background of one mass function, at any frequency."""

from dataclasses import dataclass, field, replace
from math import exp, floor, log
from typing import NamedTuple

from pbh_prospects.physics.cosmology import Cosmology
from pbh_prospects.physics.detection.background import Background
from pbh_prospects.physics.detection.mission import years_to_merger
from pbh_prospects.physics.detection.waveform import chirp_mass
from pbh_prospects.physics.mass_function import MassFunction
from pbh_prospects.physics.pairs import RateModel

SHORT_INSPIRAL = 0.01
"""Our rule: a time to merge under this share of the universe's age is short beside it."""
STEP = 0.25
"""In ln ν, between the frequencies from which the others are interpolated."""
MOST_BEND = 0.03
"""The third difference of ln Ω_GW up to which a cubic is trusted. It then adds under 0.2%."""


class BackgroundValue(NamedTuple):
    """Ω_GW at one frequency, and the share of it from binaries whose time to merge is not short."""

    omega_gw: float
    slow_share: float


@dataclass(frozen=True, eq=False)
class BackgroundSpectrum:
    """The steps in frequency start from that of `background`, so no value depends on the others."""

    background: Background
    shape: MassFunction
    rate: RateModel
    cosmology: Cosmology
    _known: dict[float, BackgroundValue] = field(default_factory=dict, init=False)

    def __call__(self, frequency: float) -> BackgroundValue:
        place = log(frequency / self.background.frequency) / STEP
        if not (x := place - floor(place)):
            return self.summed(frequency)
        steps = range(floor(place) - 1, floor(place) + 3)
        near = [self.summed(self.background.frequency * exp(STEP * k)) for k in steps]
        if all(each.omega_gw > 0 for each in near):
            a, b, c, d = (log(each.omega_gw) for each in near)
            if abs(bend := d - 3 * c + 3 * b - a) < MOST_BEND:
                cubic = b + x * (c - b) + x * (x - 1) / 2 * (c - 2 * b + a + (x + 1) / 3 * bend)
                slow_share = (1 - x) * near[1].slow_share + x * near[2].slow_share
                return BackgroundValue(exp(cubic), slow_share)
        return self.summed(frequency)

    def summed(self, frequency: float) -> BackgroundValue:
        """With no interpolation."""
        if frequency not in self._known:
            self._known[frequency] = self._sum(frequency)
        return self._known[frequency]

    def _sum(self, frequency: float) -> BackgroundValue:
        bins, filled = self.shape.bins, self.shape.weights > 0
        response = replace(self.background, frequency=frequency).response(bins, self.cosmology)
        response = response.select(filled[response.i] & filled[response.j])
        if not len(response.i):
            return BackgroundValue(0.0, 0.0)
        i, j, time = response.i[:, None], response.j[:, None], response.time
        terms = response.weight * self.rate(self.shape, i, j, time)
        chirp, slow = chirp_mass(bins.mass[i], bins.mass[j]), 0.0
        if years_to_merger(chirp.min(), frequency) > SHORT_INSPIRAL * time.min():
            left = years_to_merger(chirp, frequency * (1 + self.cosmology.redshift(time)))
            slow = float(terms[left > SHORT_INSPIRAL * time].sum())
        total = float(terms.sum())
        return BackgroundValue(total, slow and slow / total)
