"""An entry of `searches.use`."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from pbh_prospects.inputs.config.choices import FileChoice
from pbh_prospects.inputs.config.fields import (
    Mass,
    NoiseKind,
    Number,
    OptionalText,
    Positive,
    Whole,
    nothing,
)


class SearchChoice(FileChoice):
    """A built-in search or, with `holds`, a file of limits or a noise curve."""

    holds: Annotated[Literal["rate90", "vt", "noise"] | None, BeforeValidator(nothing)] = None
    masses: Literal["chirp", "components"] = "chirp"
    events: Annotated[Annotated[Whole, Field(ge=0, le=10**9)] | None, BeforeValidator(nothing)] = (
        None
    )
    years: Annotated[Annotated[Positive, Field(le=1e3)] | None, BeforeValidator(nothing)] = None
    snr: Annotated[Number, Field(ge=0.1, le=1e4)] = 8.0
    f_min: Annotated[Positive, Field(lt=2048)] = 10.0
    noise_kind: Annotated[NoiseKind | None, BeforeValidator(nothing)] = None
    frequency_unit: OptionalText = None
    lighter_min: Annotated[Mass | None, BeforeValidator(nothing)] = None
    lighter_max: Annotated[Mass | None, BeforeValidator(nothing)] = None

    @model_validator(mode="after")
    def _keys_belong_together(self) -> Self:
        changed = self.model_dump(exclude_defaults=True)
        if self.holds == "noise" and self.years is None:
            raise ValueError("holds: noise needs the observing time, in years")
        for key in ("years", "snr", "f_min", "noise_kind", "frequency_unit"):
            if key in changed and self.holds != "noise":
                raise ValueError(f"{key} needs holds: noise")
        for key in ("masses", "mass_unit"):
            if key in changed and self.holds not in ("rate90", "vt"):
                raise ValueError(f"{key} needs holds: rate90 or holds: vt")
        for key in ("column", "x_column", "log10", "layout", "block", "lighter_min", "lighter_max"):
            if key in changed and self.holds is None:
                raise ValueError(f"{key} describes a file, which needs holds")
        return self
