"""Observatories by name (docs/methods/model.md, "Observatories")."""

from typing import Any, NamedTuple

from pbh_prospects.errors import InputError, spelled
from pbh_prospects.inputs.config.detector import DetectorSettings


class Observatory(NamedTuple):
    """Values of the `detector` settings. `snr` is the network's. With no sites it is one L."""

    noise: str
    sites: tuple[str, ...] | None
    duty: float
    snr: float
    f_min: float

    def __str__(self) -> str:
        where = " + ".join(self.sites) if self.sites else "one L"
        return f"{where}, duty {self.duty:g}, network SNR {self.snr:g}, from {self.f_min:g} Hz"


# The duty of 0.7 is that of the LVK's observing scenarios; 0.85 and the threshold are GWFish's.
OBSERVATORIES = {
    "O4": Observatory("O4", ("H1", "L1"), 0.7, 10.0, 10.0),
    "O5": Observatory("O5", ("H1", "L1"), 0.7, 10.0, 10.0),
    "ET": Observatory("ET", ("E1", "E2", "E3"), 0.85, 10.0, 5.0),
    "CE": Observatory("CE", None, 0.85, 10.0, 5.0),
}


def detector_changes(name: str) -> dict[str, Any]:
    """The keys of the `detector` section that make it this observatory, whatever it was."""
    if not isinstance(name, str) or name not in OBSERVATORIES:
        raise InputError(
            f"{spelled('detector', '--detector')}: {name!r:.40} is not one of"
            f" {', '.join(OBSERVATORIES)}; for another, give a noise curve with"
            f" {spelled('noise=', '--noise')}, and set detector.sites and detector.duty"
        )
    fresh = DetectorSettings().model_dump()
    return fresh | {"volume": "physical"} | OBSERVATORIES[name]._asdict()
