"""The volume in which a merger is seen (docs/model.md, "Observed rate")."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from pbh_prospects.physics.cosmology import Cosmology
from pbh_prospects.physics.mass_function import Bins
from pbh_prospects.physics.noise import NoiseCurve
from pbh_prospects.physics.pairs import Response, dp_pairs, gauss_legendre
from pbh_prospects.physics.units import Array
from pbh_prospects.physics.waveform import chirp_mass

HORIZON_OVER_RANGE = 2.26  # the average over sky and orientation, Finn & Chernoff (1993)
REDSHIFT_NODES = 32


@dataclass(frozen=True)
class ChirpMassVolume:
    """The paper's Euclidean volume, from the horizon of a 1+1 binary in Mpc."""

    horizon: float

    def response(self, bins: Bins, cosmology: Cosmology) -> Response:
        i, j = dp_pairs(bins)
        one = np.ones(1)
        ratio = chirp_mass(bins.mass[i], bins.mass[j]) / chirp_mass(one, one)
        distance = self.horizon / 1e3 * ratio ** (5 / 6)
        volume = 4 * np.pi / 3 * (distance / HORIZON_OVER_RANGE) ** 3
        return Response.at_one_time(i, j, cosmology.age_today, volume)


@cache
def _projection_table() -> tuple[Array, Array]:
    """w, and the fraction of sources whose amplitude is above w times the best.

    Finn & Chernoff (1993, gr-qc/9301003), with w = Θ/4, on a grid over the four angles.
    """
    unit = (np.arange(32) + 0.5) / 32
    cos_theta, phi, psi, cos_iota = np.ix_(unit, unit * np.pi / 4, unit * np.pi / 2, unit)
    a, b = (1 + cos_theta**2) / 2 * np.cos(2 * phi), cos_theta * np.sin(2 * phi)
    plus = a * np.cos(2 * psi) - b * np.sin(2 * psi)
    cross = a * np.sin(2 * psi) + b * np.cos(2 * psi)
    w = np.hypot(plus * (1 + cos_iota**2) / 2, cross * cos_iota)
    counts, edges = np.histogram(w, bins=400, range=(0, 1))
    return edges, 1 - np.append(0, np.cumsum(counts)) / w.size


def detected_fraction(distance_over_horizon: Array) -> Array:
    return np.interp(distance_over_horizon, *_projection_table())


@dataclass(frozen=True)
class PhysicalVolume:
    """R = Σ ∫dz dV_c/dz · ℛ(t(z))/(1+z) · (the fraction of orientations heard from z)."""

    noise: NoiseCurve

    def response(self, bins: Bins, cosmology: Cosmology) -> Response:
        i, j = dp_pairs(bins)
        m1, m2 = bins.mass[i, None], bins.mass[j, None]

        def horizon_over_distance(log_shift: Array) -> Array:
            shift = np.exp(log_shift)
            luminosity_distance = 1e3 * shift * cosmology.comoving_distance(np.expm1(log_shift))
            return self.noise.horizon(shift * m1, shift * m2) / luminosity_distance

        # Redshift can make a binary louder, so take the last crossing, then narrow it down.
        scan = np.geomspace(1e-16, np.log1p(cosmology.z_eq), 58)
        heard = horizon_over_distance(scan) >= 1
        last = len(scan) - 1 - np.argmax(heard[:, ::-1], axis=1)
        near, far = scan[last], scan[np.minimum(last + 1, len(scan) - 1)]
        for _ in range(4):
            middle = (near + far) / 2
            inside = horizon_over_distance(middle[:, None])[:, 0] >= 1
            near, far = np.where(inside, middle, near), np.where(inside, far, middle)

        log_shift, step = gauss_legendre(np.zeros(len(i)), far, REDSHIFT_NODES)
        z = np.expm1(log_shift)
        shell = 4 * np.pi * cosmology.comoving_distance(z) ** 2
        shell *= cosmology.comoving_distance_per_redshift(z)
        fraction = detected_fraction(1 / np.maximum(horizon_over_distance(log_shift), 1))
        # dz/(1+z), which holds the time dilation, is the step in ln(1+z).
        response = Response.over_ordered_pairs(i, j, cosmology.age(z), shell * fraction * step)
        return response.select(heard.sum(axis=1) > 0)
