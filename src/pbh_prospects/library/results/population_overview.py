"""The answers that stand for a whole population: in a table, as JSON and in a figure."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from pbh_prospects.evaluate.merger_table import Range
from pbh_prospects.evaluate.rate_sums import bulk_of
from pbh_prospects.library.results.result import Rows
from pbh_prospects.physics.units import Array
from pbh_prospects.rounding import number

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from pbh_prospects.library.results.population import Population

REDSHIFTS = (0.0, 1.0, 10.0, 30.0)
FREQUENCIES = (0.1, 1.0, 10.0, 100.0)
ROUND_EDGES = np.array([float(f"{lead}e{power}") for power in range(-30, 14) for lead in (1, 2, 5)])
TAIL = 1e-3
"""The share of the detections that may lie beyond each end of the edges chosen for them."""
PLOTTED_BINS, PLOTTED_Z, FREQUENCIES_A_DECADE = 50, 100.0, 30
FIRST_PLOTTED, LAST_PLOTTED = 10.0, 3e4
"""A frequency times a mass, in Hz M☉: early in the inspiral, and past the spectrum's end."""


@dataclass(frozen=True)
class Questions:
    """`ranges` restrict the detections and the histograms. A histogram with no edges gets some."""

    redshifts: Sequence[float] = ()
    frequencies: Sequence[float] = ()
    ranges: Mapping[str, Range] = field(default_factory=dict)
    histograms: Mapping[str, Sequence[float]] = field(default_factory=dict)
    log_likelihood: bool = False

    def or_the_usual(self, found: Population) -> Questions:
        """If nothing but ranges is asked, a little of everything."""
        if self.redshifts or self.frequencies or self.histograms or self.log_likelihood:
            return self
        axes = ["redshift"] * found._has_redshifts + ["chirp_mass"]
        frequencies = sorted({*FREQUENCIES, found._evaluator.settings.background.frequency})
        histograms = dict.fromkeys(axes, ())
        return replace(self, redshifts=REDSHIFTS, frequencies=frequencies, histograms=histograms)


def summary_rows(found: Population) -> Rows:
    window = found._evaluator.settings.bins.window
    return [
        ("quantity", "value"),
        ("f_PBH", number(found.f_pbh, 4)),
        ("detections of all masses [/yr]", number(found.detections(), 4)),
        (
            "with the lighter mass {:g} to {:g} M☉ [/yr]".format(*window),
            number(found.detections(lighter_mass=window), 4),
        ),
    ]


def report(found: Population, asked: Questions) -> dict[str, Any]:
    """Each table is a mapping of columns."""
    settings = found._evaluator.settings
    answers: dict[str, Any] = {
        "shape": found.shape,
        "model": found.model,
        "f_pbh": found.f_pbh,
        "detections": found.detections(),
        "detections_in_window": found.detections(lighter_mass=settings.bins.window),
    }
    if asked.ranges:
        answers["ranges"] = dict(asked.ranges)
        answers["detections_in_ranges"] = found.detections(**asked.ranges)
    if asked.redshifts:
        rates = found.merger_rate(asked.redshifts)
        answers["merger_rate"] = {"redshift": asked.redshifts, "merger_rate": rates}
    if asked.frequencies:
        values = found.omega_gw(asked.frequencies)
        answers["omega_gw"] = {"frequency": asked.frequencies, "omega_gw": values}
    for by, given in asked.histograms.items():
        edges = np.array(given) if len(given) else round_edges(found, by, asked.ranges)
        counts = found.histogram(by, edges, **asked.ranges)
        table = {"low": edges[:-1], "high": edges[1:], "detections": counts}
        answers.setdefault("histograms", {})[by] = table
    if asked.log_likelihood:
        answers["log_likelihood"] = found.log_likelihood()
    return answers


def round_edges(found: Population, by: str, ranges: Mapping[str, Range]) -> Array:
    """1, 2, 5, 10 and so on where the detections are, and a bin for all beyond each end."""
    if by == "mass_ratio":
        return np.arange(11) / 10
    low, high = ranges.get(by, (0, np.inf))
    inner = _holding_detections(found, by, ranges)
    return np.array([low, *inner[(inner > low) & (inner < high)], high])


def _holding_detections(found: Population, by: str, ranges: Mapping[str, Range]) -> Array:
    """The part of `ROUND_EDGES` that holds all but their tails. It is empty if there are none."""
    below = found.histogram(by, ROUND_EDGES, **ranges).cumsum()
    first, last = below.searchsorted(np.array([TAIL, 1 - TAIL]) * below[-1])
    return ROUND_EDGES[first : last + 2] if below[-1] > 0 else ROUND_EDGES[:0]


def figure(found: Population) -> Figure:
    from pbh_prospects.plots.population import Series, population_figure

    def histogram(by: str) -> Series:
        ends = _holding_detections(found, by, {})
        low, high = (ends[0], ends[-1]) if len(ends) else (1, 2)
        edges = np.geomspace(low, high, PLOTTED_BINS + 1)
        return Series(edges, found.histogram(by, edges))

    background = found._evaluator.settings.background
    lightest, heaviest = bulk_of(found._sums.observed.fine)
    low = max(min(1.0, background.frequency / 10, FIRST_PLOTTED / heaviest), 1e-10)
    high = min(max(min(LAST_PLOTTED / lightest, 1e5), 4 * background.frequency), 1e10)
    frequency = np.geomspace(low, high, round(FREQUENCIES_A_DECADE * np.log10(high / low)))
    z = np.geomspace(1, 1 + PLOTTED_Z, 80) - 1
    return population_figure(
        f"{found.shape}, f_PBH = {number(found.f_pbh)}:"
        f" {number(found.detections())} detections a year",
        Series(z, found.merger_rate(z)),
        histogram("redshift") if found._has_redshifts else None,
        histogram("chirp_mass"),
        Series(frequency, found.omega_gw(frequency)),
        (background.frequency, background.limit),
    )
