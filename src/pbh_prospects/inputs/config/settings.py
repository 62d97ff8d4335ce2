"""Every setting, with its type, range and default. docs/reference/settings.md describes them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from pathlib import PurePath
from typing import Annotated, Any, Literal, NamedTuple, Self, get_args

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PrivateAttr,
    ValidationError,
    model_validator,
)

from pbh_prospects.errors import InputError
from pbh_prospects.inputs.config.detector import DetectorSettings
from pbh_prospects.inputs.config.fields import (
    Column,
    Count,
    Fraction,
    Mass,
    NoiseKind,
    Number,
    OptionalText,
    Positive,
    Section,
    Steps,
    Text,
    Whole,
    folder_name,
    nothing,
)
from pbh_prospects.inputs.table.options import split_options

MOST_BINS = 200
MOST_GRID_POINTS = 1_000_000


class CosmologySettings(Section):
    h0: Annotated[Number, Field(ge=10, le=200)] = 67.4
    omega_m: Annotated[Number, Field(ge=0.01, lt=1)] = 0.315
    omega_dm: Positive = 0.264
    z_eq: Annotated[Number, Field(ge=100, le=1e5)] = 3402.0

    @model_validator(mode="after")
    def _dark_matter_is_matter(self) -> Self:
        if self.omega_dm > self.omega_m:
            raise ValueError("omega_dm cannot exceed omega_m")
        return self


class BinSettings(Section):
    lightest: Mass = 1e-17
    window_min: Mass = 0.1
    window_max: Mass = 1.0
    heaviest: Mass = 1e3
    below: Count = 13
    inside: Count = 5
    above: Count = 3
    per_decade: Annotated[Count, Field(le=MOST_BINS)] = 16

    @model_validator(mode="after")
    def _fits(self) -> Self:
        self._require_order("lightest", "window_min", "window_max", "heaviest")
        if self.below + self.inside + self.above > MOST_BINS:
            raise ValueError(f"below + inside + above is past the limit of {MOST_BINS} bins")
        return self

    @property
    def window(self) -> tuple[float, float]:
        return self.window_min, self.window_max

    @property
    def spacing(self) -> tuple[float, tuple[float, float], float, tuple[int, int, int]]:
        """The arguments of `Bins.log_spaced`."""
        return self.lightest, self.window, self.heaviest, (self.below, self.inside, self.above)


RateName = Literal[
    "chen_huang",
    "hutsi_2021",
    "fixed_suppression",
    "lvk_2026",
    "late_capture",
    "raidal_2019_all",
    "raidal_2019_heavier",
    "raidal_2019_none",
    "raidal_2017",
]
RATE_MODELS = get_args(RateName)


class RateSettings(Section):
    model: RateName = "chen_huang"
    lightest_neighbour: Annotated[Mass | None, BeforeValidator(nothing)] = None
    torque: Literal["paper", "chen_huang"] = "paper"
    scale: Annotated[Number, Field(ge=1e-12, le=1e12)] = 1.0

    @property
    def on_lattice(self) -> bool:
        """These rates have no bin widths in them, so their mass functions are sets of peaks."""
        return self.model in ("hutsi_2021", "fixed_suppression", "lvk_2026")


class BackgroundSettings(Section):
    frequency: Annotated[Number, Field(ge=1e-10, le=1e10)] = 20.0
    limit: Annotated[Number, Field(ge=1e-30, le=1e10)] = 2e-9
    z_max: Positive = 20.0
    waveform: Literal["ajith_2008", "xas"] = "ajith_2008"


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


class BoundSettings(Section):
    use: Annotated[tuple[BoundChoice, ...], Field(min_length=1, max_length=200)] = tuple(
        BoundChoice(name=name) for name in ("evap", "HSC", "K", "Ogle", "EROS", "M", "CMB")
    )
    pbhbounds: OptionalText = None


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


class SearchesSettings(Section):
    use: Annotated[tuple[SearchChoice, ...], Field(max_length=50)] = ()
    confidence: Annotated[Number, Field(ge=0.5, le=0.9999999)] = 0.9


class GridSettings(Section):
    r_dp_min: Fraction = 1e-8
    r_dp_max: Fraction = 1.0
    r_dp_points: Annotated[Whole, Field(ge=2)] = 9
    f_pbh_min: Fraction = 1e-4
    f_pbh_max: Fraction = 1.0
    f_pbh_points: Annotated[Whole, Field(ge=2)] = 5
    refinements: Annotated[Whole, Field(ge=0, le=10)] = 2

    @property
    def shape(self) -> tuple[int, int]:
        """The number of r_DP and of f_PBH values on the final grid."""
        factor = 2**self.refinements
        return (self.r_dp_points - 1) * factor + 1, (self.f_pbh_points - 1) * factor + 1

    @model_validator(mode="after")
    def _fits(self) -> Self:
        self._require_order("r_dp_min", "r_dp_max")
        self._require_order("f_pbh_min", "f_pbh_max")
        if self.shape[0] * self.shape[1] > MOST_GRID_POINTS:
            raise ValueError(
                f"r_dp_points, f_pbh_points and refinements give {self.shape[0]} × {self.shape[1]}"
                f" points, past the limit of {MOST_GRID_POINTS:,}"
            )
        return self


class BenchmarkSettings(Section):
    r_dp: Fraction = 0.1
    f_pbh: Fraction = 0.5


class SearchSettings(Section):
    seed: Annotated[Whole, Field(ge=0, lt=2**63)] = 2020
    chains: Annotated[Count, Field(le=1000)] = 5
    coarse_steps: Steps = 1_000_000
    refine_steps: Steps = 10_000
    mixing_passes: Annotated[Whole, Field(ge=0, le=100)] = 4
    step_size: Annotated[Number, Field(gt=0, le=5)] = 1.0
    cooling: Annotated[Number, Field(gt=0, lt=1)] = 0.99
    uphill_acceptance: Annotated[Number, Field(gt=0, lt=1)] = 0.8
    penalty: Annotated[Number, Field(ge=1, le=1e12)] = 1e3
    floor: Annotated[Number, Field(ge=1e-15, le=1e-4)] = 1e-9


class PolishSettings(Section):
    steps: Steps = 40_000
    final_temperature: Annotated[Number, Field(ge=1e-12, le=1e-2)] = 1e-5


class ProofSettings(Section):
    tolerance: Annotated[Number, Field(ge=1e-3, le=10)] = 0.05
    aim: Annotated[Number, Field(ge=1e-3, le=10)] = 0.01
    nodes: Annotated[Count, Field(le=2_000_000)] = 200_000


class FigureSettings(Section):
    dpi: Annotated[Whole, Field(ge=50, le=1200)] = 200
    style: OptionalText = None
    notes: bool = True


@dataclass(frozen=True)
class _ConfigName:
    """Equal values are equal settings, wherever they came from."""

    text: str | None = field(default=None, compare=False)


class Settings(Section):
    run: Annotated[Text, Field(max_length=60), AfterValidator(folder_name)] = "paper"
    shards: Annotated[Annotated[Count, Field(le=10_000)] | None, BeforeValidator(nothing)] = None
    cosmology: CosmologySettings = CosmologySettings()
    bins: BinSettings = BinSettings()
    rate: RateSettings = RateSettings()
    detector: DetectorSettings = DetectorSettings()
    background: BackgroundSettings = BackgroundSettings()
    bounds: BoundSettings = BoundSettings()
    searches: SearchesSettings = SearchesSettings()
    grid: GridSettings = GridSettings()
    benchmark: BenchmarkSettings = BenchmarkSettings()
    search: SearchSettings = SearchSettings()
    polish: PolishSettings = PolishSettings()
    proof: ProofSettings = ProofSettings()
    figures: FigureSettings = FigureSettings()
    _config_name: _ConfigName = PrivateAttr(_ConfigName())

    @property
    def config_name(self) -> str | None:
        """Such as "current + mine.yaml"; None if no config was given."""
        return self._config_name.text

    @model_validator(mode="after")
    def _mergers_follow_equality(self) -> Self:
        if self.background.z_max > self.cosmology.z_eq:
            raise ValueError("background.z_max cannot exceed cosmology.z_eq")
        return self

    def changed(self, changes: Mapping[str, Any], origin: str = "settings") -> "Settings":
        """A validated copy, as in `settings.changed({"rate": {"scale": 0.5}})`."""
        if not isinstance(changes, Mapping):
            raise InputError(f"{origin}: needs keys and values, not {changes!r:.40}")
        return settled([self.as_layer(), Layer(origin, changes)])

    def as_layer(self) -> "Layer":
        return Layer("", self.model_dump(), self.config_name)


class Layer(NamedTuple):
    """Unchecked values. Errors blame `origin`, a file or a flag; answers quote `config_name`."""

    origin: str
    values: Mapping[str, Any]
    config_name: str | None = None


def merged(layers: Sequence[Layer]) -> dict[str, Any]:
    """Each layer over those before it. Sections merge key by key; a list is replaced whole."""
    values: dict[str, Any] = {}
    for layer in layers:
        for key, value in layer.values.items():
            if isinstance(value, Mapping) and isinstance(below := values.get(key), Mapping):
                if "noise" in value:  # the kind described the curve that this one replaces
                    below = {inner: below[inner] for inner in below if inner != "noise_kind"}
                values[key] = {**below, **value}
            else:
                values[key] = value
    return values


def settled(layers: Sequence[Layer]) -> Settings:
    """The layers merged, and then checked: a layer need not be valid alone."""
    try:
        settings = Settings.model_validate(merged(layers))
    except ValidationError as error:
        # A list that lost a bad entry is not also too short.
        faults = [f for f in error.errors() if f["type"] != "too_short" or not f["input"]]
        lines = (f"{_blamed(layers, fault['loc'])}: {_describe(fault)}" for fault in faults)
        raise InputError("\n".join(lines)) from None
    names = [layer.config_name for layer in layers if layer.config_name]
    settings._config_name = _ConfigName(" + ".join(names) or None)
    return settings


def validate(values: Mapping[str, Any], origin: str) -> Settings:
    """`origin` names the file or the flags that the values came from."""
    return settled([Layer(origin, values)])


def _blamed(layers: Sequence[Layer], place: Sequence[Any]) -> str:
    """The layer that gave a bad value, or all that gave to a section whose keys disagree."""
    blamed = [layer for layer in layers if layer.values and (not place or place[0] in layer.values)]
    for layer in blamed if place else ():
        section = layer.values[place[0]]
        if not isinstance(section, Mapping) or (len(place) > 1 and place[1] in section):
            blamed = [layer]
    return " + ".join(dict.fromkeys(layer.origin for layer in blamed if layer.origin)) or "settings"


def _describe(fault: Mapping[str, Any]) -> str:
    key = ".".join(str(part) for part in fault["loc"])
    if fault["type"] == "extra_forbidden":
        known = {}
        for name, value in Settings().model_dump().items():
            paths = [f"{name}.{inner}" for inner in value] if isinstance(value, dict) else []
            known.update({path.split(".")[-1]: path for path in [name, *paths]})
        known["extends"] = "extends, at the top of a file"
        if len(fault["loc"]) > 2:
            entry = SearchChoice if fault["loc"][0] == "searches" else BoundChoice
            known = {name: name for name in entry.model_fields}
        elif key == "search.use":
            return f"{key}: unknown key; did you mean searches.use?"
        close = get_close_matches(str(fault["loc"][-1]), known, n=1)
        return f"{key}: unknown key" + (f"; did you mean {known[close[0]]}?" if close else "")
    if fault["type"] == "model_type":
        return f"{key}: must be a section of keys and values (got {fault['input']!r})"
    if fault["type"] == "tuple_type":
        return f"{key}: must be a list, in brackets (got {fault['input']!r})"
    message = fault["msg"].removeprefix("Value error, ").replace("Input should", "must")
    given = "" if isinstance(fault["input"], Mapping) else f" (got {fault['input']!r})"
    return f"{key}: {message}{given}" if key else message
