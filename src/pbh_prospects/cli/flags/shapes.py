"""The flags that describe a mass function."""

from argparse import ArgumentParser
from pathlib import Path

from pbh_prospects.cli.flags.common import (
    UNIT_HELP,
    add_cite,
    add_detector,
    add_limits,
    add_model,
    add_output,
    add_settings,
)


def add_shape_and_model(parser: ArgumentParser) -> None:
    """All that the questions about one mass function share."""
    add_settings(parser)
    add_output(parser)
    add_cite(parser)
    add_limits(parser)
    add_detector(parser)
    _add_shape(parser)
    add_model(parser)


def add_abundance(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--f-pbh", type=float, metavar="F", help="by default, a file's own integral"
    )


def _add_shape(parser: ArgumentParser) -> None:
    shape = parser.add_argument_group(
        "mass function, in solar masses"
    ).add_mutually_exclusive_group(required=True)
    shape.add_argument(
        "--lognormal",
        type=float,
        nargs=2,
        metavar=("M0", "SIGMA"),
        help="M0 is the peak of the mass density, df/dln m",
    )
    shape.add_argument(
        "--lognormal-by-number",
        type=float,
        nargs=2,
        metavar=("MC", "SIGMA"),
        help="MC is the peak of the number density, dn/dln m; M0 = MC exp(SIGMA²)",
    )
    shape.add_argument("--monochromatic", type=float, metavar="M")
    shape.add_argument("--dichromatic", type=float, nargs=3, metavar=("M1", "M2", "F2_OVER_F1"))
    shape.add_argument(
        "--power-law",
        type=float,
        nargs=3,
        metavar=("GAMMA", "MIN", "MAX"),
        help="df/dm ∝ m^(GAMMA-1)",
    )
    shape.add_argument(
        "--skew-lognormal",
        type=float,
        nargs=3,
        metavar=("M0", "SIGMA", "ALPHA"),
        help="the lognormal times 1 + erf(ALPHA ln(m/M0)/(√2 SIGMA))",
    )
    shape.add_argument(
        "--critical-collapse",
        type=float,
        nargs=3,
        metavar=("M", "ALPHA", "BETA"),
        help="df/dm ∝ (m/M)^ALPHA exp[-(m/M)^BETA]",
    )
    shape.add_argument(
        "--thermal-history",
        type=float,
        nargs=3,
        metavar=("N_S", "LOW", "HIGH"),
        help="a spectrum of index N_S, peaked by the QCD transition, between two masses",
    )
    shape.add_argument(
        "--file", type=Path, metavar="PATH[:OPTIONS]", help="a table of mass and density"
    )
    parser.add_argument(
        "--density",
        help="what the file holds: per-mass, per-log-mass (ln), per-log10-mass or per-bin",
    )
    parser.add_argument("--mass-unit", metavar="UNIT", help=UNIT_HELP)
