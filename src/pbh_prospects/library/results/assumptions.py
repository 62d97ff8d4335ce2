"""What an answer rests on, in a line or two."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

from pbh_prospects.inputs.config.settings import RateSettings
from pbh_prospects.inputs.model import Model
from pbh_prospects.physics.constraints.bounds import Bound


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
                "No config, so this starts from the paper's model of 2020"
                ' (today\'s is --config current, or settings="current")'
            )
        band = ", {:.4g} to {:.4g} Hz".format(*self.band) if self.band else ""
        return (
            f"{start}; rate {self.rate}; detector {self.detector}{band}.\n"
            f"Bounds {', '.join(self.bounds) or 'none'};"
            f" searches {', '.join(self.searches) or 'none'}."
        )

    def as_json(self) -> dict[str, Any]:
        return asdict(self) | {"text": str(self)}


def assumptions_of(physics: Model, bounds: Sequence[Bound]) -> Assumptions:
    settings, noise = physics.settings, physics.volume.noise
    return Assumptions(
        config=settings.config_name,
        rate=_rate(settings.rate),
        bounds=tuple(bound.label for bound in bounds),
        searches=tuple(search.label for search in physics.searches),
        detector=_detector(physics),
        band=None if noise is None else (float(noise.band[0]), float(noise.band[1])),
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
    where = " + ".join(detector.sites) if detector.sites else "one L"
    words = [detector.noise, where, *[f"duty {detector.duty:g}"] * (detector.duty < 1)]
    words += [f"SNR {detector.snr:g}", volume]
    if detector.mission_years:
        words.append(f"a mission of {detector.mission_years:g} yr")
    return ", ".join(words)
