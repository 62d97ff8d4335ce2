"""`pbh-prospects rate`."""

from argparse import Namespace

import numpy as np

from pbh_prospects.cli.options import print_json, print_table, settings_from
from pbh_prospects.errors import InputError
from pbh_prospects.inputs.search_files import load_searches
from pbh_prospects.inputs.settings import Settings
from pbh_prospects.inputs.shapes import DENSITIES, Shape
from pbh_prospects.library.bounds import bounds
from pbh_prospects.library.rate import Assessment, rate
from pbh_prospects.physics.observables import BACKGROUND


def _shape(args: Namespace) -> Shape:
    if args.file:
        if args.density is None:
            raise InputError(
                f"{args.file}: say what its second column is with --density {'|'.join(DENSITIES)}"
            )
        return Shape.file(args.file, args.density, args.mass_unit)
    if args.density or args.mass_unit:
        raise InputError(
            "--density and --mass-unit describe a --file; named shapes are in solar masses"
        )
    if args.lognormal:
        return Shape.lognormal(*args.lognormal)
    if args.power_law:
        return Shape.power_law(*args.power_law)
    if args.dichromatic:
        return Shape.peaks(args.dichromatic[:2], [1.0, args.dichromatic[2]])
    return Shape.monochromatic(args.monochromatic)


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


def run(args: Namespace) -> None:
    settings = settings_from(args)
    found = rate(_shape(args), args.f_pbh, model=args.model, settings=settings)
    if args.json:
        fields = {key: value for key, value in vars(found).items() if key != "mass_function"}
        print_json(fields | {"verdict": found.verdict})
    else:
        _print_text(found, settings)
    if args.plot:
        from pbh_prospects.plots.own_model import shape_figure
        from pbh_prospects.plots.style import render

        verdict = "allowed" if found.allowed else "excluded"
        title = f"{found.shape}: {found.observed_rate:.3g}/yr, {verdict}"
        render(
            lambda: shape_figure(found.mass_function, bounds(settings), title),
            [args.plot],
            settings.figures.dpi,
        )
