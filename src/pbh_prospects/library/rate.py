"""Is this mass function allowed, and would a detector see it?"""

from __future__ import annotations

from pbh_prospects.errors import announce, collected
from pbh_prospects.evaluate.evaluation import evaluate
from pbh_prospects.inputs.config.files import GivenSettings
from pbh_prospects.inputs.curves.shapes import Shape, form_of
from pbh_prospects.library.arguments import (
    Numbers,
    Rates,
    SearchList,
    at_abundance,
    optional_query,
    require_shape,
    settle,
)
from pbh_prospects.library.bounds import BoundList
from pbh_prospects.library.detector import Noise
from pbh_prospects.library.notices.caveats import by_todays_bounds
from pbh_prospects.library.notices.shape import verdict_notices
from pbh_prospects.library.results.assessment import Assessment, assessment_of


def rate(
    shape: Shape,
    f_pbh: float | None = None,
    *,
    model: Rates = None,
    settings: GivenSettings = None,
    bounds: BoundList | None = None,
    add_bounds: BoundList | None = None,
    detector: str | None = None,
    noise: Noise = None,
    volume: str | None = None,
    searches: SearchList | None = None,
    confidence: float | None = None,
    chirp_mass: Numbers = None,
    years: float | None = None,
) -> Assessment:
    """Find whether a mass function is allowed, and how many of its mergers a detector would see.

    **The default is the model of the 2020 paper**, with the bounds of 2019 and no searches. For
    today's merger rate, bounds and searches, pass ``settings="current"``. Every other argument
    changes one part of the settings, and by default leaves that part as the settings have it.

    Parameters
    ----------
    shape : Shape
        The mass function, such as ``Shape.lognormal(0.5, 0.5)``.
    f_pbh : float, optional
        The fraction of the dark matter in black holes, up to 1. A named shape needs it. For a
        table, a file or a function the default is its own integral.
    model : str, callable or list, optional
        The merger rate: a name such as "hutsi_2021" or "late_capture", your own function (see
        Notes), or a list of these, which are added up.
    settings : str, Path, dict, Settings or list, optional
        The name of a shipped config, a YAML file, or keys such as ``{"rate": {"scale": 0.5}}``.
        Those in a list are laid over one another in order.
    bounds : list, optional
        Constraints on f_PBH to use in place of the settings' own: names, files, or what `bound`
        returns.
    add_bounds : list, optional
        Constraints to use as well as the settings' own.
    detector : str, optional
        An observatory, with its sites, threshold and band: "O4", "O5", "ET" or "CE".
    noise : str, Path or (array, array), optional
        The noise of one detector: the name of a curve, a file, or frequencies in Hz with the
        amplitude or power spectral density.
    volume : {"chirp_mass", "physical"}, optional
        The sensitive volume. The paper's scales with the chirp mass and has no redshift. The
        physical one uses the whole waveform and the expansion of the universe.
    searches : list, optional
        Gravitational-wave searches to use in place of the settings' own, such as "GWTC-5" or
        "O5:holds=observatory:years=2". An empty list uses none.
    confidence : float, optional
        The confidence level of the searches' upper limits, 0.9 by default. The bounds and the
        limit on the background keep the levels at which they were published.
    chirp_mass : (float, float), optional
        Also count the detections in this range of source-frame chirp mass, in solar masses, as the
        answer's `candidate`.
    years : float, optional
        The observing time for that count, 1 by default. Given alone, it counts every chirp mass.

    Returns
    -------
    Assessment
        The verdict, the largest allowed f_PBH, the detections a year and the background.

    Raises
    ------
    InputError
        If an argument or a file is wrong. The message names the place and the cause.

    Warns
    -----
    Notice
        If the answer rests on something that you should know, such as a bound that is extended
        past its data. The same notices are in the answer's ``notices``.

    Notes
    -----
    Your own merger rate is a function ``K(m1, m2, z, holes)``, written for arrays or for single
    numbers. The masses are in solar masses in the source frame, z is the redshift of the merger,
    and `holes` is a `Holes`, with ``f_pbh``, ``mass`` and ``weights``. It returns K in
    Gpc⁻³ yr⁻¹, where ::

        dR / (dln m1 dln m2) = K ψ(m1) ψ(m2),    ψ = df/dln m,    ∫ ψ dln m = f_PBH

    **The total rate R is the integral over all m1 and all m2, so over both orders of a pair.** If
    your formula is to be integrated over m1 ≥ m2 only, halve it. If its ψ integrates to 1, divide
    it by ``holes.f_pbh**2``. A single mass m gives R = K(m, m) f_PBH², and that R is the answer's
    ``merger_rate``. To check a formula for m1 ≥ m2, expect half its value at m1 = m2: if you get
    its whole value, you have not halved it.

    Examples
    --------
    >>> import pbh_prospects as pbh
    >>> found = pbh.rate(pbh.Shape.lognormal(0.5, 0.5), 1e-3, settings="current")
    >>> found.allowed, round(found.observed_rate, 2), round(found.max_f_pbh, 4)
    (True, 0.27, 0.0045)

    A merger rate of your own, checked at a single mass:

    >>> def steady(m1, m2, z, holes):
    ...     return 5e7
    >>> found = pbh.rate(pbh.Shape.monochromatic(0.5), 1e-3, model=steady, settings="current")
    >>> round(found.merger_rate, 6)  # 5e7 × f_PBH²
    50.0
    """
    require_shape(shape)
    query = optional_query(chirp_mass, years)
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
        found = evaluate(given, *at_abundance(given, shape, f_pbh), query)
        announce(verdict_notices(found))
        notes = form_of(shape).notes + by_todays_bounds(found)
    announce(notices)
    return assessment_of(shape, found, notes, (*shape.notices, *notices))
