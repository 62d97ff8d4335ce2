"""The (r_DP, f_PBH) plane: rates between the grid points, and the excluded regions."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator
from matplotlib.tri import LinearTriInterpolator, Triangulation

from pbh_prospects.physics.units import Array
from pbh_prospects.plots.style import F_PBH, R_DP, Look

PIXELS = 500


def plane_axes(axes: Axes, points: pd.DataFrame) -> None:
    r_dp, f_pbh = (points[key].agg(["min", "max"]) for key in ("r_dp", "f_pbh"))
    axes.set(xscale="log", yscale="log", xlim=r_dp, ylim=f_pbh, xlabel=R_DP, ylabel=F_PBH)
    axes.xaxis.set_major_locator(LogLocator(numticks=6))
    axes.xaxis.set_minor_locator(LogLocator(subs=(1,), numticks=30))
    axes.tick_params(axis="x", which="minor", labelbottom=False)


def mark_open(axes: Axes, rows: pd.DataFrame) -> list[Artist]:
    """Cross each point whose proof is open. Returns the entry for a legend, if there is one."""
    unproven = rows[rows["status"] == "open"]
    if unproven.empty:
        return []
    look: Look = {
        "marker": "x",
        "s": 9,
        "linewidth": 0.7,
        "color": "red",
        "zorder": 8,
        "clip_on": False,
    }
    return [axes.scatter(unproven["r_dp"], unproven["f_pbh"], label="not proven", **look)]


@dataclass(frozen=True, eq=False)
class Plane:
    optima: pd.DataFrame
    frontier: pd.DataFrame

    @cached_property
    def mesh(self) -> tuple[Array, Array]:
        r_dp, f_pbh = self.optima["r_dp"], self.optima["f_pbh"]
        x, y = np.meshgrid(
            *(np.geomspace(axis.min(), axis.max(), PIXELS) for axis in (r_dp, f_pbh))
        )
        return x, y

    def rows(self, sense: str, constrained: bool) -> pd.DataFrame:
        optima = self.optima
        return optima[(optima["sense"] == sense) & (optima["constrained"] == constrained)]

    @cached_property
    def edge(self) -> pd.DataFrame:
        """The least excluded f_PBH against r_DP. Less of the same shape is always allowed."""
        rows = self.rows("max", True)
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

    def log_rate(self, sense: str, constrained: bool) -> np.ma.MaskedArray:
        """log10 of the rate on the mesh, linear between the grid and frontier points."""
        points = self.rows(sense, constrained)
        if constrained:
            points = pd.concat([points, self.frontier[self.frontier["sense"] == sense]])
        points = points[points["rate"] > 0].drop_duplicates(["r_dp", "f_pbh"])
        x, y = np.log10(points["r_dp"].to_numpy()), np.log10(points["f_pbh"].to_numpy())
        if len(x) < 3 or np.linalg.matrix_rank([x - x[0], y - y[0]]) < 2:
            return np.ma.masked_all(self.mesh[0].shape)
        # In grid steps, squeezed so that each cell splits along the diagonal that contours follow.
        i, j = (
            v / np.diff(np.log10(np.unique(self.optima[key])))[0]
            for v, key in ((x, "r_dp"), (y, "f_pbh"))
        )
        triangles = Triangulation(i + j, (i - j) / 2).triangles
        surface = LinearTriInterpolator(
            Triangulation(x, y, _with_area(x, y, triangles)), np.log10(points["rate"])
        )
        inside = [
            np.clip(np.log10(m), v.min() + 1e-9, v.max() - 1e-9)
            for m, v in zip(self.mesh, (x, y), strict=True)
        ]
        values = surface(*inside)
        if constrained:
            limit = np.interp(inside[0], np.log10(self.edge["r_dp"]), np.log10(self.edge["f_pbh"]))
            values = np.ma.masked_where(np.log10(self.mesh[1]) > limit + 1e-9, values)
        return values

    def contour(
        self, axes: Axes, values: np.ma.MaskedArray, level: float, colour: str, style: str
    ) -> None:
        if values.count() and values.min() < np.log10(level) < values.max():
            look: Look = {"colors": colour, "linestyles": style, "linewidths": 1.2, "zorder": 5}
            axes.contour(*self.mesh, values, [np.log10(level)], **look)

    def shade_excluded(self, axes: Axes, colour: str, alpha: float = 1.0) -> None:
        top = self.optima["f_pbh"].max()
        look: Look = {"color": colour, "alpha": alpha, "linewidth": 0, "zorder": 2}
        axes.fill_between(self.edge["r_dp"], self.edge["f_pbh"], top, **look)


def _with_area(x: Array, y: Array, triangles: np.ndarray) -> np.ndarray:
    """Points on one line can give a triangle with no area, which no interpolator can use."""
    dx, dy = (np.diff(values[triangles], axis=1) for values in (x, y))
    return triangles[np.abs(dx[:, 0] * dy[:, 1] - dx[:, 1] * dy[:, 0]) > 1e-10]
