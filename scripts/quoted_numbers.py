"""Hold the numbers in README.md and docs/results.md to the tables of both runs.

    snakemake --cores 2 all sensitivity
    snakemake --cores 2 all sensitivity --configfile config/current.yaml
    python scripts/quoted_numbers.py            # fails, with a diff, if a page disagrees
    python scripts/quoted_numbers.py --write    # brings the pages up to date

It owns what stands between `<!-- BLOCK RUN -->` and `<!-- end -->`, for each of `BLOCKS`.
"""

import argparse
import re
import sys
from collections.abc import Callable, Iterable, Sequence
from difflib import unified_diff
from pathlib import Path

import pandas as pd

from pbh_prospects import InputError, read_table
from pbh_prospects.analysis.claims.claim import FAILS, kind_name
from pbh_prospects.analysis.claims.headline import (
    at_most,
    band_cells,
    ceiling_cells,
    needs_at_least,
)
from pbh_prospects.analysis.claims.statements import OUTCOMES, statements
from pbh_prospects.plots.forecast import DETECTORS
from pbh_prospects.plots.proof_notes import mass_count, proven_to
from pbh_prospects.rounding import number, rounded_down, rounded_up

ROOT = Path(__file__).resolve().parents[1]
PAGES = (ROOT / "README.md", ROOT / "docs" / "results.md")
MARKED = re.compile(r"(<!-- (\w+) (\w+) -->\n).*?(\n<!-- end -->)", re.DOTALL)
KIND = ["sense", "constrained"]
# With what Lehmann, Profumo & Yant (2020) state for each.
HEADLINES = {
    ("min", True): ("for every allowed mass function", "0.1"),
    ("max", True): ("for the best allowed one", "1e-4"),
    ("max", False): ("for the best one, with no limits", "1e-6"),
}
NO_REACH = {"excluded": "excluded first", "never": "never", "always": "always"}
FLOOR_AT = 1e-3
OWN = "none"

Read = Callable[[str], pd.DataFrame]


def markdown(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [f"| {' | '.join(row)} |" for row in (header, *rows)]
    return "\n".join([lines[0], "|---" * len(header) + "|", *lines[1:]])


def reach_cell(row: pd.Series) -> str:
    if pd.isna(row["r_dp"]):
        return NO_REACH[row["status"]]
    return number(row["r_dp"], 2) + "†" * (row["status"] != "proven")


def headline(read: Read) -> str:
    reach = read("reach").query("baseline and level == 1").set_index(KIND)
    varied, rows = dict(list(read("sensitivity").groupby(KIND))), []
    is_papers = read("crosscheck")["optimised"].iloc[0] == "chen_huang"
    for kind, (words, stated) in HEADLINES.items():
        found = varied[kind]["r_dp"]
        others = [NO_REACH[s] for s in varied[kind].loc[found.isna(), "status"].unique()]
        span = ", or ".join([f"{number(found.min(), 2)} to {number(found.max(), 2)}", *others])
        rows.append([words, *[stated] * is_papers, reach_cell(reach.loc[kind]), span])
    header = [
        "one merger a year",
        *["the paper says"] * is_papers,
        "from r_DP",
        "under other choices",
    ]
    return markdown(header, rows)


def edge(read: Read) -> str:
    row = read("edge").iloc[0]
    return (
        f"The largest allowed f_DP that we find is {number(row['f_dp'])}, and everything from"
        f" {number(rounded_up(row['excluded_from'], 3))} up is proven excluded."
    )


def outcomes(read: Read) -> str:
    count = statements(read("claims"))["outcome"].value_counts()
    parts = [f"{count[outcome]} {outcome}" for outcome in OUTCOMES if outcome in count]
    return f"Of the paper's {count.sum()} statements that we check: {', '.join(parts)}."


def reach(read: Read) -> str:
    table = read("reach").query("baseline")
    rows = [
        [kind_name(*kind), *(reach_cell(row) for _, row in part.iterrows())]
        for kind, part in table.groupby(KIND, sort=False)
    ]
    return markdown(["least r_DP", *(f"{level:g}/yr" for level in table["level"].unique())], rows)


def proofs(read: Read) -> str:
    rows = []
    for kind, part in read("certificates").groupby(KIND, sort=False):
        count, proven = part["status"].value_counts(), part[part["status"] == "proven"]
        first = (
            f"{len(proven)}, {proven_to(proven).removeprefix('proven ')}" if len(proven) else "0"
        )
        rows.append(
            [kind_name(*kind), first, *(str(count.get(s, 0)) for s in ("excluded", "open"))]
        )
    header = [f"grid points, on {mass_count(read('optima'))} masses", "proven", "excluded", "open"]
    return markdown(header, rows)


def benchmark(read: Read) -> str:
    table = read("benchmark")
    rate = table.set_index(KIND)["rate"].map(lambda value: number(value, 2))
    return (
        f"At the benchmark, r_DP = {table['r_dp'][0]:g} and f_PBH = {table['f_pbh'][0]:g},"
        f" we find {rate['min', True]} to {rate['max', True]} mergers a year, and"
        f" {rate['min', False]} to {rate['max', False]} with no limits."
    )


def sensitivity(read: Read) -> str:
    table = read("sensitivity")
    names = (table["setting"] + ": " + table["value"]).where(~table["baseline"], "none")
    rows = {
        name: [name, *(reach_cell(row) for _, row in part.iloc[: len(HEADLINES)].iterrows())]
        for name, part in table.groupby(names, sort=False)
    }
    return markdown(["change", *(kind_name(*kind) for kind in HEADLINES)], rows.values())


def of_frame(cells: pd.DataFrame) -> str:
    return markdown(list(cells), cells.to_numpy().tolist())


def forecast(read: Read) -> str:
    return of_frame(band_cells(read("forecast")))


def ceilings(read: Read) -> str:
    return of_frame(ceiling_cells(read("ceilings")))


def with_choices(read: Read, own: str, varied: str) -> pd.DataFrame:
    return pd.concat([read(own).assign(choice=OWN), read(varied)], ignore_index=True)


def most(read: Read) -> str:
    rows = []
    table = with_choices(read, "ceilings", "ceiling_choices")
    for detector, part in table.groupby("detector", sort=False):
        by_ceiling = part.sort_values("bound")
        by_need = part[part["status_for_one"] != "never"].sort_values("none_below")
        needs = f"{needs_at_least(by_need.iloc[0])} to {needs_at_least(by_need.iloc[-1])}"
        rows.append(
            [
                DETECTORS[str(detector)],
                f"**{at_most(part.iloc[0])}**",
                f"{at_most(by_ceiling.iloc[0])} to {at_most(by_ceiling.iloc[-1])}",
                f"**{needs_at_least(part.iloc[0])}**",
                needs + ", or never" * (len(by_need) < len(part)),
            ]
        )
    others = "over the choices"
    return markdown(["", "a year, at most", others, "one a year needs f_DP above", others], rows)


def floor(read: Read) -> str:
    table = with_choices(read, "forecast", "forecast_choices")
    table = table[(table["sense"] == "min") & (table["f_dp"] == FLOOR_AT)]
    table["cell"] = [number(rounded_down(bound, 2), 2) for bound in table["bound"]]
    cells = table.pivot(index="choice", columns="detector", values="cell")
    cells = cells.loc[table["choice"].unique(), table["detector"].unique()]
    title = f"a year, at least, at f_DP = {number(FLOOR_AT)}; changed:"
    return of_frame(cells.rename_axis(title).reset_index())


def choices(read: Read) -> str:
    table, edges = (
        with_choices(read, "ceilings", "ceiling_choices"),
        with_choices(read, "edge", "edge_choices"),
    )
    rows = [
        [str(choice), number(edges.set_index("choice").loc[choice, "f_dp"], 2)]
        + [f"{at_most(row)}; {needs_at_least(row)}" for _, row in part.iterrows()]
        for choice, part in table.groupby("choice", sort=False)
    ]
    return markdown(["change", "largest f_DP found", *table["detector"].unique()], rows)


def unreproduced(read: Read) -> str:
    table = read("claims")
    rows = table.loc[table["verdict"] == FAILS, ["claim", "paper", "measured"]]
    return markdown(["our check", "the paper", "we find"], rows.to_numpy().tolist())


BLOCKS = {
    make.__name__: make
    for make in (
        *(headline, edge, outcomes, reach, proofs),
        *(benchmark, sensitivity, forecast, unreproduced),
        *(ceilings, most, floor, choices),
    )
}


def updated(text: str, results: Path) -> str:
    def fill(match: re.Match[str]) -> str:
        opening, block, run, closing = match.groups()
        made = BLOCKS[block](lambda table: read_table(results / run / f"{table}.parquet"))
        return f"{opening}\n{made}\n{closing}"

    return MARKED.sub(fill, text)


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("pages", nargs="*", type=Path, default=PAGES)
    parser.add_argument("--results", type=Path, default=ROOT / "results")
    parser.add_argument("--write", action="store_true")
    args, stale = parser.parse_args(arguments), 0
    for page in args.pages:
        old = page.read_text()
        try:
            new = updated(old, args.results)
        except InputError as error:
            sys.exit(f"{error}; make both runs first (--help)")
        if args.write:
            page.write_text(new)
        elif new != old:
            stale = 1
            lines = (text.splitlines(keepends=True) for text in (old, new))
            sys.stdout.writelines(unified_diff(next(lines), next(lines), str(page), "the tables"))
    return stale


if __name__ == "__main__":
    sys.exit(main())
