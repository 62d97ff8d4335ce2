"""The flags of `population`."""

from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from pbh_prospects.cli.flags.shapes import add_abundance, add_shape_and_model


def add_flags(parser: ArgumentParser) -> None:
    add_shape_and_model(parser)
    add_abundance(parser)

    group = parser.add_argument_group(
        "questions", "With none of these, a few rates, backgrounds and histograms are shown."
    )
    several: dict[str, Any] = {"type": float, "nargs": "+", "action": "extend", "default": []}
    group.add_argument("--merger-rate", metavar="Z", help="at these redshifts", **several)
    group.add_argument(
        "--omega-gw", metavar="HZ", help="the background at these frequencies", **several
    )
    group.add_argument(
        "--histogram",
        nargs="+",
        action="append",
        default=[],
        metavar=("BY", "EDGE"),
        help="the detections by redshift, chirp_mass, total_mass, mass_ratio or lighter_mass,"
        " between these edges or round ones; repeatable",
    )
    group.add_argument("--log-likelihood", action="store_true", help="that of the searches")

    group = parser.add_argument_group(
        "ranges", "Count only these detections. Masses are in the source frame. HIGH may be inf."
    )
    ends: dict[str, Any] = {"type": float, "nargs": 2, "metavar": ("LOW", "HIGH")}
    group.add_argument("--redshift", help="the catalogue follows this range too", **ends)
    group.add_argument("--chirp-mass", help="in solar masses", **ends)
    group.add_argument("--lighter-mass", help="in solar masses", **ends)

    group = parser.add_argument_group("files")
    group.add_argument(
        "--tables", type=Path, metavar="DIR", help="save each table shown, and the pairs, as CSV"
    )
    group.add_argument(
        "--catalogue", type=Path, metavar="FILE", help="save a mock catalogue: .csv, .dat or .txt"
    )
    group.add_argument("--draws", type=int, metavar="N", help="its length; by default 1000")
    group.add_argument("--seed", type=int, metavar="N", help="its random seed; by default 0")
    group.add_argument(
        "--all-mergers",
        action="store_true",
        help="draw it from all mergers within --redshift, and not from the detections",
    )
