"""The forecast in words, for the summary and the manual. A proven number is rounded outwards."""

from math import isfinite

import pandas as pd

from pbh_prospects.analysis.claims.wording import unless_proven
from pbh_prospects.rounding import number, rounded_down, rounded_up

SHOWN_F_DP = (1e-6, 1e-4, 1e-3)


def at_most(row: pd.Series) -> str:
    """Of a row of `ceilings`."""
    return number(rounded_up(row["bound"], 2), 2) if isfinite(row["bound"]) else "not proven"


def needs_at_least(row: pd.Series) -> str:
    """The f_DP below which it is proven that nothing allowed gives one a year."""
    if row["status_for_one"] == "never":
        return "never"
    return number(rounded_down(row["none_below"], 2), 2) if row["none_below"] > 0 else "not proven"


def ceiling_cells(ceilings: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "observatory": row["detector"],
            "mergers a year, at most": at_most(row),
            "the most found": f"{number(row['rate'], 2)}, at f_DP = {number(row['f_dp'], 2)}",
            "one a year needs f_DP above": needs_at_least(row),
            "one a year found from": number(row["f_dp_for_one"], 2)
            if pd.notna(row["f_dp_for_one"])
            else "none found",
        }
        for _, row in ceilings.iterrows()
    )


def band_cells(forecast: pd.DataFrame) -> pd.DataFrame:
    """The fewest to the most, at some round values of f_DP and at the largest."""
    places = [*(f for f in SHOWN_F_DP if (forecast["f_dp"] == f).any()), forecast["f_dp"].max()]
    rows = []
    for detector, part in forecast.groupby("detector", sort=False):
        words = {
            (row.f_dp, row.sense): number(row.rate, 2) + unless_proven(row.status)
            for row in part.itertuples()
        }
        cells = {
            f"f_DP = {number(f, 2)}": f"{words[f, 'min']} to {words[f, 'max']}" for f in places
        }
        rows.append({"mergers a year": detector} | cells)
    return pd.DataFrame(rows)
