"""From the verdicts of our checks to an outcome for each of the paper's statements."""

import pandas as pd

from pbh_prospects.analysis.claims.claim import FAILS, HOLDS

REPRODUCED, IN_PART = "reproduced", "reproduced in part"
NOT_REPRODUCED, UNTESTED = "not reproduced with our choices", "not testable in this run"
OUTCOMES = (REPRODUCED, IN_PART, NOT_REPRODUCED, UNTESTED)
RULE = (
    "The grouping into statements and every rule are ours. A statement is reproduced if all its"
    " checks that can be tested hold, in part if some do, and not reproduced if none does."
)


def outcome(verdicts: pd.Series) -> str:
    holds, fails = (verdicts == HOLDS).any(), (verdicts == FAILS).any()
    if holds:
        return IN_PART if fails else REPRODUCED
    return NOT_REPRODUCED if fails else UNTESTED


def with_statements(claims: pd.DataFrame) -> pd.DataFrame:
    """Release 1.0.0 grouped no checks, so each of its rows stands alone."""
    return claims if "statement" in claims else claims.assign(statement=claims["claim"])


def statements(claims: pd.DataFrame) -> pd.DataFrame:
    """A row for each statement, with its `outcome` and `chose_default`."""
    groups = with_statements(claims).groupby("statement", sort=False)
    return groups.agg(outcome=("verdict", outcome), chose_default=("chose_default", "any"))
