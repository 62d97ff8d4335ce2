"""`pbh-prospects limit`."""

import sys
import time
from argparse import Namespace
from collections.abc import Callable

import numpy as np

from pbh_prospects.cli.options import print_json, print_table, settings_from
from pbh_prospects.cli.shape_flags import shape_from
from pbh_prospects.inputs.config.settings import Settings
from pbh_prospects.library.limit import LimitCurve, limit

SECONDS_BETWEEN_REPORTS = 5.0


def _reporter() -> Callable[[int, int], None]:
    began = reported = time.monotonic()

    def report(done: int, total: int) -> None:
        nonlocal reported
        if (now := time.monotonic()) - reported >= SECONDS_BETWEEN_REPORTS and done < total:
            reported, left = now, (now - began) * (total / done - 1)
            print(f"{done} of {total} positions, about {left:.0f} s left", file=sys.stderr)

    return report


def _print_text(found: LimitCurve, settings: Settings) -> None:
    print(f"{found.shape}; rate model {found.rate_model}\n")
    titles = ("largest f_PBH", "set by", "observed DP rate [/yr]", "f_PBH for 1/yr")
    rows: list[tuple[str, ...]] = [(f"{found.position} [M☉]", *titles)]
    for k, mass in enumerate(found.mass):
        for_one = found.f_pbh_one_a_year[k]
        rows.append(
            (
                f"{mass:.4g}",
                f"{found.max_f_pbh[k]:.4g}",
                found.binding[k] or "nothing",
                f"{found.observed_rate[k]:.4g}",
                f"{for_one:.4g}" if np.isfinite(for_one) else "none",
            )
        )
    print_table(rows)
    print(
        "\nThe rate is at the largest f_PBH, of pairs whose lighter member is"
        " {:g} to {:g} M☉.".format(*settings.bins.window)
    )


def run(args: Namespace) -> None:
    if args.plot:
        from pbh_prospects.plots.limit_curve import limit_figure
        from pbh_prospects.plots.style import render, require_format

        require_format(args.plot)  # before the long work
    settings, (low, high) = settings_from(args), args.masses
    shape = shape_from(args)
    found = limit(
        shape, low, high, args.points, model=args.model, settings=settings, progress=_reporter()
    )
    if args.json:
        print_json(vars(found))
    else:
        _print_text(found, settings)
    if args.output:
        found.write(args.output)
    if args.plot:
        curves = found.max_f_pbh, found.f_pbh_one_a_year, found.bound_limits, found.merger_limits
        render(
            lambda: limit_figure(found.shape, found.position, found.mass, *curves),
            [args.plot],
            settings.figures.dpi,
        )
