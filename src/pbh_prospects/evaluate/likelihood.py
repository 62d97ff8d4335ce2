"""The likelihood of the searches (docs/reference/population.md, "The likelihood")."""

from math import log


def band_log_likelihood(expected: float, seen: int) -> float:
    """Poisson's, over its best value, when stars add the number of events that fits best.

    Stars can make up for too few primordial events, but cannot take any away.
    """
    if expected <= seen:
        return 0.0
    return (seen * log(expected / seen) if seen else 0.0) - (expected - seen)
