"""Former homes, until their last callers have moved."""

from pbh_prospects.errors import announce
from pbh_prospects.evaluate.candidate import Range as Range
from pbh_prospects.library.arguments import checked_query as checked_query
from pbh_prospects.library.notices.caveats import other_pairs_notice
from pbh_prospects.library.results.wording import query_in_words as query_in_words


def warn_of_other_pairs(window: Range, how_many: str, where: str = "") -> None:
    announce([other_pairs_notice(window, how_many, where)])
