"""Where an answer rests on the merger rate's limits of use, the window, or the paper's bounds."""

from collections.abc import Sequence
from functools import cache

from pbh_prospects.errors import Notice
from pbh_prospects.evaluate.bound_table import BoundTable
from pbh_prospects.evaluate.candidate import Candidate, other_events
from pbh_prospects.evaluate.evaluation import Evaluation
from pbh_prospects.evaluate.neighbours import CROWDED
from pbh_prospects.evaluate.rate_model import MergerRate
from pbh_prospects.evaluate.shape_observables import ShapeObservables
from pbh_prospects.inputs.config.choices import PAPERS_BOUNDS
from pbh_prospects.inputs.config.files import load_settings, workflow_root
from pbh_prospects.inputs.curves.bound_files import load_bounds
from pbh_prospects.physics.mass_function import Window
from pbh_prospects.physics.observables import BACKGROUND

WORTH_SAYING, NEGLIGIBLE_EVENTS = 0.1, 1e-6


def crowding_notices(names: Sequence[str], rate: MergerRate, where: str = "") -> list[Notice]:
    """`names` are those that `crowded` gives."""
    if not names:
        return []
    could_follow_rule = any(term.factored for term in rate.terms) and not rate.lightest_neighbour
    # A limit comes under its label, and any other number in words.
    limits = [name for name in dict.fromkeys(names) if not name.startswith("the ")]
    numbers = [name for name in dict.fromkeys(names) if name not in limits]
    cut = numbers + [f"the predicted {name}" + " events" * (name != BACKGROUND) for name in limits]
    doubts = ["a low or zero number here is no prediction"] * bool(numbers)
    doubts += ["this limit may be too weak"] * bool(limits)
    return [
        Notice(
            f"{where}light black holes suppress {' and '.join(cut)} over {1 / CROWDED:.0f}-fold,"
            f" where the merger rate is untested, so {', and '.join(doubts)}"
            + "; see rate.lightest_neighbour"
            * could_follow_rule
        )
    ]


def events_left_out(sums: ShapeObservables, f_pbh: float, found: Candidate) -> float:
    """What pairs outside the window would add to a candidate's count; 0 if that is little."""
    more = other_events(sums, f_pbh, found)
    return more if more > max(WORTH_SAYING * found.events, NEGLIGIBLE_EVENTS) else 0.0


def other_pairs_notice(window: Window, how_many: str, where: str = "") -> Notice:
    return Notice(
        f"{where}the count has only pairs whose lighter member is in the window, {window[0]:g} to"
        f" {window[1]:g} solar masses. Other pairs would add {how_many}; to count them, widen"
        " bins.window_min and bins.window_max"
    )


def by_todays_bounds(found: Evaluation) -> tuple[str, ...]:
    """A sentence, if the paper's bounds are in use and allow a shape that today's exclude."""
    if found.shares.norm > 1 or not set(PAPERS_BOUNDS) <= {b.label for b in found.given.bounds}:
        return ()
    norm = _todays_bounds().shares(found.sums.fine).norm
    return (f"Today's bounds (--config current) exclude it {norm:.3g} times over.",) * (norm > 1)


@cache
def _todays_bounds() -> BoundTable:
    return BoundTable(load_bounds(load_settings(workflow_root() / "config/current.yaml").bounds))
