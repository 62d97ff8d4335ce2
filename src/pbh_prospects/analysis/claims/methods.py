"""Statements about the cross-check and about convergence."""

from collections.abc import Iterator

from pbh_prospects.analysis.claims.claim import Claim, kind_name, verdict
from pbh_prospects.analysis.claims.wording import change, percent
from pbh_prospects.plots.frames import Tables, is_lattice, optimised_model
from pbh_prospects.rounding import number

STATED_STEPS = 100_000


def crosscheck(tables: Tables) -> Iterator[Claim]:
    """The paper compares with Chen & Huang, so a ratio to another model does not test it."""
    table = tables["crosscheck"].dropna(subset="ratio")
    optimised = optimised_model(tables["crosscheck"])
    is_papers = optimised == "chen_huang"
    for model, rows in table[table["model"].str.startswith("raidal_2019")].groupby(
        "model", sort=False
    ):
        ratio = rows["ratio"]
        close = ratio.between(0.1, 10).mean()
        yield Claim(
            "The rate of Raidal et al. 2019 agrees to O(1), and at worst to O(10)",
            f"Agreement with Raidal et al. 2019, neighbours: {model.removeprefix('raidal_2019_')}",
            "generally O(1), up to O(10)",
            f"ratio{'' if is_papers else f' to {optimised}, not to Chen & Huang:'}"
            f" {number(ratio.min(), 2)} to {number(ratio.max(), 2)},"
            f" median {number(ratio.median(), 2)}; {percent(close)} within a factor of 10",
            "most optima within a factor of 10, and all within 30",
            verdict(close > 0.5 and ratio.between(1 / 30, 30).all() if is_papers else None),
        )


def convergence(tables: Tables) -> Iterator[Claim]:
    best = tables["benchmark"].set_index(["sense", "constrained"])["rate"]
    for kind, traces in tables["traces"].groupby(["sense", "constrained"], sort=False):
        rates = traces.loc[traces["step"] == STATED_STEPS, "rate"]
        passed: bool | None = None
        measured = (
            "the chains are shorter" if rates.empty else "nothing is allowed at the benchmark"
        )
        if is_lattice(tables["bins"]):
            measured = "this run's solver has no chains"
        elif len(rates) and best[kind] > 0:
            miss = (rates / best[kind] - 1).abs()
            passed = bool((miss <= 0.05).all())
            measured = f"{rates.count()} of {len(rates)} chains are allowed"
            if rates.count():
                measured += f", {change(1 + miss.min())} to {change(1 + miss.max())}"
                measured += " from the optimum"
        yield Claim(
            "Chains typically converge within O(1e5) steps",
            f"Chains converge within 1e5 steps: the benchmark's {kind_name(*kind)}",
            "typically within O(1e5) steps",
            measured,
            "every chain is within 5% of the final optimum",
            verdict(passed),
        )
    table = tables["convergence"]
    gain = table.loc[table["chain_spread"].notna(), "mixing_gain"].dropna()
    yield Claim(
        "The initial grid finds nearly the same optima as mixing does",
        "Mixing does not change the optima of the initial grid",
        "nearly the same optimum",
        f"the largest gain is {change(1 + gain.max())}" if len(gain) else "no point to compare",
        "at most 10% at every point",
        verdict(gain.max() <= 0.1 if len(gain) else None),
    )
