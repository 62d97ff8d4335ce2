"""From pydantic's list of faults to an error that names the layer, the key and the cause."""

from collections.abc import Mapping, Sequence
from difflib import get_close_matches
from typing import Any

from pydantic import BaseModel, ValidationError

from pbh_prospects.errors import InputError
from pbh_prospects.inputs.config.choices import PAPERS_BOUNDS, BoundChoice
from pbh_prospects.inputs.config.layers import LISTS, Layer, applied, parts
from pbh_prospects.inputs.config.search_choice import SearchChoice
from pbh_prospects.inputs.config.settings_error import SettingsError


def refusal(error: ValidationError, layers: Sequence[Layer], model: type[BaseModel]) -> InputError:
    # A list that lost a bad entry is not also too short.
    faults = [f for f in error.errors() if f["type"] != "too_short" or not f["input"]]
    lines = []
    for fault in faults:
        origin, place = _blamed(applied(layers), fault["loc"])
        lines.append(f"{origin or 'settings'}: {_describe(fault, place, model)}")
    return SettingsError.worded(error, "\n".join(lines))


def _blamed(layers: Sequence[Layer], place: tuple[Any, ...]) -> tuple[str, tuple[Any, ...]]:
    """The layer that gave a bad value, or all that gave to a section whose keys disagree.

    Also the place as that layer wrote it, since an added entry is checked as part of `use`.
    """
    if len(place) > 2 and place[0] in LISTS and isinstance(place[2], int):
        found = parts(layers, place[0])
        entries = [(part, index) for part in found for index in range(len(part.entries))]
        defaults = 0 if found[0].key == "use" else len(_default_list(place[0]))
        part, index = entries[place[2] - defaults]
        return part.layer.origin, (place[0], part.key, index, *place[3:])
    blamed = [layer for layer in layers if layer.values and (not place or place[0] in layer.values)]
    for layer in blamed if place else ():
        section = layer.values[place[0]]
        if not isinstance(section, Mapping) or (len(place) > 1 and place[1] in section):
            blamed = [layer]
    return " + ".join(dict.fromkeys(layer.origin for layer in blamed if layer.origin)), place


def _default_list(name: str) -> Sequence[str]:
    return PAPERS_BOUNDS if name == "bounds" else ()


def _describe(fault: Mapping[str, Any], place: tuple[Any, ...], model: type[BaseModel]) -> str:
    key = ".".join(map(str, place))
    is_add = len(place) == 2 and place[0] in LISTS and place[1] == "add"
    if fault["type"] == "tuple_type" or is_add:
        return f"{key}: must be a list, in brackets (got {fault['input']!r:.60})"
    if fault["type"] == "extra_forbidden":
        meant = _meant(place, model)
        return f"{key}: unknown key" + f"; did you mean {meant}?" * bool(meant)
    if fault["type"] == "model_type":
        wanted = "a name, or keys and values" if len(place) > 2 else "a section of keys and values"
        return f"{key}: must be {wanted} (got {fault['input']!r:.60})"
    message = fault["msg"].removeprefix("Value error, ").replace("Input should", "must")
    is_whole = isinstance(fault["input"], Mapping)
    given = "" if is_whole else f" (got {fault['input']!r:.200})"
    return f"{key}: {message}{given}" if key else message


def _meant(place: tuple[Any, ...], model: type[BaseModel]) -> str | None:
    """The known key that is closest to an unknown one."""
    if place in (("search", "use"), ("search", "add"), ("search", "confidence")):
        return f"searches.{place[1]}"
    if len(place) > 2:
        entry = SearchChoice if place[0] == "searches" else BoundChoice
        known = {name: name for name in entry.model_fields}
    else:
        known = {"extends": "extends, at the top of a file"}
        # The fault's own section comes last, so that it wins where two sections share a key.
        for name, field in sorted(model.model_fields.items(), key=lambda item: item[0] == place[0]):
            keys = [*getattr(field.annotation, "model_fields", ()), *["add"] * (name in LISTS)]
            known |= {name: name} | {key: f"{name}.{key}" for key in keys}
    close = get_close_matches(str(place[-1]), known, n=1)
    return known[close[0]] if close else None
