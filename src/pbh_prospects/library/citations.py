"""What to cite for an answer. Each source is stated beside its fit, and only gathered here."""

from collections.abc import Iterable, Sequence

from pbh_prospects.inputs.model import Model
from pbh_prospects.physics.constraints.bounds import COMBINING_BOUNDS, Bound
from pbh_prospects.physics.constraints.searches import IdealVolumeTime
from pbh_prospects.physics.detection.phenom_xas import XAS
from pbh_prospects.physics.detection.waveform import AJITH
from pbh_prospects.physics.lvk_papers import LVK_BACKGROUND_LIMIT, LVK_BACKGROUND_PAPER
from pbh_prospects.physics.sources import Source
from pbh_prospects.version import __version__

SOFTWARE = Source(
    "pbh-prospects",
    "pbh-prospects",
    author="{The pbh-prospects developers}",
    title="pbh-prospects",
    note=f"Version {__version__}",
)
THE_PAPER = Source(
    "Lehmann2020",
    "Lehmann, Profumo & Yant 2020",
    "2007.00021",
    "Lehmann, Benjamin V. and Profumo, Stefano and Yant, Jackson",
    "Model-independent discovery prospects for primordial black holes at LIGO",
    year="2020",
)


def sources_of(
    model: Model, bounds: Sequence[Bound], rates: Iterable[Source], background_limit: bool = True
) -> tuple[Source, ...]:
    """Those of the rates, the bounds, the searches and the waveforms, in that order.

    A source may come more than once; `bibtex` writes each once. `background_limit` says whether
    the answer used the limit on the background.
    """
    background = model.settings.background
    sources = [SOFTWARE, THE_PAPER, *rates]
    if bounds:
        sources += [*(source for bound in bounds for source in bound.sources), COMBINING_BOUNDS]
    sources += [source for search in model.searches for source in search.sources]
    if background_limit and (background.frequency, background.limit) == LVK_BACKGROUND_LIMIT:
        sources.append(LVK_BACKGROUND_PAPER)
    if model.settings.detector.volume == "physical" or any(
        isinstance(search.sensitivity, IdealVolumeTime) for search in model.searches
    ):
        sources.append(XAS.source)
    sources.append((XAS if background.waveform == "xas" else AJITH).source)
    return tuple(sources)
