"""The settings of the detector."""

from typing import Annotated, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    model_validator,
)

from pbh_prospects.inputs.config.fields import (
    NoiseKind,
    Number,
    OptionalText,
    Positive,
    Section,
    nothing,
)


class DetectorSettings(Section):
    volume: Literal["chirp_mass", "physical"] = "chirp_mass"
    horizon_mpc: Annotated[Number, Field(ge=1e-3, le=1e6)] = 131.0
    noise: OptionalText = None
    noise_kind: Annotated[NoiseKind | None, BeforeValidator(nothing)] = None
    f_min: Positive = 10.0
    f_max: Positive = 2048.0
    snr: Annotated[Number, Field(ge=0.1, le=1e4)] = 8.0

    @model_validator(mode="after")
    def _has_one_sensitivity(self) -> Self:
        self._require_order("f_min", "f_max")
        changed = self.model_dump(exclude_defaults=True)
        if self.noise is not None and "horizon_mpc" in changed:
            raise ValueError("noise sets the horizon, so horizon_mpc cannot be given too")
        idle = [key for key in ("volume", "noise_kind", "f_min", "f_max", "snr") if key in changed]
        if self.noise is None and idle:
            raise ValueError(f"{idle[0]}: {changed[idle[0]]} needs a noise curve in detector.noise")
        return self
