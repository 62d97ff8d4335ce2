"""The flags of `extremes`."""

from argparse import ArgumentParser

from pbh_prospects.cli.flags.common import (
    add_candidate,
    add_detector,
    add_limits,
    add_output,
    add_settings,
)


def add_flags(parser: ArgumentParser) -> None:
    add_settings(parser)
    add_output(parser)
    add_limits(parser)
    add_detector(parser)
    parser.add_argument("--r-dp", type=float, metavar="R", help="share in the window")
    parser.add_argument("--f-pbh", type=float, metavar="F", help="share of the dark matter")
    parser.add_argument("--free", action="store_true", help="ignore the bounds and the background")
    add_candidate(parser)
