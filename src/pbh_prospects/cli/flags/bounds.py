"""The flags of `bounds`."""

from argparse import ArgumentParser

from pbh_prospects.cli.flags.common import (
    UNIT_HELP,
    add_cite,
    add_limits,
    add_model,
    add_output,
    add_settings,
)


def add_flags(parser: ArgumentParser) -> None:
    add_settings(parser)
    add_output(parser)
    add_limits(parser)
    add_model(parser)
    add_cite(parser)
    parser.add_argument("name", nargs="?", metavar="NAME_OR_FILE", help="by default, those in use")
    parser.add_argument(
        "--at", type=float, metavar="MASS", help="evaluate at this mass, in solar masses"
    )
    parser.add_argument("--column", help="the number or name of the file's column of f_max")
    parser.add_argument("--mass-unit", metavar="UNIT", help=UNIT_HELP)
    parser.add_argument(
        "--masses",
        type=float,
        nargs=2,
        metavar=("LOW", "HIGH"),
        help="the ends of the plot's mass axis, in solar masses",
    )
