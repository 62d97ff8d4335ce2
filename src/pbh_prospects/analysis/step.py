"""The form in which analysis/steps.py declares the workflow."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, field
from importlib import import_module
from typing import Any


@dataclass(frozen=True)
class Step:
    """`function` is "module:name" in the package. It can see the `sections` of the settings only.

    `needs` maps the names by which it asks for tables to the tables. It writes `tables`, by
    default the one with the step's name, or else `texts`. With `points`, it is split into at most
    so many shards.

    Snakemake lists it as `rule`, with the description `about`. Steps that name one rule share it,
    and must each write one table, or one figure. A step runs where Snakemake does unless it is
    sharded or `cluster`. An `urgent` one goes first, since many wait for it. `caption` names a
    file of workflow/report, for a figure or for a text in HTML.
    """

    function: str
    sections: tuple[str, ...] = ()
    needs: dict[str, str] = field(default_factory=dict)
    tables: tuple[str, ...] = ()
    points: int = 0
    _: KW_ONLY
    texts: tuple[str, ...] = ()
    rule: str = "draw_figure"
    about: str = "One figure, as PDF and PNG."
    cluster: bool = False
    urgent: bool = False
    caption: str = "figure.rst"


@dataclass(frozen=True)
class Target:
    """What `snakemake NAME` makes, by the names of the figures, tables and texts."""

    about: str
    figures: tuple[str, ...]
    tables: tuple[str, ...]
    texts: tuple[str, ...] = ("config.yaml",)


def resolve(function: str) -> Callable[..., Any]:
    module, name = function.split(":")
    return getattr(import_module(f"pbh_prospects.{module}"), name)
