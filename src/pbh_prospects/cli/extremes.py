"""`pbh-prospects extremes`."""

from argparse import Namespace
from dataclasses import asdict
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from functools import partial

from pbh_prospects.cli.options import print_json, print_table, settings_from
from pbh_prospects.inputs.config.settings import Settings
from pbh_prospects.library.bounds import bounds
from pbh_prospects.library.extremes import Extremes, extremes
from pbh_prospects.optimise.optimum import Optimum
from pbh_prospects.physics.mass_function import Bins

BETWEEN_BINS = (
    "A peak between these masses can give fewer or more. For every mass, under today's model,"
    " add --config current."
)


def _proof(found: Optimum, bins: Bins) -> str:
    if not found.feasible:
        return "not proven to be excluded"
    if found.status == "open":
        return "best found, not proven"
    # Rounding towards the optimum would claim more than was proven.
    side, rounding = ("below", ROUND_FLOOR) if found.sense == "min" else ("above", ROUND_CEILING)
    rate = float(Context(prec=4, rounding=rounding).create_decimal(found.bound))
    return f"proven: nothing {side} {rate:.4g} /yr {_scope(bins)} (gap {found.gap:.1%})"


def _scope(bins: Bins) -> str:
    return f"on {'the lattice of' if bins.peaks else 'these'} {len(bins)} masses"


def _rate(found: Optimum) -> str:
    return f"{found.rate:.4g} /yr" if found.feasible else "none found"


def _limits(found: Optimum) -> str:
    return f"‖C‖ = {found.constraint_norm:.3g}, Ω_GW = {found.omega_gw:.3g}" * found.feasible


def _print_heading(found: Extremes, settings: Settings) -> None:
    least, mass = found.min, found.bins.mass
    limits = "the bounds, the searches" if settings.searches.use else "the bounds"
    rule = f"that {limits} and the background allow" if least.constrained else "with no bounds"
    print(f"Observed DP rate at r_DP = {least.r_dp:g}, f_PBH = {least.f_pbh:g},")
    if found.bins.peaks:
        print(f"over mass functions from {mass[0]:g} to {mass[-1]:g} M☉ {rule}\n")
    else:
        print(f"over every mass function on {len(mass)} bins {rule}\n")


def _print_weights(found: Extremes) -> None:
    least, most, bins = found.min.weights, found.max.weights, found.bins
    if least is None or most is None:
        return
    # A lattice has masses just past a search's end, as 1.0001 is.
    digits, places = (5, "masses") if bins.peaks else (3, "bins")
    print(f"\nWeights, as fractions of the dark matter; empty {places} are left out\n")
    rows = [
        (f"{m:.{digits}g}", f"{a:.4g}", f"{b:.4g}", "in the window" * bool(dp))
        for m, a, b, dp in zip(bins.mass, least, most, bins.in_dp, strict=True)
        if a or b
    ]
    print_table([("mass [M☉]", "minimum", "maximum", ""), *rows])


def _print_exclusion(bins: Bins) -> None:
    print(f"Excluded: it is proven that no such mass function exists {_scope(bins)}.")


def _print_on_bins(found: Extremes) -> None:
    if found.max.status == "excluded":
        _print_exclusion(found.bins)
    else:
        optima = (found.min, found.max)
        print_table(
            [(f"{o.sense}imum", _rate(o), _proof(o, found.bins), _limits(o)) for o in optima]
        )
        _print_weights(found)
    print(f"\n{BETWEEN_BINS}")


def _print_best_found(found: Extremes) -> None:
    print_table([(f"{o.sense}imum", _rate(o), _limits(o)) for o in (found.min, found.max)])
    _print_weights(found)
    print(flush=True)


def _print_proofs(before: Extremes, found: Extremes) -> None:
    optima = (found.min, found.max)
    if list(map(_rate, optima)) != [_rate(before.min), _rate(before.max)]:
        print("The proof came upon a better mass function:\n")
        _print_best_found(found)
    if found.max.status == "excluded":
        _print_exclusion(found.bins)
    else:
        print_table([(f"{o.sense}imum", _proof(o, found.bins)) for o in optima])


def run(args: Namespace) -> None:
    settings = settings_from(args)
    solve = partial(extremes, args.r_dp, args.f_pbh, free=args.free, settings=settings)
    if args.json:
        found = solve()
        width = found.bins.width * (not found.bins.peaks)
        bins = {"mass": found.bins.mass, "width": width, "in_dp": found.bins.in_dp}
        print_json({"min": asdict(found.min), "max": asdict(found.max), "bins": bins})
    elif settings.rate.on_lattice:
        shown: list[Extremes] = []

        def show(best: Extremes) -> None:
            _print_heading(best, settings)
            _print_best_found(best)
            shown.append(best)

        found = solve(before_proof=show)
        _print_proofs(shown[0], found)
    else:
        found = solve()
        _print_heading(found, settings)
        _print_on_bins(found)
    if args.plot:
        from pbh_prospects.plots.own_model import extremes_figure
        from pbh_prospects.plots.style import render

        optima = [asdict(found.min), asdict(found.max)]
        render(
            lambda: extremes_figure(optima, found.bins, bounds(settings)),
            [args.plot],
            settings.figures.dpi,
        )
