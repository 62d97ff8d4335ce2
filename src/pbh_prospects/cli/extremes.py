"""`pbh-prospects extremes`."""

from argparse import Namespace
from dataclasses import asdict

from pbh_prospects.cli.options import print_json, print_table, settings_from
from pbh_prospects.library.bounds import bounds
from pbh_prospects.library.extremes import Extremes, extremes
from pbh_prospects.optimise.optimum import Optimum


def _describe(found: Optimum) -> tuple[str, ...]:
    if not found.feasible:
        return f"{found.sense}imum", "none found", "not proven to be excluded", ""
    limit = f"nothing {'below' if found.sense == 'min' else 'above'} {found.bound:.4g} /yr"
    proof = f"{found.status}: {limit} (gap {found.gap:.1%})"
    return (
        f"{found.sense}imum",
        f"{found.rate:.4g} /yr",
        proof,
        f"‖C‖ = {found.constraint_norm:.3g}, Ω_GW = {found.omega_gw:.3g}",
    )


def _print_text(found: Extremes) -> None:
    least, most = found.min, found.max
    scope = "that the bounds and the background allow" if least.constrained else "with no bounds"
    print(f"Observed DP rate at r_DP = {least.r_dp:g}, f_PBH = {least.f_pbh:g},")
    print(f"over every mass function on {len(found.bins)} bins {scope}\n")
    if most.status == "excluded":
        print("Excluded: it is proven that no such mass function exists.")
        return
    print_table([_describe(least), _describe(most)])
    if least.weights is not None and most.weights is not None:
        print("\nWeights, as fractions of the dark matter; empty bins are left out\n")
        columns = zip(found.bins.mass, least.weights, most.weights, found.bins.in_dp, strict=True)
        rows = [
            (f"{m:.3g}", f"{a:.4g}", f"{b:.4g}", "in the window" * bool(dp))
            for m, a, b, dp in columns
            if a or b
        ]
        print_table([("mass [M☉]", "minimum", "maximum", ""), *rows])


def run(args: Namespace) -> None:
    settings = settings_from(args)
    found = extremes(args.r_dp, args.f_pbh, free=args.free, settings=settings)
    if args.json:
        bins = {"mass": found.bins.mass, "width": found.bins.width, "in_dp": found.bins.in_dp}
        print_json({"min": asdict(found.min), "max": asdict(found.max), "bins": bins})
    else:
        _print_text(found)
    if args.plot:
        from pbh_prospects.plots.own_model import extremes_figure
        from pbh_prospects.plots.style import render

        optima = [asdict(found.min), asdict(found.max)]
        render(
            lambda: extremes_figure(optima, found.bins, bounds(settings)),
            [args.plot],
            settings.figures.dpi,
        )
