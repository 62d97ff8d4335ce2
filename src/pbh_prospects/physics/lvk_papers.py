"""The LVK's papers on sub-solar mergers, which give both a search and two merger rates."""

from pbh_prospects.physics.sources import Source

_LVK = "{LIGO--Virgo--KAGRA Collaboration}"
LVK_SUBSOLAR_PAPERS = (
    Source("LVK2026a", "LVK 2026", "2605.05444", _LVK, year="2026"),
    Source("LVK2026b", "LVK 2026", "2610.20276", _LVK, year="2026"),
)
