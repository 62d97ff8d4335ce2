"""The unknowns of a ceiling's linear programme, and rows in them (docs/methods/proofs.md).

Each runs from 0 to 1. A row is its coefficients, and then the value that their sum may not pass.

| y      | the share of the window in each of its groups of masses |
| q      | the weight of each group, over the box's greatest f_DP |
| w      | each partner's weight over its cap; a partner is a neighbour outside the window |
| light  | the same for each mass below the neighbours |
| x, z   | y times y, and y times w |
| v      | the product of the weights of two groups of partners, over their caps; optional |
| side   | the place along each side of the box |
| growth | e^t over its greatest value |

In a group a coefficient has its least value, and so has f_DP times a coefficient of a product.
"""

from itertools import accumulate, pairwise

import numpy as np

from pbh_prospects.optimise.peaks.box import F_DP
from pbh_prospects.optimise.peaks.lattice_problem import LatticeModel
from pbh_prospects.physics.units import Array, Indices

BUMP = 0.75
"""A width in ln m. It sets a proof's speed, and nothing else."""
GAP = 2.0
"""A run of partners ends where ln n or ln u takes a greater step, so stand-ins are runs of one."""


def _symmetric(places: Indices, size: int) -> Indices:
    matrix, (i, j) = np.zeros((size, size), int), np.triu_indices(size)
    matrix[i, j] = matrix[j, i] = places
    return matrix


class Unknowns:
    """Groups of the window begin at `starts`. The partners `paired` are groups by themselves, and
    so is each run of others; with none, there is no v."""

    def __init__(self, model: LatticeModel, starts: Indices, paired: Indices) -> None:
        self.model, self.starts, self.paired = model, starts, paired
        self.inside, self.outside = np.flatnonzero(model.in_dp), np.flatnonzero(~model.in_dp)
        self.sizes = np.diff(starts, append=len(self.inside))
        groups, partners = len(starts), len(self.outside)
        steps = np.abs(np.diff(np.log(model.moments[:, self.outside]))).max(axis=0)
        edges = np.union1d([0, *(np.flatnonzero(steps > GAP) + 1), *paired], paired + 1)
        self._runs = edges[edges < partners] if len(paired) else paired
        runs = len(self._runs)
        sizes = [groups, groups, partners, model.first, groups * (groups + 1) // 2]
        sizes += [groups * partners, runs * (runs + 1) // 2, 4, 1]
        places = [np.arange(*ends) for ends in pairwise(accumulate(sizes, initial=0))]
        self.y, self.q, self.w, self.light, x, z, v, self.side, self.growth = places
        self.x, self.z, self.v = _symmetric(x, groups), z.reshape(groups, -1), _symmetric(v, runs)
        self.width = sum(sizes)
        self.equalities = self._equalities()

    def rows(self, *shape: int) -> Array:
        return np.zeros((*shape, self.width + 1))

    def _equalities(self) -> Array:
        """Σy = 1, by itself and times each y and each w."""
        groups, partners = self.z.shape
        whole, by_y, by_w = self.rows(1), self.rows(groups), self.rows(partners)
        whole[0, self.y], whole[0, -1] = 1, 1
        by_y[np.arange(groups)[:, None], self.x], by_y[:, self.y] = 1, -np.eye(groups)
        by_w[np.arange(partners), self.z], by_w[:, self.w] = 1, -np.eye(partners)
        return np.vstack([whole, by_y, by_w])

    def _least(self, values: Array, axis: int = -1) -> Array:
        return np.minimum.reduceat(values, self.starts, axis)

    def partners(self, whole: Array) -> Array:
        """Their part of an array whose last axis is the whole lattice."""
        return whole[..., self.model.first + self.outside]

    def on_weights(self, coefficients: Array, most: Array, box: Array, caps: Array) -> Array:
        """For conditions on the weights of the whole lattice."""
        rows, first = self.rows(len(coefficients)), self.model.first
        inside, capped = coefficients[:, first + self.inside], coefficients * caps
        rows[:, self.q] = self._least(inside * box[1, F_DP])
        rows[:, self.w], rows[:, self.light] = self.partners(capped), capped[:, :first]
        rows[:, -1] = most
        return rows

    def window_weights(self, box: Array) -> Array:
        """q = f_DP y, where f_DP is exponential in its place: under a chord, above tangents."""
        groups, width = len(self.y), np.log(box[1, F_DP] / box[0, F_DP])
        least, place = np.exp(-width), self.side[F_DP]
        above, below, chord, tangents = map(self.rows, (groups, groups, 1, 3))
        above[:, self.y], above[:, self.q] = least * np.eye(groups), -np.eye(groups)
        below[:, self.y], below[:, self.q] = -np.eye(groups), np.eye(groups)
        chord[:, self.q], chord[:, place], chord[:, -1] = 1, least - 1, least
        at = np.linspace(0, 1, 3)
        there = least * np.exp(width * at)
        tangents[:, self.q], tangents[:, place] = -1, there * width
        tangents[:, -1] = there * (width * at - 1)
        return np.vstack([above, below, chord, tangents])

    def times_each_group(self, coefficients: Array, most: Array, box: Array, caps: Array) -> Array:
        """For such conditions on the neighbours, multiplied by the weight of each group."""
        plain = self.on_weights(coefficients, most, box, caps)[:, None]
        inside = plain[..., self.q]
        plain[..., self.y] = np.minimum(inside, inside * box[0, F_DP] / box[1, F_DP])
        groups, runs = np.arange(len(self.y))[:, None], np.arange(len(self._runs))[:, None]
        by_y, by_run = self.rows(len(most), len(groups)), self.rows(len(most), len(runs))
        by_y[:, groups, self.x], by_y[:, groups, self.z] = plain[..., self.y], plain[..., self.w]
        by_y[:, groups[:, 0], self.y] = -most[:, None]
        if len(runs):
            own = self.partners(caps)
            run_caps = np.add.reduceat(own, self._runs)
            run = np.searchsorted(self._runs, np.arange(len(own)), "right") - 1
            share = own / np.where(run_caps > 0, run_caps, 1.0)[run]
            least = np.minimum.reduceat(self.partners(coefficients), self._runs, 1)
            by_run[:, runs, self.v] = (least * run_caps)[:, None]
            by_run[:, run, self.z] = plain[:, 0, self.y, None] * share
            by_run[:, run, self.w] = -most[:, None] * share
        return np.concatenate([by_y, by_run], axis=1).reshape(-1, self.width + 1)

    def _on_pairs(self, places: Indices, values: Array) -> Array:
        rows = self.rows(len(values))
        rows[:, places] = values * (2 - np.eye(len(places)))
        return rows

    def on_window_pairs(self, values: Array, caps: Array) -> Array:
        """For symmetric forms, of which the window's rows are given."""
        least = self._least(values, 1)
        both = self._least(least[:, :, self.inside])
        rows = self._on_pairs(self.x, np.minimum(both, both.transpose(0, 2, 1)))
        rows[:, self.z] = 2 * least[:, :, self.outside] * self.partners(caps)
        return rows

    def on_partner_pairs(self, values: Array, caps: Array) -> Array:
        """For symmetric forms in the `paired` partners."""
        runs, own = np.searchsorted(self._runs, self.paired), self.partners(caps)[self.paired]
        return self._on_pairs(self.v[np.ix_(runs, runs)], values * np.outer(own, own))

    def under_squares(self, weights: Array, caps: Array) -> Array:
        """(a·w)² lies above its tangent at these partners' `weights`, where each a is a bump in
        ln m around one of the `paired` partners, and is zero at the others."""
        own = self.partners(caps)[self.paired]
        log_mass = np.log(self.model.forms.mass[self.outside[self.paired]])
        bumps = np.exp(-0.5 * (np.subtract.outer(log_mass, log_mass) / BUMP) ** 2)
        bumps /= (bumps * own).max(axis=1, keepdims=True) + 1e-100
        there = bumps @ weights[self.paired].clip(max=own)
        rows = self.on_partner_pairs(-bumps[:, :, None] * bumps[:, None], caps)
        rows[:, self.w[self.paired]], rows[:, -1] = 2 * there[:, None] * bumps * own, there**2
        return rows

    def weights(self, point: Array, box: Array, caps: Array) -> Array:
        """On the whole lattice. A group's share lies on its heaviest mass."""
        first, whole = self.model.first, np.zeros(len(caps))
        f_dp = box[0, F_DP] * (box[1, F_DP] / box[0, F_DP]) ** point[self.side[F_DP]]
        whole[first + self.inside[self.starts + self.sizes - 1]] = point[self.y] * f_dp
        whole[first + self.outside] = point[self.w] * self.partners(caps)
        whole[:first] = point[self.light] * caps[:first]
        return whole

    def products(self, point: Array, caps: Array) -> Array:
        """What multiplies the window's rows of a form, with each group's share spread evenly."""
        group = np.repeat(np.arange(len(self.sizes)), self.sizes)
        products = np.zeros((len(group), len(self.model.in_dp)))
        products[:, self.inside] = (point[self.x] / self.sizes)[np.ix_(group, group)]
        products[:, self.outside] = 2 * point[self.z][group] * self.partners(caps)
        return products / self.sizes[group, None]
