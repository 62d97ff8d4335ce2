"""What an answer rests on, in a line or two."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

from pbh_prospects.inputs.config.settings import RateSettings
from pbh_prospects.inputs.model import Model
from pbh_prospects.physics.bounds import Bound


@dataclass(frozen=True)
class Assumptions:
    """`config` is None if none was given. `band` is in Hz, and None without a noise curve."""

    config: str | None
    rate: str
    bounds: tuple[str, ...]
    searches: tuple[str, ...]
    detector: str
    band: tuple[float, float] | None

    def __str__(self) -> str:
        start = f"Config {self.config}"
        if self.config is None:
            start = (
                "No config, so the defaults are the paper's model of 2020"
                ' (for today\'s: --config current, or settings="current")'
            )
        band = ", {:g} to {:g} Hz".format(*self.band) if self.band else ""
        return (
            f"{start}; rate {self.rate}; detector {self.detector}{band}.\n"
            f"Bounds {', '.join(self.bounds) or 'none'};"
            f" searches {', '.join(self.searches) or 'none'}."
        )

    def as_json(self) -> dict[str, Any]:
        return asdict(self) | {"text": str(self)}


def assumptions_of(physics: Model, bounds: Sequence[Bound]) -> Assumptions:
    settings, detector = physics.settings, physics.settings.detector
    return Assumptions(
        config=getattr(settings, "config_name", None),
        rate=_rate(settings.rate),
        bounds=tuple(bound.label for bound in bounds),
        searches=tuple(search.label for search in physics.searches),
        detector=_detector(physics),
        band=(detector.f_min, detector.f_max) if detector.noise else None,
    )


def _rate(rate: RateSettings) -> str:
    words = rate.model + f" times {rate.scale:g}" * (rate.scale != 1)
    if rate.on_lattice and rate.lightest_neighbour:
        words += f", with our rule lightest_neighbour = {rate.lightest_neighbour:g}"
    return words


def _detector(physics: Model) -> str:
    detector = physics.settings.detector
    volume = f"{detector.volume.replace('_', '-')} volume"
    if detector.noise is None:
        return f"with a horizon of {detector.horizon_mpc:g} Mpc, {volume}"
    return f"{detector.noise}, {volume}, SNR {detector.snr:g}"
