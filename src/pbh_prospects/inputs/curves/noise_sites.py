"""A notice for sites that are given another instrument's noise curve."""

from pbh_prospects.errors import Notice
from pbh_prospects.inputs.config.detector import DetectorSettings
from pbh_prospects.physics.detection.network import Network
from pbh_prospects.rounding import number

_OTHER_INSTRUMENTS = {"V1": "Virgo", "K1": "KAGRA", "G1": "GEO600"}
_LIGO_CURVES = ("O3", "O4", "O5", "aLIGO-design", "gwinc:aLIGO", "gwinc:Aplus")
_PLANNED_CURVES = ("ET", "CE")
"""With these, and gwinc's others, a site only says where a future detector stands."""


def site_notices(detector: DetectorSettings) -> list[Notice]:
    """Every site has the one curve, which the smaller instruments do not reach."""
    sites, curve = detector.sites or (), detector.noise or ""
    others = [name for site, name in _OTHER_INSTRUMENTS.items() if site in sites]
    is_ligos = curve in _LIGO_CURVES
    is_planned = not is_ligos and (curve in _PLANNED_CURVES or curve.startswith("gwinc:"))
    if not others or is_planned or (len(sites) == 1 and not is_ligos):
        return []
    verb = "is" if len(others) == 1 else "are"
    given = f"LIGO's curve, {curve}" if is_ligos else f"the same curve as the rest, {curve}"
    names = " and ".join(others)
    text = f"detector.sites: all sites share one curve, so {names} {verb} given {given}"
    if rest := tuple(site for site in sites if site not in _OTHER_INSTRUMENTS):
        whole, part = (Network(each, detector.duty).relative_volume for each in (sites, rest))
        text += (
            f". The volume is then {number(whole / part, 2)} times that of {' + '.join(rest)}"
            " alone, and with less sensitive detectors there the rate lies between the two"
        )
    return [Notice(text)]
