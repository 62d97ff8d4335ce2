"""The flags of `rate`."""

from argparse import ArgumentParser

from pbh_prospects.cli.flags.common import (
    add_candidate,
)
from pbh_prospects.cli.flags.shapes import add_abundance, add_shape_and_model


def add_flags(parser: ArgumentParser) -> None:
    add_shape_and_model(parser)
    add_abundance(parser)
    add_candidate(parser)
