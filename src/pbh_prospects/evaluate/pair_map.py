"""Which pairs of masses give a shape's observed rate, for its figure."""

from collections.abc import Callable
from functools import partial

import numpy as np

from pbh_prospects.evaluate.shape_observables import ShapeObservables
from pbh_prospects.physics.cosmology import Cosmology
from pbh_prospects.physics.detection.volume import ChirpMassVolume, PhysicalVolume
from pbh_prospects.physics.mass_function import MassFunction
from pbh_prospects.physics.pairs import RateModel
from pbh_prospects.physics.shapes import coarsened, smeared
from pbh_prospects.physics.units import Array

PairMap = tuple[MassFunction, Array]
"""A shape on some bins, and the observed mergers a year of each [lighter, heavier] pair."""

RESOLUTION, RESOLUTION_AT_ONCE = 2.0, 0.7


def deferred_pair_map(sums: ShapeObservables) -> Callable[[], PairMap]:
    """It pickles, reads no file, and gives the same map whenever it is called.

    Most answers are never drawn, so the work waits. A user's function cannot: it may change.
    """
    inputs = sums.fine, sums.physics.volume, sums.physics.cosmology, sums.rate.model
    if sums.rate.is_own:
        return partial(_as_it_is, _pair_map(*inputs, RESOLUTION_AT_ONCE))
    return partial(_pair_map, *inputs, RESOLUTION)


def _as_it_is(made: PairMap) -> PairMap:
    return made


def _pair_map(
    fine: MassFunction,
    volume: ChirpMassVolume | PhysicalVolume,
    cosmology: Cosmology,
    rate: RateModel,
    resolution: float,
) -> PairMap:
    shape = smeared(coarsened(fine, resolution))
    seen = volume.response(shape.bins, cosmology)
    seen = seen.select((shape.weights[seen.i] > 0) & (shape.weights[seen.j] > 0))
    rates = np.zeros((len(shape.bins),) * 2)
    if len(seen.i):
        each = rate(shape, seen.i[:, None], seen.j[:, None], seen.time)
        np.add.at(rates, (seen.i, seen.j), (seen.weight * each).sum(axis=1))
    return shape, rates
