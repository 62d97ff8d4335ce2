"""A config's `use` replaces the list below it, where its writer may have meant `add`."""

from collections.abc import Mapping, Sequence
from pathlib import PurePath
from typing import Any

from pbh_prospects.errors import Notice
from pbh_prospects.inputs.config.layers import LISTS, Layer, applied, parts

_OF_A_WHOLE_CONFIG = {"cosmology", "bins", "grid", "polish", "proof"}
"""A config that a run stored has every section, and is meant to replace all below it."""


def replaced_lists(layers: Sequence[Layer]) -> list[Notice]:
    """Our rule: a list is replaced by mistake if most of it goes, or an entry that was added.

    Whoever repeats most of a list, or gives an empty one, knows what `use` does.
    """
    layers, notices = applied(layers), []
    for index, layer in enumerate(layers):
        is_partial = layer.is_config and not layer.values.keys() >= _OF_A_WHOLE_CONFIG
        for name in LISTS if index and is_partial else ():
            own, below = parts([layer], name), parts(layers[:index], name)
            if not own or own[0].key != "use" or not _names(own[0].entries):
                continue
            kept = {entry for part in own for entry in _names(part.entries)}
            earlier = [(entry, part.key) for part in below for entry in _names(part.entries)]
            lost = {entry: key for entry, key in earlier if entry not in kept}
            if len(lost) > len(earlier) / 2 or "add" in lost.values():
                sources = " and ".join(dict.fromkeys(_called(part.layer) for part in below))
                notices.append(
                    Notice(
                        f"{layer.origin}: {name}.use replaces the {len(earlier)} {name} of"
                        f" {sources}, so these are not applied: {', '.join(lost)}. To keep them"
                        f" and add your own, write {name}.add in place of {name}.use"
                    )
                )
    return notices


def _called(layer: Layer) -> str:
    return layer.file.name if layer.file else layer.origin or "the earlier settings"


def _names(entries: Any) -> list[str]:
    if not isinstance(entries, list | tuple):
        return []
    return [PurePath(_name(entry)).name.partition(":")[0] for entry in entries]


def _name(entry: Any) -> str:
    if isinstance(entry, str | PurePath):
        return str(entry)
    return str(entry.get("name") if isinstance(entry, Mapping) else getattr(entry, "name", entry))
