"""The largest f_PBH of one shape after another: the points of a limit curve, or of a plane."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product

import numpy as np
from numpy.typing import NDArray

from pbh_prospects.errors import InputError, notify
from pbh_prospects.evaluate.counted import counted_by
from pbh_prospects.evaluate.merger_limits import bulk_of
from pbh_prospects.inputs.curves.bound_ends import (
    deciding_ends,
    warn_past_all_data,
    with_data_ranges,
)
from pbh_prospects.inputs.curves.search_files import ChirpMassSearch, warn_of_uncounted_masses
from pbh_prospects.inputs.curves.shapes import Shape
from pbh_prospects.library.candidate import Range, candidate, other_events, warn_of_other_pairs
from pbh_prospects.library.notices.approximations import warn_of_approximations
from pbh_prospects.library.notices.caveats import crowded, warn_of_crowding
from pbh_prospects.library.prepared import Prepared, recorded
from pbh_prospects.physics.units import Array

Progress = Callable[[int, int], object]
Mask = NDArray[np.bool_]

WORTH_A_NOTICE = 0.01
"""Events that a candidate's count leaves out. Most curves have points that expect next to none."""


@dataclass(frozen=True, eq=False)
class CandidateLimits:
    """A `Candidate` at each point. `events` is at the largest f_PBH, and inf stands for None."""

    chirp_mass: Range
    years: float
    events: Array
    f_pbh_for_one: Array
    one_is_allowed: Mask


class Scan:
    """Arrays with a row for each of `shapes`, and a column for each `mass` that it is slid to.

    `widths` says in words how the rows differ, if there are several.
    """

    def __init__(
        self,
        given: Prepared,
        shapes: Sequence[Shape],
        mass: Array,
        asked: tuple[Range, float] | None,
        widths: Sequence[str] = ("",),
    ) -> None:
        self._given, self._shapes, self._mass, self._widths = given, shapes, mass, widths
        size = (len(shapes), len(mass))
        self.max_f_pbh, self.observed_rate, self.f_pbh_one_a_year = np.zeros((3, *size))
        self.binding: list[list[str | None]] = [[None] * len(mass) for _ in shapes]
        self.bound_limits = {each.label: np.zeros(size) for each in given.bounds}
        self.merger_limits = {name: np.zeros(size) for name in counted_by(given.physics).limits}
        self.candidate = None
        if asked:
            events, needed = np.zeros((2, *size))
            self.candidate = CandidateLimits(*asked, events, needed, np.zeros(size, bool))
        self._bulk = (np.inf, 0.0)
        self._continued = {each.label: np.zeros(size, bool) for each in given.bounds}
        self._crowded, self._other_pairs = np.zeros((2, *size), bool)
        self._crowded_names: dict[str, None] = {}
        self._uncounted: dict[str, Warning] = {}

    def run(self, progress: Progress | None) -> None:
        rows, columns = self.max_f_pbh.shape
        # A shape that leaves the range of masses does so at a corner: refuse it before the work.
        for row, column in product((0, rows - 1), (0, columns - 1)):
            self._shape(row, column)
        for done, (row, column) in enumerate(product(range(rows), range(columns)), 1):
            self._solve(row, column)
            if progress:
                progress(done, rows * columns)
        self._warn()

    def _shape(self, row: int, column: int) -> Shape:
        try:
            return self._shapes[row].at(self._mass[column])
        except InputError as error:
            place = f"{self._mass[column]:g} solar masses{self._widths[row]}"
            raise InputError(f"at a position of {place}: {error}") from None

    def _solve(self, row: int, column: int) -> None:
        given, at = self._given, (row, column)
        fine = given.sampled(self._shape(row, column)).scaled_to(1)
        shares, norm, _ = summed = given.table.shares(fine)
        mergers = given.mergers(fine)
        largest, binding = 1.0, None
        for name, limits in self.merger_limits.items():
            own, reached = mergers.largest_f_pbh(only=name)
            limits[at] = own if reached else np.inf
            if own < largest:
                largest, binding = own, name
        for limits, share in zip(self.bound_limits.values(), shares.tolist(), strict=True):
            limits[at] = 1 / share
        if norm * largest > 1:
            largest, binding = (1 - 1e-12) / norm, given.bounds[int(np.argmax(shares))].label
            if summed.may_rest_on_ends:
                for bound in deciding_ends(given.bounds, fine.bins.mass, fine.weights, shares):
                    self._continued[bound.label][at] = True
        self.max_f_pbh[at], self.binding[row][column] = largest, binding
        self.observed_rate[at] = mergers.observed_rate(largest)
        self.f_pbh_one_a_year[at] = mergers.f_pbh_for(1.0)

        if asked := self.candidate:
            found = candidate(mergers, largest, norm * largest, asked.chirp_mass, asked.years)
            asked.events[at], asked.one_is_allowed[at] = found.events, found.one_is_allowed
            asked.f_pbh_for_one[at] = found.f_pbh_for_one or np.inf
            self._other_pairs[at] = other_events(mergers, largest, found) > WORTH_A_NOTICE
        for search in given.physics.searches:
            if isinstance(search, ChirpMassSearch) and search.label not in self._uncounted:
                _, notices = recorded(
                    partial(warn_of_uncounted_masses, [search], fine, self._at(row, column))
                )
                if notices:
                    self._uncounted[search.label] = notices[0]
        lightest, heaviest = bulk_of(fine)
        self._bulk = (min(self._bulk[0], lightest), max(self._bulk[1], heaviest))
        names = crowded(mergers, largest)
        self._crowded[at] = bool(names)
        self._crowded_names |= dict.fromkeys(names)

    def _warn(self) -> None:
        """The notices of `rate`, each once for all points."""
        given, settings = self._given, self._given.physics.settings
        warn_past_all_data(given.bounds, *self._bulk, "the mass function")
        for bound in given.bounds:
            if where := self._where(self._continued[bound.label]):
                notify(
                    f"{where}the largest allowed f_PBH rests on {with_data_ranges([bound])},"
                    " continued past the data"
                )
        warn_of_crowding(list(self._crowded_names), settings.rate, self._where(self._crowded))
        if where := self._where(self._other_pairs):
            warn_of_other_pairs(settings.bins.window, "over a tenth to its events", where)
        for notice in self._uncounted.values():
            notify(str(notice))
        # Each of these notices holds the numbers of one shape, so the loudest stands for all.
        row, column = divmod(int(np.argmax(self.observed_rate)), len(self._mass))
        loudest = given.sampled(self._shape(row, column)).scaled_to(self.max_f_pbh[row, column])
        warn_of_approximations(given.physics, loudest, self._at(row, column))

    def _at(self, row: int, column: int) -> str:
        return f"at {self._mass[column]:.3g} solar masses{self._widths[row]}, for one, "

    def _where(self, chosen: Mask) -> str:
        """Such as "at 0.1 to 2 and 30 solar masses, "; empty if none is chosen."""
        runs = np.flatnonzero(np.diff(np.pad(chosen.any(axis=0), 1))).reshape(-1, 2)
        spans = [
            f"{self._mass[start]:.3g}" + f" to {self._mass[stop - 1]:.3g}" * (stop - start > 1)
            for start, stop in runs.tolist()
        ]
        some = ", for some widths" * bool((chosen.any(axis=0) > chosen.all(axis=0)).any())
        return f"at {' and '.join(spans)} solar masses{some}, " if spans else ""
