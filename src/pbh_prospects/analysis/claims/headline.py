"""The headline and the forecast as tables, for the summary and the manual.

A proven number is rounded outwards, so that it stays true.
"""

from math import isfinite

import pandas as pd

from pbh_prospects.analysis.claims.wording import unless_proven
from pbh_prospects.rounding import number, rounded_down, rounded_up

SHOWN_F_DP = (1e-6, 1e-4, 1e-3)
NONE_FOUND = "none found"


def at_most(row: pd.Series, digits: int = 2) -> str:
    """Of a row of `headline` or `ceilings`."""
    bound = row["bound"]
    return number(rounded_up(bound, digits), digits) if isfinite(bound) else "not proven"


def needs_at_least(row: pd.Series, digits: int = 2) -> str:
    """The f_DP below which it is proven that nothing allowed gives one a year."""
    if row["status_for_one"] == "never":
        return "never"
    below = row["none_below"]
    return number(rounded_down(below, digits), digits) if below > 0 else "not proven"


def found(value: float, digits: int = 3) -> str:
    return number(value, digits) if pd.notna(value) else NONE_FOUND


def ceiling_cells(table: pd.DataFrame) -> pd.DataFrame:
    """Of `headline` or `ceilings`: each proven limit beside the best mass function found."""
    return pd.DataFrame(
        {
            "observatory": row["detector"],
            "most detections a year, proven": at_most(row, 3),
            "most detections a year, found": found(row["rate"]),
            "least f_DP for one a year, proven": needs_at_least(row, 3),
            "least f_DP for one a year, found": found(row["f_dp_for_one"]),
        }
        for _, row in table.iterrows()
    )


def lognormal_cells(headline: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "observatory": row["detector"],
            "detections a year": number(row["lognormal_rate"]),
            "m0 [M☉]": found(row["lognormal_m0"], 2),
            "σ": found(row["lognormal_sigma"], 2),
            "f_PBH": found(row["lognormal_f_pbh"], 2),
        }
        for _, row in headline.iterrows()
    )


def peak_cells(headline: pd.DataFrame) -> pd.DataFrame:
    """Five digits tell 10.001, just past the end of a search, from 10."""
    cells = [
        (row.detector if place == 0 else "", number(mass, 5), number(weight))
        for row in headline.dropna(subset="masses").itertuples()
        for place, (mass, weight) in enumerate(zip(row.masses, row.weights, strict=True))
    ]
    titles = ["observatory", "mass of a peak [M☉]", "its fraction of the dark matter"]
    return pd.DataFrame(cells, columns=titles)


def forecast_cells(forecast: pd.DataFrame) -> pd.DataFrame:
    """The fewest and the most, at some round values of f_DP and at the largest."""
    places = [*(f for f in SHOWN_F_DP if (forecast["f_dp"] == f).any()), forecast["f_dp"].max()]
    rows = []
    for detector, part in forecast.groupby("detector", sort=False):
        for sense, word in (("max", "most"), ("min", "fewest")):
            own = part[part["sense"] == sense].set_index("f_dp").loc[places]
            cells = {
                f"f_DP = {number(row.Index, 2)}": number(row.rate, 2) + unless_proven(row.status)
                for row in own.itertuples()
            }
            rows.append({"detections a year": f"{detector}, {word}"} | cells)
    return pd.DataFrame(rows)
