"""The observed rate and every limit as a quadratic form in the weights, given (f, n, u).

Observable 0 is the observed rate. The others are the limits, each in units of what it allows.
Only the *neighbours* have a place here: the masses from `rate.lightest_neighbour` up.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from pbh_prospects.physics.pairs import Response
from pbh_prospects.physics.rates.hutsi_2021 import Hutsi2021, Neighbours
from pbh_prospects.physics.units import Array, Indices


class ResponseRow(NamedTuple):
    """One `Response` on the whole lattice, flat, to be stored as it is."""

    observable: str
    i: Indices
    j: Indices
    time: Array
    weight: Array

    @classmethod
    def of(cls, observable: str, response: Response) -> Self:
        i, j, time, weight = response.i, response.j, response.time, response.weight
        return cls(observable, i, j, time.ravel(), weight.ravel())

    @property
    def response(self) -> Response:
        shape = (len(self.i), len(self.time) // max(1, len(self.i)))
        return Response(self.i, self.j, self.time.reshape(shape), self.weight.reshape(shape))


@dataclass(frozen=True, eq=False)
class Forms:
    """Every term of every observable, sorted by pair: pair (a, b), a <= b, is number a·N + b.

    A term's `value` lacks only the rate's `s1_factor` and `s2_factor`. The terms of pair p run
    from `starts[p]` to `starts[p + 1]`.
    """

    rate: Hutsi2021
    mass: Array
    count: int
    starts: Indices
    observable: Indices
    epoch: Array
    value: Array

    @classmethod
    def of(cls, rate: Hutsi2021, mass: Array, first: int, responses: Sequence[Response]) -> Self:
        """`mass` is the whole lattice, whose neighbours begin at `first`."""
        size, parts = len(mass) - first, []
        for number, whole in enumerate(responses):
            part = whole.select(whole.i >= first)
            i, j = part.i[:, None], part.j[:, None]
            # A response counts both orders of a pair, and so does a symmetric matrix.
            value = (
                part.weight
                * rate.unsuppressed(mass[i], mass[j], part.time)
                / np.where(i == j, 1, 2)
            )
            pair = (i - first) * size + j - first
            columns = np.broadcast_arrays(pair, number, rate.epoch(part.time), value)
            parts.append([column[value > 0] for column in columns])
        pair, observable, epoch, value = map(np.concatenate, zip(*parts, strict=True))
        order = np.argsort(pair, kind="stable")
        starts = np.searchsorted(pair[order], np.arange(size**2 + 1))
        terms = (observable[order], epoch[order], value[order])
        return cls(rate, mass[first:], len(responses), starts, *terms)

    def terms_of(self, pairs: Indices) -> tuple[Indices, Indices]:
        """The places of these pairs' terms, and for each the place of its pair in `pairs`."""
        first, lengths = self.starts[pairs], self.starts[pairs + 1] - self.starts[pairs]
        terms = np.arange(lengths.sum()) + (first - lengths.cumsum() + lengths).repeat(lengths)
        return terms, np.arange(len(pairs)).repeat(lengths)


@dataclass(frozen=True, eq=False)
class Terms:
    """Those of some pairs, in some `observables`. Sums have the axes (observable, pair).

    The terms from `starts[k]` up to the next start add up to entry `cells[k]` of the flat sums.
    """

    rate: Hutsi2021
    observables: Indices
    pairs: int
    starts: Indices
    cells: Indices
    epoch: Array
    value: Array

    @classmethod
    def of(cls, forms: Forms, one: Indices, other: Indices, limits: bool) -> Self:
        """In the observed rate, or in the background and every limit that these pairs add to."""
        terms, pair = forms.terms_of(
            np.minimum(one, other) * len(forms.mass) + np.maximum(one, other)
        )
        kept = (forms.observable[terms] > 0) == limits
        terms, pair = terms[kept], pair[kept]
        observables = np.union1d([int(limits)], forms.observable[terms])
        cell = np.searchsorted(observables, forms.observable[terms]) * len(one) + pair
        starts = np.flatnonzero(np.diff(cell, prepend=-1))
        parts = (starts, cell[starts], forms.epoch[terms], forms.value[terms])
        return cls(forms.rate, observables, len(one), *parts)

    def of_one(self, place: int) -> "Terms":
        """Those of the observable at this place in `observables`."""
        own = self.cells // self.pairs == place
        lengths = np.diff(self.starts, append=len(self.value))
        kept, starts = own.repeat(lengths), lengths[own].cumsum() - lengths[own]
        parts = (starts, self.cells[own] % self.pairs, self.epoch[kept], self.value[kept])
        return Terms(self.rate, self.observables[[place]], self.pairs, *parts)

    def summed(self, terms: Array) -> Array:
        sums = np.zeros(len(self.observables) * self.pairs)
        sums[self.cells] = np.add.reduceat(terms, self.starts)
        return sums.reshape(len(self.observables), self.pairs)

    def surviving(self, f: float) -> Array:
        """The sums over time with S2."""
        if self.rate.all_survive(f):
            return self.summed(self.value)
        return self.summed(self.value * self.rate.s2_factor(f, self.epoch))


class Block:
    """Some `rows` and `columns` of the forms' matrices."""

    def __init__(self, forms: Forms, rows: Indices, columns: Indices) -> None:
        size = len(forms.mass)
        numbers = np.minimum.outer(rows, columns) * size + np.maximum.outer(rows, columns)
        pairs, place = np.unique(numbers, return_inverse=True)
        terms, pair = forms.terms_of(pairs)
        self.rate, self.place = forms.rate, place.reshape(numbers.shape)
        self.total_mass = forms.mass[pairs // size] + forms.mass[pairs % size]
        self._shape = (forms.count, len(pairs))
        self._cell = forms.observable[terms] * len(pairs) + pair
        self._epoch, self._value = forms.epoch[terms], forms.value[terms]
        self._undisturbed = self._by_pair(self._value)

    def _by_pair(self, terms: Array) -> Array:
        cells = self._shape[0] * self._shape[1]
        return np.bincount(self._cell, terms, cells).reshape(self._shape).astype(float, copy=False)

    def matrices(self, near: Neighbours) -> Array:
        """Of shape (observables, rows, columns)."""
        surviving = self._undisturbed
        if not self.rate.all_survive(near.f):
            surviving = self._by_pair(self._value * self.rate.s2_factor(near.f, self._epoch))
        return (surviving * self.rate.s1_factor(self.total_mass, near))[:, self.place]

    def expand(self, weights: Array, near: Neighbours) -> tuple[Array, Array, Array]:
        """For rows that equal the columns: the observables, and their derivatives.

        Those are in the weights at fixed (f, n, u), and then in (f, n, u).
        """
        products = np.bincount(self.place.ravel(), (weights[:, None] * weights).ravel())
        s1_factor = self.rate.s1_factor(self.total_mass, near)
        surviving, lost = self._undisturbed, np.zeros(len(self._undisturbed))
        if not self.rate.all_survive(near.f):
            s2_factor = self.rate.s2_factor(near.f, self._epoch)
            slope = self.rate.s2_slope(near.f, self._epoch, s2_factor)
            surviving = self._by_pair(self._value * s2_factor)
            lost = self._by_pair(self._value * slope) @ (s1_factor * products)
        kernel = surviving * s1_factor
        in_moments = kernel @ (self.rate.s1_slopes(self.total_mass, near) * products).T
        in_moments[:, 0] += lost
        half = kernel[:, self.place] @ weights
        return half @ weights, 2 * half, in_moments
