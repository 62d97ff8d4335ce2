"""Statements about simple mass functions, and about the shapes of the optima."""

from collections.abc import Iterator

import numpy as np

from pbh_prospects.analysis.claims.claim import UNTESTABLE, Claim, kind_name, verdict
from pbh_prospects.plots.frames import Tables


def slopes(tables: Tables) -> Iterator[Claim]:
    table = tables["monochromatic"]
    slope = np.diff(np.log(table["merger_rate"])) / np.diff(np.log(table["mass"]))
    for end, name, top, bottom in ((0, "light", -32, 37), (-1, "very heavy", -26, 21)):
        yield Claim(
            f"Slope of the rate of a single {name} mass",
            f"{top}/{bottom} = {top / bottom:.4f}",
            f"{slope[end]:.4f} at {table['mass'].iloc[end]:.0e} M☉",
            "within 1%",
            verdict(abs(slope[end] * bottom / top - 1) < 0.01),
        )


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
            f"{name}: a second peak low in the window raises the rate",
            "enhanced",
            f"{dp[foot]:.3g} times the single peak's",
            "above 1 at the foot of the window",
            verdict(dp[foot] > 1),
        )
        drop, drop_above = dp[foot] / dp[foot - 1], dp[head - 1] / dp[head]
        rises = bool((np.diff(every[: foot + 1]) < 0).all())
        yield Claim(
            f"{name}: the DP rate drops sharply below the window, and much less above it",
            "a sharp drop, while the rate of all pairs keeps rising",
            f"drops {drop:.3g} times below and {drop_above:.3g} times above;"
            f" all pairs {'rise' if rises else 'do not rise'}",
            "a drop of over 25% below, a smaller one above, and all pairs rising",
            verdict(drop > 4 / 3 and drop > drop_above and rises),
        )
    ratio = table["dp_merger_rate"] / table["reference_rate"]
    yield Claim(
        "Separating two peaks can raise or lower the rate",
        "either",
        f"{ratio.min():.3g} to {ratio.max():.3g} times the single peak's",
        "the range includes 1",
        verdict(ratio.min() < 1 < ratio.max()),
    )


def lognormal(tables: Tables) -> Iterator[Claim]:
    rate = tables["lognormal"].pivot(index="sigma", columns="m0", values="merger_rate")
    growth = (rate.iloc[-1] / rate.iloc[0]).min()
    dip = (1 - rate / rate.cummax()).max(axis=None)
    yield Claim(
        "A broader lognormal merges more",
        "rises with σ",
        f"{growth:.3g} times from σ = {rate.index[0]:g} to {rate.index[-1]:g};"
        f" largest dip {dip:.2%}",
        "the rate of all pairs ends higher, and never dips by more than the binning error, 0.5%",
        verdict(growth > 1 and dip < 0.005),
    )
    lighter = (rate.iloc[:, 0] / rate.iloc[:, -1]).min()
    yield Claim(
        "A lighter lognormal merges more",
        "rises as m0 falls",
        f"at least {lighter:.3g} times more at m0 = {rate.columns[0]:.3g}"
        f" than at {rate.columns[-1]:.3g}",
        "above 1 at every σ",
        verdict(lighter > 1),
    )


def optimal_shapes(tables: Tables) -> Iterator[Claim]:
    bins = tables["bins"]
    in_dp, log_mass = bins["in_dp"].to_numpy(), np.log(bins["mass"].to_numpy())
    above = log_mass > log_mass[in_dp].max()
    for row in tables["benchmark"].itertuples():
        name, is_max = (
            f"The benchmark's {kind_name(row.sense, row.constrained)}",
            row.sense == "max",
        )
        if not row.feasible:
            why = (
                "the benchmark is excluded"
                if row.status == "excluded"
                else "nothing allowed was found"
            )
            yield Claim(
                f"{name} has the shape described",
                "as the free one",
                why,
                "needs an allowed point",
                UNTESTABLE,
            )
            continue
        weights = np.asarray(row.weights)
        rest = weights[~in_dp].sum()
        heavy = weights[above].sum() / rest if rest else np.nan
        side = "above" if is_max else "below"
        yield Claim(
            f"{name} puts the remaining mass {side} the window",
            side,
            f"{100 * heavy:.3g}% of it is above" if rest else "there is none",
            f"more than half is {side}",
            verdict((heavy > 0.5) == is_max if rest else None),
        )
        share = weights[in_dp] / weights[in_dp].sum()
        centre = share @ log_mass[in_dp]
        yield Claim(
            f"{name} prefers {'high' if is_max else 'low'} masses in the window",
            "high" if is_max else "low",
            f"geometric mean {np.exp(centre):.3g} M☉",
            f"the mean is {side} the window's middle",
            verdict((centre > log_mass[in_dp].mean()) == is_max),
        )
        breadth = 1 / (share @ share)
        padded = np.pad(share, 1)
        peaks = int(((share > padded[:-2]) & (share >= padded[2:]) & (share > 1e-3)).sum())
        measured = f"{breadth:.2f} effective bins (1/Σp²) of {len(share)}, {peaks} peak(s)"
        broad = breadth > len(share) / 2
        if is_max:
            yield Claim(
                f"{name} is broad in the window",
                "broad",
                measured,
                "over half of the bins",
                verdict(broad),
            )
        else:
            yield Claim(
                f"{name} is sharply peaked",
                "sharp",
                measured,
                "at most half of the bins",
                verdict(not broad),
            )
            yield Claim(
                f"{name} has several peaks in the window",
                "multimodal",
                measured,
                "two or more peaks",
                verdict(peaks > 1),
            )
