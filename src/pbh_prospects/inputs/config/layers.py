"""How layers of settings combine: each changes only what it states."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple
from uuid import UUID, uuid4

from pydantic import BaseModel

LISTS = ("bounds", "searches")
"""The sections whose list `use` can be lengthened by the key `add`."""


class Layer(NamedTuple):
    """Unchecked values. Errors blame `origin`, a file or a flag; answers quote `config_name`."""

    origin: str
    values: Mapping[str, Any]
    config_name: str | None = None
    file: Path | None = None
    is_base: bool = False
    """Whether it was reached through `extends`."""
    is_config: bool = False
    """Whether it was just read as a config, whose writer may not see the layers below."""
    mark: UUID | None = None
    """Given once it is part of some settings, and so shared by their changed copies."""


def merged(layers: Sequence[Layer]) -> dict[str, Any]:
    """The last value of each key, as Snakemake merges its files: `add` is a key like any other."""
    values: dict[str, Any] = {}
    for layer in layers:
        for key, value in layer.values.items():
            below = values.get(key)
            both = isinstance(value, Mapping) and isinstance(below, Mapping)
            values[key] = {**(below or {}), **value} if both else value
    return values


def stated(layers: Sequence[Layer]) -> dict[str, Any]:
    """What the layers state together. `add` is left only where there is no `use` to lengthen."""
    layers = applied(layers)
    values = merged(layers)
    for name in LISTS:
        if isinstance(section := values.get(name), Mapping) and any(parts(layers, name)):
            rest = {key: value for key, value in section.items() if key not in ("use", "add")}
            values[name] = rest | _joined(parts(layers, name))
    if isinstance(detector := values.get("detector"), Mapping) and _kind_is_stale(layers):
        values["detector"] = {**detector, "noise_kind": None}
    return values


def applied(layers: Sequence[Layer]) -> list[Layer]:
    """A base that several layers share is applied once, before them all."""
    kept: list[Layer] = []
    for layer in layers:
        if not (layer.is_base and any(layer.file == earlier.file for earlier in kept)):
            kept.append(layer)
    return kept


def without_shared_start(layers: Sequence[Layer], below: Sequence[Layer]) -> list[Layer]:
    """Settings that were made by changing others have those as their base, which may be shared."""
    known, shared = {layer.file or layer.mark for layer in below}, 0
    while shared < len(layers) - 1 and (layers[shared].file or layers[shared].mark) in known:
        shared += 1
    return list(layers[shared:])


class Part(NamedTuple):
    """Some entries of a list, which a layer gave under the key `use` or `add`."""

    layer: Layer
    key: str
    entries: Any


def parts(layers: Sequence[Layer], name: str) -> list[Part]:
    """Those that make up the section's list: the last `use`, and each `add` since."""
    found: list[Part] = []
    for layer, section in _sections(layers, name):
        if "use" in section:
            found = [Part(layer, "use", section["use"])]
        if "add" in section:
            found.append(Part(layer, "add", section["add"]))
    return found


def _joined(found: Sequence[Part]) -> dict[str, Any]:
    for part in found:
        if not isinstance(part.entries, list | tuple):
            return {part.key: part.entries}  # for the check to refuse
    return {found[0].key: [entry for part in found for entry in part.entries]}


def _sections(layers: Sequence[Layer], name: str) -> Iterator[tuple[Layer, Mapping[str, Any]]]:
    for layer in layers:
        if isinstance(section := layer.values.get(name), Mapping):
            yield layer, section


def _kind_is_stale(layers: Sequence[Layer]) -> bool:
    """A `noise_kind` that is stated with a curve describes that curve, and not a later one."""
    described = curve = None
    for _, section in _sections(layers, "detector"):
        curve = section.get("noise", curve)
        if "noise_kind" in section:
            described = section.get("noise")
    return described is not None and str(described) != str(curve)


def copied(value: Any, key: Any = None) -> Any:
    """In plain dictionaries and lists, out of reach of the caller's later edits."""
    if isinstance(value, BaseModel) and key is not None:
        value = dict(value)  # a whole section
    if isinstance(value, Mapping):
        return {str(inner): copied(item, inner) for inner, item in value.items()}
    if isinstance(value, Iterable) and not isinstance(value, str | bytes | BaseModel):
        is_list = key in ("use", "add", "sites") and getattr(value, "ndim", 1) > 0
        return [copied(item) for item in value] if is_list else value
    return value


def remembered(layers: Sequence[Layer]) -> tuple[Layer, ...]:
    """Without those that the last overrides whole, so that a loop of changes does not pile up."""
    if not layers:
        return ()
    last = {path for path in _paths(layers[-1]) if path[-1] != "add"}
    kept = [
        layer
        for layer in layers[:-1]
        if layer.file or layer.config_name or not _paths(layer) <= last
    ]
    return tuple(
        layer._replace(is_config=False, mark=layer.mark or uuid4()) for layer in [*kept, layers[-1]]
    )


def _paths(layer: Layer) -> set[tuple[str, ...]]:
    return {
        (name, key)
        for name, value in layer.values.items()
        for key in (value if isinstance(value, Mapping) else [""])
    }
