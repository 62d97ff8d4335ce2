"""The flags of `draw`."""

from argparse import ArgumentParser
from pathlib import Path

from pbh_prospects.cli.flags.common import add_style


def add_flags(parser: ArgumentParser) -> None:
    parser.add_argument("figure", help="such as max_constrained, or compare")
    parser.add_argument(
        "results", type=Path, nargs="+", metavar="DIR", help="results/RUN; compare takes two"
    )
    parser.add_argument(
        "--plot", type=Path, required=True, metavar="FILE", help="a .pdf, .png or .svg"
    )
    add_style(parser)
