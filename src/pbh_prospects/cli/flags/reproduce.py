"""The flags of `reproduce`."""

from argparse import ArgumentParser
from pathlib import Path

from pbh_prospects.cli.flags.common import add_run_settings


def add_flags(parser: ArgumentParser) -> None:
    add_run_settings(parser)
    parser.add_argument("directory", type=Path, metavar="DIR")
    parser.add_argument("--cores", metavar="N", help="by default, all")
    parser.add_argument(
        "--profile", help="a Snakemake profile's folder, or slurm for the shipped one"
    )
    parser.add_argument(
        "--resume", action="store_true", help="first clear the lock of a killed run"
    )
