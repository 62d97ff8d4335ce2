"""An entry of a list in the settings: a name or a file, with its options."""

from collections.abc import Mapping
from pathlib import PurePath
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, model_validator

from pbh_prospects.inputs.config.fields import Column, Count, OptionalText, Section, Text, nothing
from pbh_prospects.inputs.table.options import split_options

PAPERS_BOUNDS = ("evap", "HSC", "K", "Ogle", "EROS", "M", "CMB")


class FileChoice(Section):
    """A name, and what `FileOptions` says of a file. These may follow the name, as in FILE:3."""

    name: Text
    column: Column = None
    label: OptionalText = None
    mass_unit: OptionalText = None
    x_column: Column = None
    log10: Annotated[Literal["x", "y", "both", "none"] | None, BeforeValidator(nothing)] = None
    layout: Annotated[Literal["columns", "rows"] | None, BeforeValidator(nothing)] = None
    block: Annotated[Count | None, BeforeValidator(nothing)] = None

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, value: Any) -> Any:
        value = {"name": str(value)} if isinstance(value, str | PurePath) else value
        if not isinstance(value, Mapping) or ":" not in str(value.get("name")):
            return value
        name, options = split_options(str(value["name"]))
        return {**value, **options, "name": name}


class BoundChoice(FileChoice):
    """A built-in bound, a name in the PBHbounds checkout, or a file."""

    holds: Annotated[Literal["f_max"] | None, BeforeValidator(nothing)] = None
