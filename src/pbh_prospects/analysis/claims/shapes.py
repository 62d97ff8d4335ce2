"""Statements about simple mass functions, and about the shapes of the optima."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from pbh_prospects.analysis.claims.claim import UNTESTABLE, Claim, kind_name, verdict
from pbh_prospects.analysis.claims.wording import change, counted, percent, unless_proven
from pbh_prospects.physics.units import Array
from pbh_prospects.plots.frames import Tables, is_lattice
from pbh_prospects.rounding import number


def slopes(tables: Tables) -> Iterator[Claim]:
    table = tables["monochromatic"]
    slope = np.diff(np.log(table["merger_rate"])) / np.diff(np.log(table["mass"]))
    for end, name, top, bottom in ((0, "light", -32, 37), (-1, "very heavy", -26, 21)):
        yield Claim(
            f"The rate of a single {name} mass goes as m^({top}/{bottom})",
            f"Slope of the rate of a single {name} mass",
            f"{top}/{bottom} = {top / bottom:.4f}",
            f"{slope[end]:.4f} at {number(table['mass'].iloc[end])} M☉",
            "within 1%",
            verdict(abs(slope[end] * bottom / top - 1) < 0.01),
        )


def _step(before_over_after: float) -> str:
    """A fall in percent is of the value before it, as in the rule."""
    if before_over_after < 1:
        return f"rises by {change(1 / before_over_after)}"
    if before_over_after < 2:
        return f"drops by {percent(1 - 1 / before_over_after)}"
    return f"drops by {change(before_over_after)}"


def dichromatic(tables: Tables) -> Iterator[Claim]:
    table, inside = tables["dichromatic"], tables["bins"].query("in_dp")
    low, high = inside["lower_edge"].min(), inside["upper_edge"].max()
    for share, curve in table.groupby("f2_over_f1", sort=False):
        m2 = curve["m2"].to_numpy()
        dp, every = (
            curve[key].to_numpy() / curve["reference_rate"].iloc[0]
            for key in ("dp_merger_rate", "merger_rate")
        )
        foot, head = np.searchsorted(m2, low), np.searchsorted(m2, high)
        name = f"Two peaks, f2 = {share:g} f1"
        yield Claim(
            "A second peak low in the window raises the rate",
            f"{name}: a second peak low in the window raises the rate",
            "enhanced",
            f"{dp[foot]:,.2f} times the single peak's",
            "above 1 at the foot of the window",
            verdict(dp[foot] > 1),
        )
        drop, drop_above = dp[foot] / dp[foot - 1], dp[head - 1] / dp[head]
        rises = bool((np.diff(every[: foot + 1]) < 0).all())
        yield Claim(
            "The DP rate drops sharply as a second peak falls below the window",
            f"{name}: the DP rate drops sharply below the window, and much less above it",
            "a sharp drop, while the rate of all pairs keeps rising",
            f"it {_step(drop)} below, and {_step(drop_above)} above;"
            f" all pairs {'rise' if rises else 'do not rise'}",
            "a drop of over 25% below, a smaller one above, and all pairs rising",
            verdict(drop > 4 / 3 and drop > drop_above and rises),
        )
    ratio = table["dp_merger_rate"] / table["reference_rate"]
    yield Claim(
        "Separating two peaks can raise or lower the rate",
        "Separating two peaks can raise or lower the rate",
        "either",
        f"{number(ratio.min())} to {number(ratio.max())} times the single peak's",
        "the range includes 1",
        verdict(ratio.min() < 1 < ratio.max()),
    )


def lognormal(tables: Tables) -> Iterator[Claim]:
    rate = tables["lognormal"].pivot(index="sigma", columns="m0", values="merger_rate")
    growth = (rate.iloc[-1] / rate.iloc[0]).min()
    dip = (1 - rate / rate.cummax()).max(axis=None)
    yield Claim(
        "A broader lognormal merges more",
        "A broader lognormal merges more",
        "rises with σ",
        f"{growth:,.2f} times as much from σ = {rate.index[0]:g} to {rate.index[-1]:g};"
        f" largest dip {percent(dip)}",
        "the rate of all pairs ends higher, and never dips by more than the binning error, 0.5%",
        verdict(growth > 1 and dip < 0.005),
    )
    lighter = (rate.iloc[:, 0] / rate.iloc[:, -1]).min()
    yield Claim(
        "A lighter lognormal merges more",
        "A lighter lognormal merges more",
        "rises as m0 falls",
        f"at least {lighter:,.2f} times as much at m0 = {rate.columns[0]:.3g}"
        f" as at {rate.columns[-1]:.3g}",
        "above 1 at every σ",
        verdict(lighter > 1),
    )


def optimal_shapes(tables: Tables) -> Iterator[Claim]:
    for _, optimum in tables["benchmark"].iterrows():
        for claim in _shape(optimum, tables["bins"]):
            remark = unless_proven(optimum["status"]) if optimum["feasible"] else ""
            yield claim._replace(measured=claim.measured + remark)


def _shape(optimum: pd.Series, bins: pd.DataFrame) -> Iterator[Claim]:
    """The paper describes the free optima, and says that the constrained ones are like them."""
    name = f"The benchmark's {kind_name(optimum['sense'], optimum['constrained'])}"
    subject, is_max = f"The {optimum['sense']}imiser", optimum["sense"] == "max"
    side, end = ("above", "high") if is_max else ("below", "low")
    places = f"puts the remaining mass {side} the window"
    if not optimum["feasible"]:
        is_excluded = optimum["status"] == "excluded"
        yield Claim(
            f"{subject} {places}",
            f"{name} has the shape described",
            "as the free one",
            "the benchmark is excluded" if is_excluded else "nothing allowed was found",
            "needs an allowed point",
            UNTESTABLE,
        )
        return
    in_dp, log_mass = bins["in_dp"].to_numpy(), np.log(bins["mass"].to_numpy())
    weights = np.asarray(optimum["weights"])
    rest = weights[~in_dp].sum()
    heavy = weights[log_mass > log_mass[in_dp].max()].sum() / rest if rest else np.nan
    yield Claim(
        f"{subject} {places}",
        f"{name} {places}",
        side,
        f"{percent(heavy)} of it is above" if rest else "there is none",
        f"more than half is {side}",
        verdict((heavy > 0.5) == is_max if rest else None),
    )
    share = weights[in_dp] / weights[in_dp].sum()
    centre, middle = share @ log_mass[in_dp], log_mass[in_dp][[0, -1]].mean()
    yield Claim(
        f"{subject} prefers {end} masses in the window",
        f"{name} prefers {end} masses in the window",
        end,
        f"geometric mean {np.exp(centre):.3g} M☉",
        f"the mean is {side} the window's middle",
        verdict((centre > middle) == is_max),
    )
    for words, paper, measured, rule, found in _breadth(share, is_max, is_lattice(bins)):
        yield Claim(f"{subject} {words}", f"{name} {words}", paper, measured, rule, found)


def _breadth(share: Array, is_max: bool, lattice: bool) -> Iterator[tuple[str, ...]]:
    """The words of a statement, then the paper's, the measured, the rule and the verdict."""
    breadth, padded = 1 / (share @ share), np.pad(share, 1)
    peaks = int(((share > padded[:-2]) & (share >= padded[2:]) & (share > 1e-3)).sum())
    measured = f"{breadth:.2f} effective bins (1/Σp²) of {len(share)}, {counted(peaks, 'peak')}"
    as_stated: bool | None = (breadth > len(share) / 2) == is_max
    if lattice:
        # The share of the masses that peaks take up depends only on how fine the lattice is.
        measured, as_stated = f"{counted(peaks, 'peak')}, on a lattice with no bins to count", None
    if is_max:
        rule = "over half of the bins"
        yield "is broad in the window", "broad", measured, rule, verdict(as_stated)
    else:
        rule = "at most half of the bins"
        yield "is sharply peaked", "sharp", measured, rule, verdict(as_stated)
        rule = "two or more peaks"
        yield "has several peaks in the window", "multimodal", measured, rule, verdict(peaks > 1)
