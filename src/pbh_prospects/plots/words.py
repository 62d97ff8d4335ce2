"""Names and numbers as a figure prints them."""

from pbh_prospects.physics.constraints.bound_fits import BUILT_IN
from pbh_prospects.physics.observables import BACKGROUND
from pbh_prospects.rounding import number

SEARCH_NAMES = {
    BACKGROUND: "GW background",
    "subsolar": "LIGO subsolar searches",
    "O3-subsolar": "LIGO O3 subsolar search",
    "O4-subsolar": "LIGO O4 subsolar search",
    "LVK-O4-subsolar": "LVK O4 subsolar search",
    "O3-catalogue": "LIGO O3 catalogue",
    "GWTC-5": "GWTC-5 catalogue",
    "GWTC-5-stellar": "GWTC-5, stellar origin",
}
MODEL_NAMES = {
    "chen_huang": "Chen & Huang (2018)",
    "hutsi_2021": "Hütsi et al. (2021)",
    "fixed_suppression": "Hütsi et al. (2021), fixed suppression",
    "lvk_2026": "Hütsi et al. (2021), the LVK's suppression",
    "late_capture": "capture in clusters, Phukon et al. (2021)",
    "raidal_2017": "Raidal et al. (2017)",
    "raidal_2019_all": "Raidal et al. (2019), all neighbours counted",
    "raidal_2019_heavier": "Raidal et al. (2019), heavier neighbours counted",
    "raidal_2019_none": "Raidal et al. (2019), no neighbours counted",
}
SYMBOLS = {
    "M☉": r"$M_\odot$",
    "f_PBH": r"$f_\mathrm{PBH}$",
    "f_DP": r"$f_\mathrm{DP}$",
    "r_DP": r"$r_\mathrm{DP}$",
    "Ω_GW": r"$\Omega_\mathrm{GW}$",
    "m0 =": "$m_0$ =",
    "m_c =": "$m_c$ =",
    "n_s =": "$n_s$ =",
    "sigma =": r"$\sigma$ =",
}


def as_text(label: str) -> str:
    """A user's label, safe from matplotlib's maths mode and from being hidden in a legend."""
    return (" " if label.startswith("_") else "") + label.replace("$", r"\$")


def typeset(text: str) -> str:
    """A sentence written for the terminal, with its symbols set as maths."""
    text = as_text(text)
    for plain, symbol in SYMBOLS.items():
        text = text.replace(plain, symbol)
    return text


def as_number(value: float, digits: int = 3) -> str:
    """As a journal prints it: 0.0123, 35,200, or a power of ten."""
    mantissa, _, exponent = number(value, digits).partition("e")
    if not exponent:
        return mantissa
    factor = "" if mantissa == "1" else rf"{mantissa}\times"
    return f"${factor}10^{{{exponent}}}$"


def constraint_name(label: str) -> str:
    """The survey's or the search's name, for a built-in label. A user's label stays as it is."""
    if label in BUILT_IN:
        return getattr(BUILT_IN[label], "title", None) or label
    return SEARCH_NAMES.get(label, label)


def model_name(model: str) -> str:
    return MODEL_NAMES.get(model, as_text(model))
