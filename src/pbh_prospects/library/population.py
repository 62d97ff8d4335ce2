"""What does a detector see of this mass function, by redshift and by mass?"""

from __future__ import annotations

from dataclasses import replace

from pbh_prospects.errors import announce, collected
from pbh_prospects.evaluate.population_sums import PopulationSums
from pbh_prospects.inputs.config.files import GivenSettings
from pbh_prospects.inputs.curves.shapes import Shape
from pbh_prospects.library.arguments import Rates, SearchList, at_abundance, require_shape, settle
from pbh_prospects.library.bounds import BoundList
from pbh_prospects.library.detector import Noise
from pbh_prospects.library.results.assumptions import assumptions_of
from pbh_prospects.library.results.population import Population


def population(
    shape: Shape,
    f_pbh: float | None = None,
    *,
    model: Rates | None = None,
    settings: GivenSettings = None,
    bounds: BoundList | None = None,
    add_bounds: BoundList | None = None,
    detector: str | None = None,
    noise: Noise | None = None,
    volume: str | None = None,
    searches: SearchList | None = None,
    confidence: float | None = None,
) -> Population:
    """Describe the mergers of one mass function, by redshift, mass and frequency.

    The result gives the merger rate at any redshift, the stochastic background, the detections
    and their histograms, a mock catalogue, and the likelihood of the searches. It works out only
    what you ask of it. It does not say whether the mass function is allowed: `rate` does that.

    With no `settings`, the model is that of the 2020 paper, whose detector knows no redshift.
    Pass ``settings="current"`` for today's merger rate, waveform and searches.

    Parameters
    ----------
    shape : Shape
        The mass function.
    f_pbh : float, optional
        The fraction of the dark matter in these black holes, at most 1. A table or a function has
        its own by default. A named shape needs one.
    model : str, callable or list, optional
        The merger rate: a built-in one by name, your own function ``rate(m1, m2, z, holes)``, or a
        list of these, which are added. The default is the setting ``rate.model``. A function is
        called when you ask for a number, so it should not change while you use the result.
    settings : str, Path, dict, Settings or list, optional
        A shipped config such as "current", a file, changes to single keys, or a list of these in
        order.
    bounds, add_bounds : list, optional
        As for `rate`, so that both calls can take the same arguments. No answer here uses them.
    detector : {"O4", "O5", "ET", "CE"}, optional
        An observatory, with its sites, duty cycle, threshold and band. The default is the
        detector of the settings.
    noise : str, Path or pair of arrays, optional
        The noise curve of one detector, as for `rate`: a name, a file, or frequencies in Hz with
        the amplitude spectral density.
    volume : {"physical", "chirp_mass"}, optional
        The sensitive volume. Detections by redshift need the physical one. The default is the
        setting ``detector.volume``.
    searches : list, optional
        The searches of `Population.log_likelihood`, in place of those of the settings.
    confidence : float, optional
        As for `rate`. The likelihood does not depend on it.

    Returns
    -------
    Population
        Its methods give the answers.

    Raises
    ------
    InputError
        If an argument, a setting or a file is wrong.

    Examples
    --------
    >>> import math
    >>> import pbh_prospects as pbh
    >>> shape = pbh.Shape.lognormal(10, 0.5)
    >>> found = pbh.population(shape, 5e-3, settings="current", detector="CE")
    >>> print(f"{found.detections(redshift=(30, math.inf)):.1e} a year from before the first stars")
    5.4e+04 a year from before the first stars
    """
    require_shape(shape)
    with collected() as notices:
        given = settle(
            model=model,
            settings=settings,
            bounds=bounds,
            add_bounds=add_bounds,
            detector=detector,
            noise=noise,
            volume=volume,
            searches=searches,
            confidence=confidence,
        )
        fine, f_pbh = at_abundance(given, shape, f_pbh)
    announce(notices)
    first = (*shape.notices, *notices)
    return Population(
        shape=shape.name,
        model=given.rate.name,
        f_pbh=f_pbh,
        assumptions=replace(
            assumptions_of(given.physics, (), given.rate, shape.sources), _gives_verdict=False
        ),
        notices=first,
        _evaluator=given,
        _sums=PopulationSums(given.observe(fine), f_pbh),
        _first_notices=first,
    )
