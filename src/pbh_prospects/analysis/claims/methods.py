"""Statements about the cross-check and about convergence."""

from collections.abc import Iterator

from pbh_prospects.analysis.claims.claim import Claim, kind_name, verdict
from pbh_prospects.plots.frames import Tables

STATED_STEPS = 100_000


def crosscheck(tables: Tables) -> Iterator[Claim]:
    table = tables["crosscheck"].dropna(subset="ratio")
    for model, rows in table[table["model"].str.startswith("raidal_2019")].groupby(
        "model", sort=False
    ):
        ratio = rows["ratio"]
        close = ratio.between(0.1, 10).mean()
        yield Claim(
            f"Agreement with Raidal et al. 2019, neighbours: {model.removeprefix('raidal_2019_')}",
            "generally O(1), up to O(10)",
            f"ratio {ratio.min():.2g} to {ratio.max():.2g}, median {ratio.median():.2g};"
            f" {close:.0%} within a factor of 10",
            "most optima within a factor of 10, and all within 30",
            verdict(close > 0.5 and ratio.between(1 / 30, 30).all()),
        )


def convergence(tables: Tables) -> Iterator[Claim]:
    best = tables["benchmark"].set_index(["sense", "constrained"])["rate"]
    for kind, traces in tables["traces"].groupby(["sense", "constrained"], sort=False):
        rates = traces.loc[traces["step"] == STATED_STEPS, "rate"]
        passed: bool | None = None
        measured = (
            "the chains are shorter" if rates.empty else "nothing is allowed at the benchmark"
        )
        if len(rates) and best[kind] > 0:
            miss = (rates / best[kind] - 1).abs()
            passed = bool((miss <= 0.05).all())
            measured = f"{rates.count()} of {len(rates)} chains are allowed"
            measured += (
                f", {100 * miss.min():.2g}% to {100 * miss.max():.2g}% from the optimum"
                * bool(rates.count())
            )
        yield Claim(
            f"Chains converge within 1e5 steps: the benchmark's {kind_name(*kind)}",
            "typically within O(1e5) steps",
            measured,
            "every chain is within 5% of the final optimum",
            verdict(passed),
        )
    table = tables["convergence"]
    gain = table.loc[table["chain_spread"].notna(), "mixing_gain"].dropna()
    yield Claim(
        "Mixing does not change the optima of the initial grid",
        "nearly the same optimum",
        f"gains of at most {100 * gain.max():.2g}%",
        "at most 10% at every point",
        verdict(gain.max() <= 0.1 if len(gain) else None),
    )
