"""The checks of `rate` at every point of a limit curve, with each notice given once for all."""

import numpy as np
from numpy.typing import NDArray

from pbh_prospects.errors import Notice
from pbh_prospects.evaluate.limit_scan import LimitScan, Point
from pbh_prospects.evaluate.neighbours import crowded
from pbh_prospects.evaluate.rate_sums import bulk_of
from pbh_prospects.inputs.curves.bound_ends import (
    deciding_ends,
    past_all_data_notices,
    with_data_ranges,
)
from pbh_prospects.library.notices.approximations import approximation_notices
from pbh_prospects.library.notices.caveats import (
    crowding_notices,
    events_left_out,
    other_pairs_notice,
)
from pbh_prospects.library.notices.coverage import search_coverage
from pbh_prospects.library.notices.own_rate import no_abundance_notice, roughness_notices

WORTH_A_NOTICE = 0.01
"""Events that a candidate's count leaves out. Most curves have points that expect next to none."""


class ScanChecks:
    """A point's sums are too large to keep, so each is looked at as the scan makes it."""

    def __init__(self, scan: LimitScan) -> None:
        self._scan, size = scan, scan.max_f_pbh.shape
        self._bulk = (np.inf, 0.0)
        self._continued = {each.label: np.zeros(size, bool) for each in scan.given.bounds}
        self._crowded, self._other_pairs = np.zeros((2, *size), bool)
        self._crowded_names: list[str] = []
        self._uncovered: list[Notice] = []
        self._rough: list[Notice] = []
        self._busiest: Point | None = None

    def look_at(self, point: Point) -> None:
        at, sums, shares, largest, is_set_by_bounds, candidate = point
        given, fine, rates = self._scan.given, sums.fine, self._scan.observed_rate
        if is_set_by_bounds and shares.may_rest_on_ends:
            for bound in deciding_ends(given.bounds, fine.bins.mass, fine.weights, shares.each):
                self._continued[bound.label][at] = True
        if candidate:
            self._other_pairs[at] = events_left_out(sums, largest, candidate) > WORTH_A_NOTICE
        if largest > 0:
            where, allowed = self._at(point), fine.scaled_to(largest)
            self._uncovered = self._uncovered or search_coverage(
                given.physics, allowed, where, given.rate
            )
            self._rough = self._rough or roughness_notices(sums, largest, where)
            if self._busiest is None or rates[at] > rates[self._busiest.at]:
                self._busiest = point
        lightest, heaviest = bulk_of(fine)
        self._bulk = (min(self._bulk[0], lightest), max(self._bulk[1], heaviest))
        names = crowded(sums, largest)
        self._crowded[at] = bool(names)
        self._crowded_names += names

    def notices(self) -> list[Notice]:
        given = self._scan.given
        notices = past_all_data_notices(given.bounds, *self._bulk, "the mass function")
        notices += [
            Notice(
                f"{where}the largest allowed f_PBH rests on {with_data_ranges([bound])},"
                " continued past the data"
            )
            for bound in given.bounds
            if (where := self._where(self._continued[bound.label]))
        ]
        notices += crowding_notices(self._crowded_names, given.rate, self._where(self._crowded))
        if where := self._where(self._other_pairs):
            window = given.settings.bins.window
            notices.append(other_pairs_notice(window, "over a tenth to its events", where))
        if where := self._where(self._scan.max_f_pbh == 0):
            notices.append(no_abundance_notice(given.rate, where))
        notices += [*self._uncovered, *self._rough]
        # Each of these holds the numbers of one shape, so that with most mergers stands for all.
        if point := self._busiest:
            shape = point.sums.fine.scaled_to(point.largest)
            notices += approximation_notices(given.physics, shape, self._at(point), given.rate)
        return notices

    def _at(self, point: Point) -> str:
        row, column = point.at
        return f"at {self._scan.mass[column]:.3g} solar masses{self._scan.widths[row]}, for one, "

    def _where(self, chosen: NDArray[np.bool_]) -> str:
        """Such as "at 0.1 to 2 and 30 solar masses, "; empty if none is chosen."""
        mass = self._scan.mass
        runs = np.flatnonzero(np.diff(np.pad(chosen.any(axis=0), 1))).reshape(-1, 2)
        spans = [
            f"{mass[start]:.3g}" + f" to {mass[stop - 1]:.3g}" * (stop - start > 1)
            for start, stop in runs.tolist()
        ]
        some = ", for some widths" * bool((chosen.any(axis=0) > chosen.all(axis=0)).any())
        return f"at {' and '.join(spans)} solar masses{some}, " if spans else ""
