"""What one column's label says: the quantity, whether it is a logarithm, and its unit."""

import re

MASS = (
    r"(?:(?:p?bh|black.hole|chirp|initial|primary|secondary)[ _]?)*"
    r"(?:mass(?:es)?|m)(?:[ _]?(?:p?bh|chirp)|_?[c12](?![a-z0-9^]))?"
)
_FREQUENCY = r"freq(?:uency|uencies|s)?|(?:f|nu)(?=[\s\[(/_]*[km]?hz)"
# "mass function" and "m*psi(m)" begin as an axis does.
_NO_AXIS = (
    r"(?![ _-]?(?:func|spectr|distrib|range|frac|dens|ratio|bound|limit|err|weight|per )"
    r"|\s*[*·×^]\s*(?!1)|_(?:psi|d[fn])|\s*(?:psi|ψ|f|d[fn])\s*[(/](?:m\)|d)(?!.*\s)$)"
)
_MASS_AXIS = re.compile(rf"{MASS}(?![a-z]){_NO_AXIS}", re.I)
_FREQUENCY_AXIS = re.compile(rf"(?:{_FREQUENCY})(?![a-z]){_NO_AXIS}", re.I)

_LOG = r"log[ _]?10|log_?2|log_?e(?![a-z])|log|lg|ln|dex"
_LOG_BEFORE = re.compile(
    rf"({_LOG})(?![ _-]?(?:normal|spac|uniform|flat|bin|log))"
    r"(?=[^a-z]|[a-z](?![a-z])|m(?:ass|p?bh|c|sun)|f(?:req|max|pbh)|psi|df|[ap]sd|vt|beta|rate)"
    r"[ _-]*(?:of (?:the )?)?(.*)",
    re.I,
)
_LOG_AFTER = re.compile(rf"(.*?(?:[\[(]|(?<!per)_))({_LOG})(?![a-z0-9-])[ _]*(.*)", re.I)
_PLAINLY_A_UNIT = r"(?<![a-z])(k?g|grams?|[km]?hz|mass(es)?|m_?(sun|odot|earth|jup))(?![a-z])"
_SMALL_PRINT = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻₀₁₂", "0123456789-012")


def without_tex(text: str) -> str:
    text = re.sub(r"\\(?:mathrm|mathit|mathcal|textrm|text|rm|left|right)(?![a-z])|\$", "", text)
    text = re.sub(r"\\[,;! ]|~", " ", text).replace("\\times", " x ").replace("\\frac", "")
    text = re.sub(r"[⁰¹²³⁴⁵⁶⁷⁸⁹⁻]+", r"^\g<0>", text).translate(_SMALL_PRINT)
    text = re.sub(r"\}\{", "}/{", text)
    return re.sub(r"\{\s*|\s*\}|\\", "", text)


def split_logarithm(label: str) -> tuple[str | None, str]:
    """ "log10(M/g)" gives "log10" and "M/g". A logarithm with no base is just "log"."""
    if match := _LOG_BEFORE.fullmatch(label):
        log, rest = match[1], match[2]
        rest = re.sub(r"^\(((?:[^()]|\([^()]*\))*)\)|^\[([^\]]*)\]", r"\1\2", rest)
    elif (match := _LOG_AFTER.fullmatch(label)) and not re.search(r"per|/|^d[fn]|_d_$", match[1]):
        log, rest = match[2], match[1].removesuffix("_") + match[3]
        rest = re.sub(r"\s*(\[\]|\(\))", "", rest)
    else:
        return None, label
    log = re.sub(r"[ _]", "", log.lower())
    rest = re.sub(r"\s*[\[(]dex[\])]", "", rest)
    return {"lg": "log10", "dex": "log10", "loge": "ln"}.get(log, log), rest.strip()


def names_a_mass(label: str) -> bool:
    return bool(_MASS_AXIS.match(split_logarithm(label)[1]))


def names_a_frequency(label: str) -> bool:
    return bool(_FREQUENCY_AXIS.match(split_logarithm(label)[1]))


def names_an_axis(label: str) -> bool:
    return names_a_mass(label) or names_a_frequency(label)


def bare_name(label: str) -> str:
    return re.split(r"\s*[\[(]|\s\s", label)[0]


def bracketed_unit(label: str) -> str | None:
    """Square brackets always hold a unit, unless it is a confidence level or a reference."""
    found = (unit.strip() for unit in re.findall(r"\[([^\]]*)\]", label))
    no_unit = r"\d[\d.]*\s*(%|sigma|σ)|arxiv|astro-ph|\d{4}\.\d{4}"
    return next((unit for unit in found if not re.match(no_unit, unit, re.I)), None)


def axis_unit(label: str) -> str | None:
    """The unit in "M/g", "M [g]", "M (g)" or "M in g". A title's "HSC (2019)" has none."""
    unit = _after_name(label)
    is_symbol = re.match(r"[^\W_]{0,2}(_\S+)?\s*[\[(/]", label)
    plainly = unit and (unit == bracketed_unit(label) or re.search(_PLAINLY_A_UNIT, unit, re.I))
    return unit if is_symbol or plainly or names_an_axis(label) else None


def _after_name(label: str) -> str | None:
    if match := re.fullmatch(r"[^\[(]*?(?:/|[ _]in[ _])(.+)", label):
        return match[1].strip()
    if unit := bracketed_unit(label):
        return unit
    remark = r"p?bh|.*frame|(bin )?(cent(re|er)|mid).*|initial|source|detector|\d|"
    found = (unit.strip() for unit in re.findall(r"\(((?:[^()]|\([^()]*\))*)\)", label))
    return next((unit for unit in found if not re.fullmatch(remark, unit, re.I)), None)
