"""The flags of `extremes`."""

from argparse import ArgumentParser, ArgumentTypeError

from pbh_prospects.cli.flags.common import (
    add_candidate,
    add_cite,
    add_detector,
    add_limits,
    add_model,
    add_output,
    add_settings,
)

QUESTIONS = (
    "With neither number, the answer is the most events at any abundance, the least f_DP for one,"
    " and the largest allowed f_DP. With --years or --chirp-mass it is for one f_PBH, by default 1;"
    " add --f-pbh any for every f_PBH. With both numbers alone it is the fewest and the most"
    " detections a year at that point."
)


def _abundance(text: str) -> float | str:
    try:
        return text if text == "any" else float(text)
    except ValueError:
        raise ArgumentTypeError(f"needs a number or any, not {text!r}") from None


def add_flags(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("the question", QUESTIONS)
    group.add_argument(
        "--r-dp", type=float, metavar="R", help="the share of the black holes' mass in the window"
    )
    group.add_argument(
        "--f-pbh", type=_abundance, metavar="F", help="their share of the dark matter, or any"
    )
    group.add_argument(
        "--free", action="store_true", help="ignore the bounds, the searches and the background"
    )
    add_model(parser, may_be_summed=False)
    add_settings(parser)
    add_output(parser)
    add_cite(parser)
    add_limits(parser)
    add_detector(parser)
    add_candidate(parser)
