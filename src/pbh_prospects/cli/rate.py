"""`pbh-prospects rate`."""

from argparse import Namespace
from pathlib import Path

import numpy as np

from pbh_prospects.cli.options import print_json, print_table, settings_from
from pbh_prospects.cli.shape_flags import shape_from
from pbh_prospects.inputs.config.settings import Settings
from pbh_prospects.inputs.curves.search_files import load_searches
from pbh_prospects.inputs.model import Model
from pbh_prospects.library.bounds import bounds
from pbh_prospects.library.candidate import Candidate, observed_pairs
from pbh_prospects.library.merger_limits import Mergers, with_rate_model
from pbh_prospects.library.rate import Assessment, rate
from pbh_prospects.physics.observables import BACKGROUND


def _counts(found: Assessment, settings: Settings) -> list[tuple[str, ...]]:
    return [
        (
            search.label + f", {band}" * (len(search.bands) > 1),
            f"{expected:.3g}",
            f"{band.events}",
            f"{band.limit:.4g}",
        )
        for search in load_searches(settings.searches)
        for band, expected in zip(search.bands, np.ravel(found.expected[search.label]), strict=True)
    ]


def _print_text(found: Assessment, settings: Settings) -> None:
    window, frequency = (
        "{:g} to {:g} M☉".format(*settings.bins.window),
        settings.background.frequency,
    )
    causes = {None: "all of the dark matter", BACKGROUND: "set by the background"}
    causes |= {name: f"set by {name}" for name in found.expected}
    cause = causes.get(found.binding, f"set by the bounds, most of all {found.binding}")
    published = []
    if found.published_rate is not None:
        note = "every black hole a neighbour; rate.lightest_neighbour is our rule"
        published = [("  as published", f"{found.published_rate:.4g} /yr  ({note})")]
    print(f"{found.shape}; rate model {found.model}\n")
    print_table(
        [
            ("f_PBH", f"{found.f_pbh:.4g}"),
            (f"r_DP ({window})", f"{found.r_dp:.4g}"),
            ("observed DP rate", f"{found.observed_rate:.4g} /yr"),
            *published,
            ("total merger rate today", f"{found.merger_rate:.4g} /Gpc³/yr"),
            (f"Ω_GW({frequency:g} Hz)", f"{found.omega_gw:.4g}  (limit {found.omega_gw_limit:g})"),
            ("‖C‖", f"{found.constraint_norm:.4g}  (limit 1)"),
            *(
                (f"  {label}", f"{share:.3g}")
                for label, share in sorted(found.shares.items(), key=lambda item: -item[1])
            ),
            ("largest allowed f_PBH", f"{found.max_f_pbh:.4g}  ({cause})"),
        ]
    )
    if found.expected:
        print()
        print_table([("search", "expected", "seen", "90% upper limit"), *_counts(found, settings)])
    print(f"\n{found.verdict}")


def _print_candidate(asked: Candidate, found: Assessment) -> None:
    needs = "none up to 1 gives it"
    if asked.f_pbh_for_one is not None:
        verdict = "allowed" if asked.one_is_allowed else "excluded"
        needs = f"{asked.f_pbh_for_one:.4g}  ({verdict})"
        if asked.one_is_allowed and asked.f_pbh_for_one > 1.001 * found.max_f_pbh:
            needs += f", though less is excluded, from {found.max_f_pbh:.3g}"
    print(
        "\nDP mergers with a source-frame chirp mass of {:g} to {:g} M☉,".format(*asked.chirp_mass)
        + f" in {asked.years:g} yr:\n"
    )
    print_table(
        [
            ("expected events", f"{asked.events:.4g}"),
            ("chance of at least one", f"{asked.probability:.3g}"),
            ("f_PBH for one event", needs),
        ]
    )


def _plot(found: Assessment, settings: Settings, path: Path) -> None:
    from pbh_prospects.plots.own_model import shape_figure
    from pbh_prospects.plots.style import render

    shape = found.mass_function
    pairs = observed_pairs(Mergers(with_rate_model(Model(settings), found.model), shape))
    chirp_mass = found.candidate.chirp_mass if found.candidate else ()
    verdict = "allowed" if found.allowed else "excluded"
    title = f"{found.shape}: {found.observed_rate:.3g}/yr, {verdict}"
    render(
        lambda: shape_figure(shape, bounds(settings), title, *pairs, chirp_mass),
        [path],
        settings.figures.dpi,
    )


def run(args: Namespace) -> None:
    settings = settings_from(args)
    found = rate(
        shape_from(args),
        args.f_pbh,
        model=args.model,
        settings=settings,
        chirp_mass=args.chirp_mass,
        years=args.years,
    )
    if args.json:
        fields = vars(found) | {"verdict": found.verdict}
        del fields["mass_function"], fields["candidate"]
        print_json(fields | ({"candidate": vars(found.candidate)} if found.candidate else {}))
    else:
        _print_text(found, settings)
        if found.candidate:
            _print_candidate(found.candidate, found)
    if args.plot:
        _plot(found, settings, args.plot)
