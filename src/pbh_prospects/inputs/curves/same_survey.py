"""A notice for one survey among the bounds twice: ‖C‖ takes its bounds to be independent."""

from collections.abc import Sequence

import numpy as np

from pbh_prospects.errors import Notice, spelled
from pbh_prospects.physics.constraints.bound_fits import BUILT_IN
from pbh_prospects.physics.constraints.bounds import Bound
from pbh_prospects.physics.units import Array

# Analyses of one set of data, which need not give one curve. PBHbounds' names are among them.
_SURVEYS = (
    ("OGLE", "OGLE-2024", "OGLE-2024-relaxed", "OGLE-strict", "OGLE-MW1", "OGLE-MW2"),
    ("HSC", "HSC-2020"),
    ("CMB", "CMB-2020"),
)
_SURVEY_OF = {name: names[0] for names in _SURVEYS for name in names}
_A_DECADE = 20
_MASS = np.logspace(-25, 12, 37 * _A_DECADE + 1)
AGREEMENT = 0.1
"""Ours: curves this close, over a decade or over most of the shorter one, may be one survey."""


def same_survey_notices(bounds: Sequence[Bound]) -> list[Notice]:
    names = [bound.label.partition(":")[0] for bound in bounds]
    surveys = [_SURVEY_OF.get(name, name) for name in names]
    all_built_in = all(name in BUILT_IN for name in names)
    curves = [] if all_built_in else [_log_limit(bound) for bound in bounds]
    notices = []
    for at, bound in enumerate(bounds):
        twins = [
            bounds[other].label
            for other in range(at)
            if surveys[other] == surveys[at] or (curves and _coincide(curves[other], curves[at]))
        ]
        if twins:
            notices.append(
                Notice(
                    f"{bound.label} seems to hold the same survey as {', '.join(twins)}. Bounds add"
                    " in quadrature, so where they agree ‖C‖ is then up to 1.41 times too large."
                    " Keep one of them: leave the added one out, or list those to use with"
                    f" {spelled('bounds=', '--bound')} or in bounds.use"
                )
            )
    return notices


def _log_limit(bound: Bound) -> Array:
    """NaN where it has no data, or sets no limit."""
    log_f = np.log(bound.f_max(_MASS))
    return np.where((log_f < 0) & ~np.logical_or(*bound.past_ends(_MASS)), log_f, np.nan)


def _coincide(first: Array, second: Array) -> bool:
    shorter = min(np.isfinite(first).sum(), np.isfinite(second).sum())
    agree = np.sum(np.abs(first - second) < AGREEMENT)
    return bool(agree >= np.clip(0.75 * shorter, _A_DECADE / 2, _A_DECADE))
