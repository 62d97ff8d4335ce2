"""The kernels of sums over pairs, worked out once on `Panels`.

They serve the rates that factor as `Hutsi2021` does. The unsuppressed rate goes into the kernel,
and S2 is taken at fixed times. S1 depends on the shape, and is left to `pair_sums`.
"""

from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from threading import Lock
from typing import NamedTuple, Self

import numpy as np

from pbh_prospects.evaluate.panels import NODES, Panels
from pbh_prospects.physics.mass_function import Bins, Window
from pbh_prospects.physics.pairs import Response
from pbh_prospects.physics.rates.hutsi_2021 import Hutsi2021
from pbh_prospects.physics.units import Array, Indices

EPOCHS: Array = -0.0025 * np.arange(50.0) ** 2
"""Values of `Hutsi2021.epoch`, from today to before equality."""
SURVIVAL_POWER = 0.8
"""S2 goes about as exp(-0.8 epoch), so it is nearly linear in that."""
CELLS = 48
"""Into which a shape is cut, to share its pairs between ranges of chirp mass."""
WHOLE_AXIS = ((0.0, np.inf),)


class Observable(NamedTuple):
    """`key` tells one `response` from another. An error below `floor` is of no interest."""

    key: Hashable
    response: Callable[[Bins], Response]
    floor: float
    ranges: tuple[tuple[float, float], ...] = WHOLE_AXIS
    cells: int = CELLS


@dataclass(frozen=True, eq=False)
class Kernel:
    """A response times the unsuppressed rate, for the nodes in `lighter` and in `heavier`.

    `whole` is summed over time. `timed` has a row of shares of `EPOCHS` at each pair's `place`.
    """

    made_for: range
    lighter: range
    heavier: range
    whole: Array
    place: Indices
    timed: Array

    @classmethod
    def of(cls, response: Response, bins: Bins, nodes: range, model: Hutsi2021) -> Self:
        i, j = response.i, response.j
        if not len(i):
            return cls(nodes, range(0), range(0), np.zeros((0, 0)), i, np.zeros((0, 0)))
        unsuppressed = response.weight * model.unsuppressed(
            bins.mass[i, None], bins.mass[j, None], response.time
        )
        lighter, heavier = (whole_panels(nodes.start + each) for each in (i, j))
        size = (len(lighter), len(heavier))
        flat = (i + nodes.start - lighter.start) * size[1] + j + nodes.start - heavier.start
        whole = np.bincount(flat, unsuppressed.sum(axis=1), size[0] * size[1]).astype(float)
        place = np.cumsum(np.bincount(flat, minlength=len(whole)) > 0) - 1

        axis = np.exp(-SURVIVAL_POWER * EPOCHS)
        at = np.exp(-SURVIVAL_POWER * model.epoch(response.time))
        position = np.interp(at, axis, np.arange(len(axis)))
        earlier = position.astype(int)
        count, later = (
            min(int(earlier.max()) + 2, len(axis) + 1),
            unsuppressed * (position - earlier),
        )
        slot, slots = (place[flat, None] * count + earlier).ravel(), (place[-1] + 1) * count
        timed = np.bincount(slot, (unsuppressed - later).ravel(), slots).astype(float)
        timed += np.bincount(slot + 1, later.ravel(), slots)
        timed = timed.reshape(-1, count)[:, : len(axis)]
        return cls(nodes, lighter, heavier, whole.reshape(size), place, timed)

    def places(self, i: Indices, j: Indices) -> Indices:
        """Of these pairs of nodes, in `whole` and in `place`."""
        stride = len(self.heavier)
        return i * stride + (j - (self.lighter.start * stride + self.heavier.start))

    def block(self, lighter: range, heavier: range) -> Array:
        return self.whole[
            as_slice(lighter, self.lighter.start), as_slice(heavier, self.heavier.start)
        ]


def whole_panels(nodes: Indices) -> range:
    return range(int(nodes.min()) // NODES * NODES, (int(nodes.max()) // NODES + 1) * NODES)


def common(one: range, other: range) -> range:
    return range(max(one.start, other.start), min(one.stop, other.stop))


def as_slice(nodes: range, origin: int = 0) -> slice:
    return slice(nodes.start - origin, nodes.stop - origin)


class PairGrid:
    """The kernels of one set of settings. `model` gives the unsuppressed rate."""

    def __init__(self, model: Hutsi2021, window: Window, discontinuities: Iterable[float]) -> None:
        self.model, self.window, self.panels = (
            model,
            window,
            Panels.between({*window, *discontinuities}),
        )
        self._kernels: dict[Hashable, Kernel] = {}
        self._lock = Lock()

    def kernel(self, observable: Observable, needed: range) -> Kernel:
        """One question pays only for its own masses. The first that needs others gets all."""
        with self._lock:
            return self._kernel(observable, needed)

    def _kernel(self, observable: Observable, needed: range) -> Kernel:
        known = self._kernels.get(observable.key)
        if known and known.made_for.start <= needed.start and needed.stop <= known.made_for.stop:
            return known
        nodes = needed if known is None else range(len(self.panels.mass))
        bins = Bins.of_peaks(self.panels.mass[as_slice(nodes)], self.window)
        made = Kernel.of(observable.response(bins), bins, nodes, self.model)
        self._kernels[observable.key] = made
        return made
