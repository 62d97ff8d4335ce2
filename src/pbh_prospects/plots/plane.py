"""The (r_DP, f_PBH) plane: rates between the grid points, and the excluded regions."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter
from matplotlib.tri import LinearTriInterpolator, Triangulation
from matplotlib.typing import ColorType

from pbh_prospects.physics.units import Array
from pbh_prospects.plots.frames import Tables, by_kind, with_gaps
from pbh_prospects.plots.style import F_PBH_AXIS, R_DP_AXIS, Look, width

FEW_OPEN = 0.1
"""Points without a proof are marked one by one only up to this share of their kind."""
PIXELS = 200
MARGIN = 1.8
INSIDE = 1e-8
"""A step in a logarithm that keeps rounding from putting a point outside the triangles."""
FEW_PARTNERS = 0.003
"""Roughly the 1 - r_DP under which heavy partners no longer matter, and the rates level off."""


class View(NamedTuple):
    """The ranges of the plane that a panel shows."""

    r_dp: tuple[float, float]
    f_pbh: tuple[float, float]

    @classmethod
    def around(cls, points: pd.DataFrame) -> Self:
        return cls(*((points[key].min(), points[key].max()) for key in ("r_dp", "f_pbh")))

    def cropped_to(self, parts: Sequence[pd.DataFrame]) -> "View":
        """Without the empty part at low r_DP and f_PBH, where none of these points lie."""
        points = pd.concat(parts)
        if points.empty:
            return self
        r_dp, f_pbh = (
            (max(low, min(points[key].min() / MARGIN, high / 10)), high)
            for key, (low, high) in self._asdict().items()
        )
        return View(r_dp, f_pbh)


class Surface(NamedTuple):
    """log10 of the observed rate on a mesh, masked where nothing is allowed."""

    r_dp: Array
    f_pbh: Array
    log_rate: np.ma.MaskedArray

    def crosses(self, level: float) -> bool:
        values = self.log_rate
        return bool(values.count() and values.min() < np.log10(level) < values.max())

    def reaching(self, level: float) -> pd.DataFrame:
        """The points of the mesh with at least this rate."""
        above = (self.log_rate >= np.log10(level)).filled(False)
        return pd.DataFrame({"r_dp": self.r_dp[above], "f_pbh": self.f_pbh[above]})

    def fill_above(self, axes: Axes, level: float, colour: str) -> None:
        if self.log_rate.count():
            axes.contourf(*self, [np.log10(level), np.inf], colors=colour, zorder=1)

    def contour(self, axes: Axes, level: float, colour: ColorType, style: str) -> None:
        if self.crosses(level):
            line: Look = {
                "colors": [colour],
                "linestyles": style,
                "linewidths": width(1),
                "zorder": 5,
            }
            axes.contour(*self, [np.log10(level)], **line)


def plane_axes(axes: Axes, view: View) -> None:
    axes.set(xscale="log", yscale="log", xlim=view.r_dp, ylim=view.f_pbh)
    axes.set(xlabel=R_DP_AXIS, ylabel=F_PBH_AXIS)
    if view.r_dp[1] / view.r_dp[0] > 2e4:
        axes.xaxis.set_major_locator(LogLocator(numticks=6))
        axes.xaxis.set_minor_locator(LogLocator(subs=(1,), numticks=30))
        axes.xaxis.set_minor_formatter(NullFormatter())


def mark_open(axes: Axes, *kinds: pd.DataFrame) -> list[Artist]:
    """Cross the points without a proof, in each kind of row where they are the exception.

    Returns the entry for a legend, if there is one.
    """
    look: Look = {"marker": "x", "s": 9, "linewidth": 0.7, "color": "red", "zorder": 8}
    marks: list[Artist] = []
    for rows in kinds:
        unproven = rows[rows["status"] == "open"]
        if 0 < len(unproven) <= FEW_OPEN * len(rows):
            r_dp, f_pbh = unproven["r_dp"], unproven["f_pbh"]
            marks.append(axes.scatter(r_dp, f_pbh, label="grid point without a proof", **look))
    return marks[:1]


@dataclass(frozen=True, eq=False)
class Plane:
    optima: pd.DataFrame
    frontier: pd.DataFrame
    last_interval: pd.DataFrame | None = None

    @classmethod
    def of(cls, tables: Tables, prefix: str = "") -> Self:
        optima = with_gaps(tables[f"{prefix}optima"], tables.get(f"{prefix}certificates"))
        return cls(optima, tables[f"{prefix}frontier"], tables.get(f"{prefix}last_interval"))

    @cached_property
    def whole(self) -> View:
        return View.around(self.optima)

    def allowed(self, sense: str, constrained: bool | None = None) -> pd.DataFrame:
        """The grid's rows with a rate: the free, the constrained, or by default both."""
        rows = self.optima[self.optima["feasible"] & (self.optima["sense"] == sense)]
        return rows if constrained is None else by_kind(rows, sense, constrained)

    @cached_property
    def edge(self) -> pd.DataFrame:
        """The least excluded f_PBH against r_DP. Less of the same shape is always allowed."""
        rows = by_kind(self.optima, "max", True)
        allowed = rows.groupby("r_dp")["feasible"]
        whole = pd.Series(np.nan, allowed.all().index)
        whole[allowed.all()], whole[~allowed.any()] = rows["f_pbh"].max(), rows["f_pbh"].min()
        points = [
            whole.dropna().rename("f_pbh").reset_index(),
            self.frontier.query("on_edge")[["r_dp", "f_pbh"]],
        ]
        return (
            pd.concat(points)
            .drop_duplicates()
            .sort_values(["r_dp", "f_pbh"], ascending=[True, False])
        )

    def solved(self, sense: str, constrained: bool) -> pd.DataFrame:
        """Every point with a rate: on the grid, on and near the edge, and close to r_DP = 1."""
        parts = [self.allowed(sense, constrained)]
        if constrained:
            parts.append(self.frontier[self.frontier["sense"] == sense])
        if self.last_interval is not None:
            parts.append(by_kind(self.last_interval, sense, constrained))
        points = pd.concat([part[["r_dp", "f_pbh", "rate"]] for part in parts])
        return points[points["rate"] > 0].drop_duplicates(["r_dp", "f_pbh"])

    def ceiling(self, r_dp: Array, constrained: bool) -> Array:
        """The highest f_PBH with a rate."""
        if not constrained:
            return np.full(len(r_dp), self.whole.f_pbh[1])
        corners, heights = np.log(self.edge[["r_dp", "f_pbh"]].to_numpy().T)
        return np.exp(np.interp(np.log(r_dp), corners, heights))

    def surface(self, sense: str, constrained: bool, view: View | None = None) -> Surface:
        """The mesh's top row lies on the ceiling, so a contour just under the edge is not lost."""
        view, points = view or self.whole, self.solved(sense, constrained)
        solved_r_dp, solved_f_pbh = points["r_dp"].to_numpy(), points["f_pbh"].to_numpy()
        on_top = solved_f_pbh > self.ceiling(solved_r_dp, constrained) * (1 - INSIDE)
        corners = np.union1d(solved_r_dp[on_top], self.edge["r_dp"] if constrained else [])
        columns = _columns(view.r_dp, corners)
        top = self.ceiling(columns, constrained)
        f_pbh = np.geomspace(view.f_pbh[0], np.clip(top, *view.f_pbh), PIXELS)
        r_dp = np.broadcast_to(columns, f_pbh.shape)
        x, y = _straightened(r_dp, f_pbh)
        # The ceiling is a little curved in these coordinates, and the triangles under it are not.
        highest = np.interp(x[0], *_straightened(corners, self.ceiling(corners, constrained)))
        values = _interpolated(points, x, np.minimum(y + INSIDE, highest - INSIDE))
        return Surface(r_dp, f_pbh, np.ma.masked_where(f_pbh > top * (1 + INSIDE), values))

    def shade_excluded(self, axes: Axes, **look: Any) -> None:
        fill: Look = {"linewidth": 0, "zorder": 2}
        axes.fill_between(self.edge["r_dp"], self.edge["f_pbh"], self.whole.f_pbh[1], **fill | look)


def _columns(span: tuple[float, float], corners: Array) -> Array:
    """Even in the logarithm, with more where the rates fall towards r_DP = 1."""
    extra = np.append(corners, 1 - np.geomspace(FEW_PARTNERS / 3, 0.5, 40))
    return np.union1d(np.geomspace(*span, PIXELS), extra[(extra > span[0]) & (extra < span[1])])


def _straightened(r_dp: Array, f_pbh: Array) -> tuple[Array, Array]:
    """The logarithms of r_DP/(1 - r_DP) and of f_DP.

    A rate is a power of f_DP where the limits cap the heavy partners, and of f_DP and the mass left
    for partners where they do not. In these coordinates both are planes, up to r_DP = 1.
    """
    return np.log10(r_dp / (1 - r_dp + FEW_PARTNERS)), np.log10(r_dp * f_pbh)


def _interpolated(points: pd.DataFrame, at_x: Array, at_y: Array) -> np.ma.MaskedArray:
    """log10 of the rate, linear over triangles in the straightened coordinates."""
    x, y = _straightened(points["r_dp"].to_numpy(), points["f_pbh"].to_numpy())
    if len(x) < 3 or np.linalg.matrix_rank([x - x[0], y - y[0]], tol=INSIDE) < 2:
        return np.ma.masked_all(at_x.shape)
    # Sheared and squeezed, so that triangles lie along the lines of one f_DP that contours follow.
    triangles = _with_area(x, y, Triangulation(y, (x - y / 2) / 5).triangles)
    surface = LinearTriInterpolator(Triangulation(x, y, triangles), np.log10(points["rate"]))
    return surface(np.clip(at_x, x.min() + INSIDE / 10, x.max() - INSIDE / 10), at_y)


def _with_area(x: Array, y: Array, triangles: np.ndarray) -> np.ndarray:
    """Points on one line can give a triangle with no area, which no interpolator can use."""
    dx, dy = (np.diff(values[triangles], axis=1) for values in (x, y))
    return triangles[np.abs(dx[:, 0] * dy[:, 1] - dx[:, 1] * dy[:, 0]) > 1e-10]
