"""One check of a statement of the paper, beside what this run gives."""

from typing import NamedTuple

HOLDS, FAILS, UNTESTABLE = "holds", "does not hold", "cannot be tested"


class Claim(NamedTuple):
    """The checks of one `statement` are our variants of it: its cases, or its possible readings.

    `chose_default` marks a statement that a default was chosen to meet: it is no evidence.
    """

    statement: str
    claim: str
    paper: str
    measured: str
    rule: str
    verdict: str
    chose_default: bool = False


def verdict(passed: bool | None) -> str:
    return UNTESTABLE if passed is None else HOLDS if passed else FAILS


def kind_name(sense: str, constrained: bool) -> str:
    return f"{'constrained' if constrained else 'free'} {sense}imum"
