"""Statements about the reach, and about the maps."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from pbh_prospects.analysis.claims.claim import Claim, kind_name, verdict
from pbh_prospects.analysis.claims.wording import change, reach_text
from pbh_prospects.plots.frames import Tables
from pbh_prospects.rounding import number

# (sense, constrained, rate a year): the paper's r_DP, whether it chose a default, and its words.
STATED_REACH = {
    ("min", True, 1.0): (0.1, False, "A null result at 1/yr excludes only r_DP above about 0.1"),
    ("max", True, 1.0): (1e-4, True, "A discovery at 1/yr is possible down to r_DP of about 1e-4"),
    ("max", False, 1.0): (
        1e-6,
        False,
        "With no bounds a discovery would be possible down to about 1e-6",
    ),
    ("max", True, 10.0): (1e-3, True, "At 10/yr a discovery is possible down to about 1e-3"),
}
HALF_A_DECADE = 10**0.5
SMALL_F_DP = 1e-4


def _if_unproven(rows: pd.DataFrame) -> str:
    return " (best found)" if (rows["status"] == "open").any() else ""


def _reaches(tables: Tables, baseline: bool) -> pd.DataFrame:
    table = tables["reach"]
    return table[table["baseline"] == baseline].set_index(["sense", "constrained", "level"])


def reach(tables: Tables) -> Iterator[Claim]:
    rows = _reaches(tables, True)
    for (sense, constrained, level), (stated, chose_default, statement) in STATED_REACH.items():
        row = rows.loc[sense, constrained, level]
        yield Claim(
            statement,
            f"The r_DP at which the {kind_name(sense, constrained)} is {level:g}/yr, at f_PBH = 1",
            f"about {number(stated)}",
            reach_text(row),
            "within half a decade",
            verdict(1 / HALF_A_DECADE < row["r_dp"] / stated < HALF_A_DECADE),
            chose_default,
        )
    row = rows.loc["min", True, 10.0]
    yield Claim(
        "At 10/yr a null result loses its power to constrain",
        "At 10/yr a null result constrains nothing new",
        "the contour is almost all inside the excluded region",
        reach_text(row),
        "the constrained minimum does not reach 10/yr at f_PBH = 1",
        verdict(row["status"] in ("excluded", "never")),
    )
    for level in (0.1, 1.0, 10.0):
        for sense, paper in (
            ("min", "the bounds hardly move it"),
            ("max", "the bounds move it by decades"),
        ):
            free, bounded = (rows.loc[sense, constrained, level] for constrained in (False, True))
            ratio = bounded["r_dp"] / free["r_dp"]
            passed = abs(np.log(ratio)) < np.log(1.1) if sense == "min" else ratio > 10
            yield Claim(
                f"The bounds {'hardly' if sense == 'min' else 'greatly'} move the {sense}imum",
                f"The reach of the {sense}imum at {level:g}/yr, free against constrained",
                paper,
                f"free: {reach_text(free)}; constrained: {reach_text(bounded)}",
                "within 10%" if sense == "min" else "over 10 times apart",
                verdict(None if np.isnan(ratio) else passed),
            )


def lower_window(tables: Tables) -> Iterator[Claim]:
    own, lowered = _reaches(tables, True), _reaches(tables, False)
    differs = own["window_min"].iloc[0] != lowered["window_min"].iloc[0]
    for sense in ("min", "max"):
        keys = [(sense, True, level) for level in (0.1, 1.0)]
        ratio = lowered.loc[keys, "r_dp"] / own.loc[keys, "r_dp"]
        moves = (
            f"{key[2]:g}/yr: {reach_text(own.loc[key])} to {reach_text(lowered.loc[key])}"
            for key in keys
        )
        yield Claim(
            "Starting the window at 0.01 M☉ changes little",
            f"A window from 0.01 changes the reach of the constrained {sense}imum little",
            "little change",
            "; ".join(moves),
            "within half a decade wherever both are reached",
            verdict(
                ratio.dropna().between(1 / HALF_A_DECADE, HALF_A_DECADE).all()
                if differs and ratio.count()
                else None
            ),
        )


def scaling(tables: Tables) -> Iterator[Claim]:
    table = tables["optima"].query("constrained and feasible")
    table = table.assign(log_f_dp=np.log10(table["r_dp"] * table["f_pbh"]).round(6))
    for sense in ("min", "max"):
        small = table[(table["sense"] == sense) & (table["log_f_dp"] <= np.log10(SMALL_F_DP))]
        lines = small.groupby("log_f_dp")["rate"].agg(["min", "max", "count"]).query("count > 1")
        spread = lines["max"] / lines["min"]
        yield Claim(
            "At small f_DP the results depend on f_DP alone",
            f"At small f_DP the constrained {sense}imum depends on f_DP alone",
            "a function of r_DP f_PBH",
            f"along a line of one f_DP it varies by {change(spread.median())} (median);"
            f" the widest spread is {change(spread.max())}{_if_unproven(small)}"
            if len(spread)
            else "no two points share an f_DP",
            f"the median is below 2, for f_DP ≤ {number(SMALL_F_DP)}",
            verdict(spread.median() < 2 if len(spread) else None),
            chose_default=True,
        )


def regions(tables: Tables) -> Iterator[Claim]:
    points = (
        tables["optima"]
        .query("constrained and sense == 'max'")
        .merge(tables["abundance"], on="r_dp")
    )
    light, dark = ~points["feasible"], points["f_pbh"] > points["f_max"]
    edge, abundance = tables["frontier"].query("on_edge"), np.log(tables["abundance"])
    ratio = (
        np.exp(np.interp(np.log(edge["r_dp"]), abundance["r_dp"], abundance["f_max"]))
        / edge["f_pbh"]
    )
    further = ""
    if len(ratio):
        median = ratio.median()
        further = f"; its edge is {'lower' if median >= 1 else 'higher'} in f_PBH"
        further += f" by a factor of {max(median, 1 / median):.2f} (median)"
    yield Claim(
        "The background excludes slightly more than the other bounds do alone",
        "The light excluded region extends a little past the dark one",
        "slightly further",
        f"{light.sum()} grid points against {dark.sum()};"
        f" {(dark & ~light).sum()} dark ones are allowed{further}",
        "it contains the dark one, and its edge is lower by at most half a decade",
        verdict(
            not (dark & ~light).any() and 1 < ratio.median() < HALF_A_DECADE if len(ratio) else None
        ),
    )
    point = tables["benchmark"].query("constrained").iloc[0]
    state = "excluded" if point["status"] == "excluded" else "neither found allowed nor excluded"
    is_papers = (point["r_dp"], point["f_pbh"]) == (0.1, 0.5)
    yield Claim(
        "The benchmark is allowed",
        "The benchmark (r_DP, f_PBH) = (0.1, 0.5) is allowed",
        "allowed",
        f"({point['r_dp']:g}, {point['f_pbh']:g}) is {'allowed' if point['feasible'] else state}",
        "an allowed mass function exists",
        verdict(
            point["feasible"]
            if is_papers and (point["feasible"] or point["status"] != "open")
            else None
        ),
        chose_default=True,
    )


def sharp_feature(tables: Tables) -> Iterator[Claim]:
    """The paper does not say which axis is vertical, so both edges are tried."""
    maxima = tables["optima"].query("sense == 'max'")
    for axis, other, symbol in (("f_pbh", "r_dp", "f_PBH"), ("r_dp", "f_pbh", "r_DP")):
        bends = []
        for constrained in (True, False):
            rows = maxima[maxima["constrained"] == constrained]
            rate = np.log(rows.pivot(index=axis, columns=other, values="rate")).iloc[-3:]
            slope = rate.diff().div(np.log(rate.index.to_series()).diff(), axis=0)
            bends.append(slope.diff().iloc[-1].abs().median())
        yield Claim(
            "The bounds cause a sharp feature at the top of the maximum's map",
            f"The maximum bends sharply at the highest {symbol}, and only with the bounds",
            "a sharp feature at the top of the map, due to the bounds",
            f"its log slope changes by {number(bends[0], 2)} in the last interval (median);"
            f" free: {number(bends[1], 2)}{_if_unproven(maxima)}",
            "by over 0.5 with the bounds, and by under 0.5 without",
            verdict(None if np.isnan(bends).any() else bends[0] > 0.5 > bends[1]),
        )
