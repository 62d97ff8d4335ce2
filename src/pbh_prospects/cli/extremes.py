"""`pbh-prospects extremes`."""

from argparse import Namespace
from dataclasses import asdict
from typing import Any

from pbh_prospects.cli.options import print_json, print_table, settings_from
from pbh_prospects.library.extremes import Extremes, extremes
from pbh_prospects.library.most_events import MostEvents
from pbh_prospects.library.optima import proof_text, rate_text, scope_text
from pbh_prospects.optimise.optimum import Optimum
from pbh_prospects.physics.mass_function import Bins

BETWEEN_BINS = (
    "A peak between these masses can give fewer or more. For every mass, under today's model,"
    " add --config current."
)


def _limits(found: Optimum) -> str:
    return f"‖C‖ = {found.constraint_norm:.3g}, Ω_GW = {found.omega_gw:.3g}" * found.feasible


def _print_heading(found: Extremes) -> None:
    least, mass = found.min, found.bins.mass
    limits = "the bounds, the searches" if found.assumptions.searches else "the bounds"
    rule = f"that {limits} and the background allow" if least.constrained else "with no bounds"
    print(f"Observed DP rate at r_DP = {least.r_dp:g}, f_PBH = {least.f_pbh:g},")
    if found.bins.peaks:
        print(f"over mass functions from {mass[0]:g} to {mass[-1]:g} M☉ {rule}\n")
    else:
        print(f"over every mass function on {len(mass)} bins {rule}\n")


def _print_weights(bins: Bins, *optima: Optimum) -> None:
    columns = [found.weights for found in optima if found.weights is not None]
    if len(columns) < len(optima):
        return
    # A lattice has masses just past a search's end, as 1.0001 is.
    digits, places = (5, "masses") if bins.peaks else (3, "bins")
    print(f"\nWeights, as fractions of the dark matter; empty {places} are left out\n")
    rows = [
        (f"{m:.{digits}g}", *(f"{w:.4g}" for w in weights), "in the window" * bool(dp))
        for m, dp, *weights in zip(bins.mass, bins.in_dp, *columns, strict=True)
        if any(weights)
    ]
    print_table([("mass [M☉]", *(f"{found.sense}imum" for found in optima), ""), *rows])


def _print_exclusion(bins: Bins) -> None:
    print(f"Excluded: it is proven that no such mass function exists {scope_text(bins)}.")


def _print_on_bins(found: Extremes) -> None:
    if found.max.status == "excluded":
        _print_exclusion(found.bins)
    else:
        optima = (found.min, found.max)
        print_table(
            [
                (f"{o.sense}imum", rate_text(o), proof_text(o, found.bins), _limits(o))
                for o in optima
            ]
        )
        _print_weights(found.bins, found.min, found.max)
    print(f"\n{BETWEEN_BINS}")


def _print_best_found(found: Extremes) -> None:
    print_table([(f"{o.sense}imum", rate_text(o), _limits(o)) for o in (found.min, found.max)])
    _print_weights(found.bins, found.min, found.max)
    print(flush=True)


def _print_proofs(before: Extremes, found: Extremes) -> None:
    optima = (found.min, found.max)
    if list(map(rate_text, optima)) != [rate_text(before.min), rate_text(before.max)]:
        print("The proof came upon a better mass function:\n")
        _print_best_found(found)
    if found.max.status == "excluded":
        _print_exclusion(found.bins)
    else:
        print_table([(f"{o.sense}imum", proof_text(o, found.bins)) for o in optima])


def _print_most_events(found: MostEvents) -> None:
    print(f"{found.headline}\n")
    print_table(found.rows())
    _print_weights(found.bins, found.max)


def _as_json(found: Extremes | MostEvents) -> dict[str, Any]:
    if isinstance(found, Extremes):
        answer: dict[str, Any] = {"min": asdict(found.min)}
    else:
        names = ("chirp_mass", "years", "events", "ceiling", "f_dp", "every_f_dp")
        answer = {name: getattr(found, name) for name in names}
        answer["for_one"] = found.for_one._asdict()
    width = found.bins.width * (not found.bins.peaks)
    bins = {"mass": found.bins.mass, "width": width, "in_dp": found.bins.in_dp}
    return answer | {"max": asdict(found.max), "bins": bins}


def run(args: Namespace) -> None:
    settings, shown = settings_from(args), []

    def show(best: Extremes) -> None:
        _print_heading(best)
        _print_best_found(best)
        shown.append(best)

    # A figure is saved before any text, which a closed pipe would interrupt.
    early = settings.rate.on_lattice and not (args.json or args.plot)
    found = extremes(
        args.r_dp,
        args.f_pbh,
        free=args.free,
        settings=settings,
        before_proof=show if early else None,
        chirp_mass=args.chirp_mass,
        years=args.years,
    )
    if args.plot:
        found.plot(args.plot, settings.figures.dpi)
    if args.json:
        print_json(_as_json(found) | {"assumptions": found.assumptions.as_json()})
        return
    if isinstance(found, MostEvents):
        _print_most_events(found)
    elif settings.rate.on_lattice:
        if not shown:
            show(found)
        _print_proofs(shown[0], found)
    else:
        _print_heading(found)
        _print_on_bins(found)
    print(f"\n{found.assumptions}")
