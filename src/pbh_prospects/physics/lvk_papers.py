"""The LVK's papers, from which a search, two merger rates and the background's limit come."""

from pbh_prospects.physics.sources import Source

_LVK = "{LIGO--Virgo--KAGRA Collaboration}"
LVK_SUBSOLAR_PAPERS = (
    Source("LVK2026a", "LVK 2026", "2605.05444", _LVK, year="2026"),
    Source("LVK2026b", "LVK 2026", "2610.20276", _LVK, year="2026"),
)
LVK_BACKGROUND_PAPER = Source("LVK2025background", "LVK 2025", "2508.20721", _LVK, year="2025")
LVK_BACKGROUND_LIMIT = (25.0, 2.0e-9)
"""The frequency in Hz and the limit on Ω_GW of that paper, by which a config is known to use it."""
