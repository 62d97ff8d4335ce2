"""What `population` returns."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import combinations
from threading import Lock
from typing import TYPE_CHECKING, Any

import numpy as np

from pbh_prospects.errors import InputError, Notice, announce, collected, spelled
from pbh_prospects.evaluate.evaluator import Evaluator
from pbh_prospects.evaluate.merger_table import WHOLE
from pbh_prospects.evaluate.population_sums import PopulationSums
from pbh_prospects.inputs.table.quantities import described
from pbh_prospects.library.notices import population as checks
from pbh_prospects.library.population_arguments import (
    checked_axis,
    checked_draws,
    checked_edges,
    checked_numbers,
    checked_ranges,
    generator_from,
)
from pbh_prospects.library.results import population_overview as overview
from pbh_prospects.library.results.assumptions import Assumptions
from pbh_prospects.library.results.result import Result, Rows
from pbh_prospects.physics.detection.volume import ChirpMassVolume, comoving_distance_at
from pbh_prospects.rounding import number

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure
    from numpy.typing import ArrayLike

    from pbh_prospects.physics.units import Array

Range = Sequence[float]
FREQUENCIES = (1e-10, 1e10)  # Hz, as for background.frequency
_NOTICES_LOCK = Lock()


@dataclass(frozen=True, repr=False, eq=False)
class Population(Result):
    """The mergers of one mass function, as `population` returns them.

    Each method works out its answer when it is first called. All of them count every pair of
    masses, unless you give a range. Masses are in the source frame. Nothing here says whether the
    mass function is allowed: `rate` does that.

    Attributes
    ----------
    shape : str
        The name of the mass function.
    model : str
        The name of the merger rate.
    f_pbh : float
        The fraction of the dark matter in these black holes.
    assumptions : Assumptions
        The rate, detector and searches that the answers rest on.
    notices : tuple of Notice
        Those of the settings, and of every method that has been called so far.

    Examples
    --------
    >>> import pbh_prospects as pbh
    >>> shape = pbh.Shape.lognormal(20, 0.5)
    >>> found = pbh.population(shape, 3e-4, settings="current", detector="O5")
    >>> found.model, round(found.detections())
    ('hutsi_2021', 26)
    """

    shape: str
    model: str
    f_pbh: float
    assumptions: Assumptions
    _evaluator: Evaluator
    _sums: PopulationSums
    _first_notices: tuple[Notice, ...]
    _checked: dict[object, Sequence[Notice]] = field(default_factory=dict, init=False)

    def merger_rate(self, z: ArrayLike = 0.0) -> Any:
        """The rate at which binaries of all masses merge, whether or not they are detected.

        The built-in rates leave out accretion, and the cosmology leaves out radiation. Both
        matter more as the redshift grows.

        Parameters
        ----------
        z : float or array_like, default 0
            Redshifts, from 0 to that of matter-radiation equality.

        Returns
        -------
        float or numpy.ndarray
            Mergers per comoving Gpc³ and per year of the source's time, in the shape of `z`.

        Examples
        --------
        >>> import pbh_prospects as pbh
        >>> found = pbh.population(pbh.Shape.lognormal(1, 0.5), 1e-3, settings="current")
        >>> found.merger_rate([0, 10]).round(-1)
        array([  70., 1550.])
        """
        name = spelled("merger_rate: z", "--merger-rate: a redshift")
        redshifts = checked_numbers(name, z, 0, self._evaluator.physics.cosmology.z_eq)
        with self._checked_by(checks.of_merger_rate):
            return _shaped_as(redshifts, self._sums.merger_rate(redshifts.ravel()))

    def omega_gw(self, frequency: ArrayLike) -> Any:
        """The stochastic background of all mergers since the redshift ``background.z_max``.

        Each binary is taken to be circular, and to radiate its whole spectrum at the time of its
        merger. There is a notice at frequencies so low that this fails.

        Parameters
        ----------
        frequency : float or array_like
            Observed frequencies, in Hz.

        Returns
        -------
        float or numpy.ndarray
            Ω_GW, the energy density per unit of ln frequency over the critical density, in the
            shape of `frequency`.

        Examples
        --------
        >>> import pbh_prospects as pbh
        >>> found = pbh.population(pbh.Shape.lognormal(1, 0.5), 1e-3, settings="current")
        >>> print(f"{found.omega_gw(25):.1e}")
        2.1e-11
        """
        name = spelled("omega_gw: frequency, in Hz,", "--omega-gw: a frequency, in Hz,")
        frequencies = checked_numbers(name, frequency, *FREQUENCIES, "Hz")
        with self._checked_by(checks.of_background):
            values = {each: self._sums.background(each) for each in frequencies.ravel().tolist()}
            announce(checks.of_slow_inspirals(values))
        return _shaped_as(frequencies, [values[each].omega_gw for each in frequencies.flat])

    def detections(
        self,
        redshift: Range | None = None,
        chirp_mass: Range | None = None,
        lighter_mass: Range | None = None,
    ) -> float:
        """The number of mergers that the detector sees in a year.

        A range holds its low end and not its high one, so ranges that touch add up. The one
        exception is a lighter mass exactly at the top of the DP window, 1 M☉ by default, which
        belongs to the range below. The window's range thus gives the ``observed_rate`` of `rate`.

        Counts at high redshift leave out accretion, and radiation in the cosmology.

        Parameters
        ----------
        redshift : (float, float), optional
            Count only this range of redshift. It needs the physical volume.
        chirp_mass : (float, float), optional
            Count only this range of source-frame chirp mass, in M☉.
        lighter_mass : (float, float), optional
            Count only binaries whose lighter member is in this range, in M☉.

        Returns
        -------
        float
            Detections per year of the observer. The high end of any range may be ``math.inf``.

        Examples
        --------
        >>> import math
        >>> import pbh_prospects as pbh
        >>> shape = pbh.Shape.lognormal(20, 0.5)
        >>> found = pbh.population(shape, 3e-4, settings="current", detector="O5")
        >>> round(found.detections()), round(found.detections(redshift=(0.5, math.inf)))
        (26, 16)
        """
        ranges = checked_ranges(redshift=redshift, chirp_mass=chirp_mass, lighter_mass=lighter_mass)
        if "redshift" in ranges:
            self._require_redshifts()
        with self._checked_by(checks.of_detections):
            if not ranges:
                return self._sums.in_window + self._sums.outside_window
            if ranges == {"lighter_mass": tuple(self._evaluator.settings.bins.window)}:
                return self._sums.in_window
            return self._sums.detections.count(ranges)

    def histogram(
        self,
        by: str,
        edges: ArrayLike,
        *,
        redshift: Range | None = None,
        chirp_mass: Range | None = None,
        lighter_mass: Range | None = None,
    ) -> Array:
        """The detections a year in each bin of one quantity.

        Parameters
        ----------
        by : {"redshift", "chirp_mass", "total_mass", "mass_ratio", "lighter_mass"}
            The quantity. Masses are in M☉ in the source frame. The mass ratio is the lighter mass
            over the heavier, and a bin that ends at 1 holds the equal masses.
        edges : array_like
            The ascending edges of the bins. The last may be ``math.inf``.
        redshift, chirp_mass, lighter_mass : (float, float), optional
            Count only these ranges, as in `detections`.

        Returns
        -------
        numpy.ndarray
            Detections per year in each bin, one fewer than `edges`. They are not divided by the
            widths of the bins.

        Examples
        --------
        >>> import pbh_prospects as pbh
        >>> shape = pbh.Shape.lognormal(20, 0.5)
        >>> found = pbh.population(shape, 3e-4, settings="current", detector="O5")
        >>> found.histogram("redshift", [0, 0.5, 10]).round()
        array([10., 16.])
        """
        edges = checked_edges(checked_axis(by), edges)
        ranges = checked_ranges(redshift=redshift, chirp_mass=chirp_mass, lighter_mass=lighter_mass)
        if "redshift" in (by, *ranges):
            self._require_redshifts()
        with self._checked_by(checks.of_detections):
            return self._sums.detections.histogram(by, edges, ranges)

    def pairs(self) -> pd.DataFrame:
        """Which pairs of masses give the mergers.

        Returns
        -------
        pandas.DataFrame
            A row for each pair of peaks, or of narrow bins of a smooth shape, with the most
            detections first. Each pair is listed once, so the rates add up to their totals.

            - ``mass_1_source``, ``mass_2_source``: the heavier and the lighter mass, in M☉.
            - ``log_width_1``, ``log_width_2``: the widths of their bins in ln m, or 0 for a peak.
            - ``merger_rate``: mergers today, per Gpc³ and year.
            - ``detections``: detections per year.

        Examples
        --------
        >>> import pbh_prospects as pbh
        >>> shape = pbh.Shape.peaks([1, 10], [0.5, 0.5])
        >>> table = pbh.population(shape, 1e-3, settings="current").pairs()
        >>> len(table), float(table.mass_1_source[0])
        (3, 10.0)
        """
        import pandas as pd

        with self._checked_by(checks.of_detections):
            bins, i, j, merger_rate, detections = self._sums.pairs()
        mass = bins.shape.bins.mass
        columns = {
            "mass_1_source": mass[j],
            "mass_2_source": mass[i],
            "log_width_1": bins.log_width[j],
            "log_width_2": bins.log_width[i],
            "merger_rate": merger_rate,
            "detections": detections,
        }
        table = pd.DataFrame(columns)
        return table.sort_values("detections", ascending=False, kind="stable", ignore_index=True)

    def sample(
        self,
        n: int,
        seed: int | np.random.Generator | None = None,
        detected: bool = True,
        *,
        redshift: Range | None = None,
    ) -> pd.DataFrame:
        """A mock catalogue, of the detections or of all mergers.

        For injections, take ``detected=False`` and give each binary random angles. A catalogue of
        detections has already been selected: with random angles, part of it would fall below the
        threshold. The binaries have no spin, and the values have no measurement errors.

        Parameters
        ----------
        n : int
            The number of binaries.
        seed : int or numpy.random.Generator, optional
            The same seed gives the same catalogue. By default each call gives a new one.
        detected : bool, default True
            Draw from the detections, which needs the physical volume. If False, draw from all
            mergers whose signals reach us in a year, from within `redshift`.
        redshift : (float, float), optional
            Draw only from this range. All mergers need one, such as ``(0, 10)``.

        Returns
        -------
        pandas.DataFrame
            With bilby's names: ``mass_1_source`` and ``mass_2_source``, the heavier and the
            lighter mass in M☉; ``redshift``; and ``luminosity_distance`` in Mpc. The number of such
            binaries in a year is in ``attrs["per_year"]``.

        Examples
        --------
        >>> import pbh_prospects as pbh
        >>> shape = pbh.Shape.lognormal(20, 0.5)
        >>> found = pbh.population(shape, 3e-4, settings="current", detector="O5")
        >>> catalogue = found.sample(100, seed=1)
        >>> list(catalogue)
        ['mass_1_source', 'mass_2_source', 'redshift', 'luminosity_distance']
        >>> round(catalogue.attrs["per_year"])
        26
        """
        import pandas as pd

        count, generator = checked_draws(n), generator_from(seed)
        ends = checked_ranges(redshift=redshift).get("redshift", WHOLE)
        cosmology = self._evaluator.physics.cosmology
        if not isinstance(detected, bool | np.bool_):
            raise InputError(f"detected: needs True or False, not {described(detected)}")
        if detected:
            self._require_redshifts()
        elif ends[1] > cosmology.z_eq:
            raise InputError(
                f"a catalogue of all mergers needs a last redshift, of at most {cosmology.z_eq:g},"
                f" as in {spelled('redshift=(0, 10)', '--redshift 0 10')}"
            )
        with self._checked_by(checks.of_detections if detected else checks.of_merger_rate):
            table = self._sums.detections if detected else self._sums.every_merger(ends[1])
        per_year = table.count({"redshift": ends})
        if count and not per_year > 0:
            where = "" if ends == WHOLE else " at redshifts of {:g} to {:g}".format(*ends)
            raise InputError(
                f"there are no {'detections' if detected else 'mergers'}{where} to draw from"
            )
        lighter, heavier, z = table.draw(count, ends, generator) if count else np.zeros((3, 0))
        distance = 1e3 * (1 + z) * comoving_distance_at(np.log1p(z), cosmology)
        catalogue = pd.DataFrame(
            {
                "mass_1_source": heavier,
                "mass_2_source": lighter,
                "redshift": z,
                "luminosity_distance": distance,
            }
        )
        catalogue.attrs["per_year"] = per_year
        return catalogue

    def log_likelihood(self) -> float:
        """The natural logarithm of the searches' likelihood, for a sampler.

        Stars may have made any of the events that were seen. So a band of a search that saw k
        events, and expects N from this population, adds 0 if N ≤ k, and k ln(N/k) - (N - k)
        otherwise. For a search that saw nothing, that is -N.

        This likelihood can exclude a population, but it never prefers one to no black holes at
        all. It holds neither the bounds nor the limit on the background.

        Returns
        -------
        float
            At most 0.

        Raises
        ------
        InputError
            If there are no searches, or if two of them share data.

        Examples
        --------
        >>> import pbh_prospects as pbh
        >>> found = pbh.population(pbh.Shape.lognormal(1, 0.5), 1e-3, settings="current")
        >>> round(found.log_likelihood(), 1)
        -0.7
        """
        searches = self._evaluator.physics.searches
        choose = spelled("searches=[...]", "--search")
        if not searches:
            todays = spelled('settings="current"', "--config current")
            raise InputError(
                f"the likelihood is that of the searches, and there are none; use {todays}, or"
                f" name some with {choose}"
            )
        for one, other in combinations(searches, 2):
            if one.shares_data_with(other):
                raise InputError(
                    f"the searches {one.label} and {other.label} share data, so the likelihood"
                    f" would count it twice; list the searches without one of them, with {choose}"
                )
        with self._checked_by(checks.of_searches):
            return self._sums.log_likelihood

    @property
    def headline(self) -> str:
        """The detections a year and the merger rate today, in a sentence.

        Examples
        --------
        >>> import pbh_prospects as pbh
        >>> found = pbh.population(pbh.Shape.monochromatic(1), 1e-3, settings="current")
        >>> "detections a year" in found.headline
        True
        """
        return (
            f"At f_PBH = {number(self.f_pbh)}, {self.shape} gives {number(self.detections())}"
            f" detections a year, and {number(self.merger_rate())} mergers per Gpc³ and year today."
        )

    def rows(self) -> Rows:
        """The main numbers as a table of text, whose first row holds the titles.

        Examples
        --------
        >>> import pbh_prospects as pbh
        >>> pbh.population(pbh.Shape.monochromatic(1), 1e-3, settings="current").rows()[1]
        ('f_PBH', '0.001')
        """
        return overview.summary_rows(self)

    def _json(self) -> dict[str, Any]:
        return overview.report(self, overview.Questions().or_the_usual(self))

    def _figure(self) -> Figure:
        return overview.figure(self)

    @property
    def _has_redshifts(self) -> bool:
        return not isinstance(self._evaluator.physics.volume, ChirpMassVolume)

    def _require_redshifts(self) -> None:
        if not self._has_redshifts:
            raise InputError(
                "the paper's chirp-mass volume has no redshift, so this needs the physical volume: "
                + spelled(
                    'use settings="current", or detector="O5", or volume="physical" with a noise=',
                    "use --config current, or --detector O5, or --volume physical with a --noise",
                )
            )

    @contextmanager
    def _checked_by(self, check: Callable[[PopulationSums], Sequence[Notice]]) -> Iterator[None]:
        """Keep and give the notices of the sums made within, and those of `check`."""
        with collected() as notices:
            yield
            if check not in self._checked:
                self._checked[check] = check(self._sums)
            announce(self._checked[check])
        if notices:
            # Sorted, so that they do not depend on the order of the calls.
            with _NOTICES_LOCK:
                later = sorted({*self.notices, *notices} - {*self._first_notices}, key=str)
                object.__setattr__(self, "notices", (*self._first_notices, *later))
            announce(notices)

    def __getstate__(self) -> dict[str, Any]:
        """The sums hold closures and large tables, and are quickly made again."""
        return vars(self) | {"_sums": self._sums.observed.fine, "_checked": {}}

    def __setstate__(self, state: dict[str, Any]) -> None:
        sums = PopulationSums(state["_evaluator"].observe(state["_sums"]), state["f_pbh"])
        vars(self).update(state, _sums=sums)


def _shaped_as(given: Array, values: ArrayLike) -> Any:
    shaped = np.reshape(values, given.shape)
    return shaped if given.ndim else float(shaped)
