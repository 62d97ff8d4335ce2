"""What `rate` returns."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from pbh_prospects.evaluate.merger_limits import Mergers
from pbh_prospects.inputs.config.settings import Settings
from pbh_prospects.inputs.model import Model
from pbh_prospects.library.candidate import Candidate, observed_pairs, query_in_words
from pbh_prospects.library.results.assumptions import Assumptions
from pbh_prospects.library.results.result import Result, Rows
from pbh_prospects.physics.constraints.bounds import Bound
from pbh_prospects.physics.constraints.searches import Band
from pbh_prospects.physics.detection.noise import NoiseCurve
from pbh_prospects.physics.mass_function import MassFunction
from pbh_prospects.physics.observables import BACKGROUND

if TYPE_CHECKING:
    from matplotlib.figure import Figure

BySearch = dict[str, Any]
"""For each search a number, or a list with one for each of its bands."""


@dataclass(frozen=True, eq=False)
class Setting:
    """What the tables and the figure need besides the numbers."""

    settings: Settings
    noise: NoiseCurve | None
    bounds: tuple[Bound, ...]
    bands: dict[str, tuple[Band, ...]]


@dataclass(frozen=True, repr=False)
class Assessment(Result):
    """`observed_rate` is in yr⁻¹; `merger_rate`, of all pairs today, in Gpc⁻³ yr⁻¹.

    `shares` holds each bound's C_j, whose root sum of squares is `constraint_norm`. `binding`
    is what sets `max_f_pbh`: the bound with the largest share, "background", a search, or None
    if f_PBH = 1 is allowed. A search that saw `events` allows `expected` up to `event_limits`.
    `published_rate` is the observed rate without our neighbour rule, if that differs by over 10%.
    `notes` are sentences that qualify the verdict.
    """

    shape: str
    model: str
    f_pbh: float
    r_dp: float
    observed_rate: float
    merger_rate: float
    omega_gw: float
    omega_gw_limit: float
    constraint_norm: float
    shares: dict[str, float]
    allowed: bool
    binding: str | None
    max_f_pbh: float
    mass_function: MassFunction
    expected: BySearch = field(default_factory=dict)
    events: BySearch = field(default_factory=dict)
    event_limits: BySearch = field(default_factory=dict)
    published_rate: float | None = None
    candidate: Candidate | None = None
    notes: tuple[str, ...] = ()
    assumptions: Assumptions = field(kw_only=True)
    _setting: Setting = field(kw_only=True, compare=False)

    @property
    def verdict(self) -> str:
        causes = []
        if self.constraint_norm > 1:
            worst = max(self.shares, key=self.shares.__getitem__)
            causes.append(f"the bounds (‖C‖ = {self.constraint_norm:.3g}, most of all {worst})")
        if self.omega_gw > self.omega_gw_limit:
            excess = self.omega_gw / self.omega_gw_limit
            causes.append(f"the stochastic background ({excess:.3g} times its limit)")
        for name, expected in self.expected.items():
            if (excess := np.max(np.divide(expected, self.event_limits[name]))) > 1:
                causes.append(f"{name} ({excess:.3g} times its 90% upper limit)")
        if causes:
            return f"Excluded by {' and by '.join(causes)}."
        verdict = "Allowed by the bounds and by the stochastic background."
        if self.expected:
            verdict = "Allowed by the bounds, by the stochastic background and by the searches."
        if self.f_pbh > 1.001 * self.max_f_pbh:
            verdict += (
                f" But {self.binding} excludes less of the same shape, from f_PBH ="
                f" {self.max_f_pbh:.3g}: the rate falls again as f_PBH grows."
            )
        return verdict

    @property
    def headline(self) -> str:
        return (
            f"{' '.join([self.verdict, *self.notes])}\n{self.shape}: f_PBH = {self.f_pbh:.3g}"
            f" (at most {self.max_f_pbh:.3g}), {self.observed_rate:.3g} observed mergers a year."
        )

    def summary_rows(self) -> Rows:
        settings = self._setting.settings
        window, frequency = (
            "{:g} to {:g} M☉".format(*settings.bins.window),
            settings.background.frequency,
        )
        causes = {None: "all of the dark matter", BACKGROUND: "set by the background"}
        causes |= {name: f"set by {name}" for name in self.expected}
        cause = causes.get(self.binding, f"set by the bounds, most of all {self.binding}")
        published = []
        if self.published_rate is not None:
            note = "every black hole a neighbour; rate.lightest_neighbour is our rule"
            published = [("  as published", f"{self.published_rate:.4g} /yr  ({note})")]
        shares = sorted(self.shares.items(), key=lambda item: -item[1])
        return [
            ("f_PBH", f"{self.f_pbh:.4g}"),
            (f"r_DP ({window})", f"{self.r_dp:.4g}"),
            ("observed DP rate", f"{self.observed_rate:.4g} /yr"),
            *published,
            ("total merger rate today", f"{self.merger_rate:.4g} /Gpc³/yr"),
            (f"Ω_GW({frequency:g} Hz)", f"{self.omega_gw:.4g}  (limit {self.omega_gw_limit:g})"),
            ("‖C‖", f"{self.constraint_norm:.4g}  (limit 1)"),
            *((f"  {label}", f"{share:.3g}") for label, share in shares),
            ("largest allowed f_PBH", f"{self.max_f_pbh:.4g}  ({cause})"),
        ]

    def search_rows(self) -> Rows:
        """For each band: its name, the events expected and seen, and the 90% upper limit."""
        return [
            (
                label + f", {band}" * (len(bands) > 1),
                f"{expected:.3g}",
                f"{band.events}",
                f"{band.limit:.4g}",
            )
            for label, bands in self._setting.bands.items()
            for band, expected in zip(bands, np.ravel(self.expected[label]), strict=True)
        ]

    def candidate_rows(self) -> Rows:
        if (asked := self.candidate) is None:
            return []
        needs = "none up to 1 gives it"
        if asked.f_pbh_for_one is not None:
            verdict = "allowed" if asked.one_is_allowed else "excluded"
            needs = f"{asked.f_pbh_for_one:.4g}  ({verdict})"
            if asked.one_is_allowed and asked.f_pbh_for_one > 1.001 * self.max_f_pbh:
                needs += f", though less is excluded, from {self.max_f_pbh:.3g}"
        return [
            ("expected events", f"{asked.events:.4g}"),
            ("chance of at least one", f"{asked.probability:.3g}"),
            ("f_PBH for one event", needs),
        ]

    def rows(self) -> Rows:
        counts = [
            (name, f"{expected} events  (seen {seen}, 90% upper limit {most})")
            for name, expected, seen, most in self.search_rows()
        ]
        rows: Rows = [("quantity", "value"), *self.summary_rows(), *counts]
        if asked := self.candidate:
            rows.append(("a candidate", query_in_words(asked.chirp_mass, asked.years)))
        return rows + self.candidate_rows()

    def as_json(self) -> dict[str, Any]:
        values = vars(self) | {"verdict": self.verdict, "assumptions": self.assumptions.as_json()}
        del values["mass_function"], values["candidate"], values["_setting"]
        return values | ({"candidate": vars(self.candidate)} if self.candidate else {})

    def _figure(self) -> "Figure":
        from pbh_prospects.plots.own_model import shape_figure

        setting, shape = self._setting, self.mass_function
        pairs = observed_pairs(Mergers(Model(setting.settings, setting.noise), shape))
        chirp_mass = self.candidate.chirp_mass if self.candidate else ()
        verdict = "allowed" if self.allowed else "excluded"
        title = f"{self.shape}: {self.observed_rate:.3g}/yr, {verdict}"
        return shape_figure(shape, list(setting.bounds), title, *pairs, chirp_mass, self.notes)
