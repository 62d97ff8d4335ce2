"""The flags of `limit`."""

from argparse import ArgumentParser
from pathlib import Path

from pbh_prospects.cli.flags.common import (
    add_candidate,
)
from pbh_prospects.cli.flags.shapes import add_shape_and_model


def add_flags(parser: ArgumentParser) -> None:
    add_shape_and_model(parser)
    parser.add_argument(
        "--masses",
        type=float,
        nargs=2,
        required=True,
        metavar=("LOW", "HIGH"),
        help="the range, in solar masses, of the shape's first mass or of a table's peak",
    )
    parser.add_argument(
        "--points", type=int, metavar="N", help="positions, even in the logarithm; by default 50"
    )
    parser.add_argument(
        "--widths",
        type=float,
        nargs=3,
        metavar=("LOW", "HIGH", "N"),
        help="also vary the shape's width, over N values, for the plane of mass and width;"
        " a width of 0 is a single mass",
    )
    parser.add_argument(
        "--output",
        type=Path,
        metavar="FILE",
        help="also save the curve in PBHbounds' two columns, or the plane as a table",
    )
    add_candidate(parser)
