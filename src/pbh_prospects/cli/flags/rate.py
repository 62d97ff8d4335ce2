"""The flags of `rate`."""

from argparse import ArgumentParser

from pbh_prospects.cli.flags.common import (
    add_candidate,
    add_cite,
    add_detector,
    add_limits,
    add_model,
    add_output,
    add_settings,
)
from pbh_prospects.cli.flags.shapes import add_shape


def add_flags(parser: ArgumentParser) -> None:
    add_settings(parser)
    add_output(parser)
    add_cite(parser)
    add_limits(parser)
    add_detector(parser)
    add_shape(parser)
    add_model(parser)
    parser.add_argument(
        "--f-pbh", type=float, metavar="F", help="by default, a file's own integral"
    )
    add_candidate(parser)
