"""The forecast under each of the choices that the field makes, one choice to a column."""

from textwrap import fill

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from pbh_prospects.plots.forecast import (
    ANY_ABUNDANCE,
    LOWEST_RATE,
    ceiling_of,
    f_dp_label,
    neighbour_rule,
    rate_axes,
)
from pbh_prospects.plots.frames import Tables
from pbh_prospects.plots.proof_notes import rates_note
from pbh_prospects.plots.rendering import new_figure
from pbh_prospects.plots.style import (
    BLUE,
    F_PBH,
    ORANGE,
    PAGE,
    grey,
    ink,
    key_line,
    legend_below,
    width,
)
from pbh_prospects.plots.words import constraint_name, typeset

NO_RULE = "lvk_2026 as published"
CHOICES = {
    "OGLE-2024-relaxed": "OGLE's relaxed limit",
    "GWTC-5-stellar": "GWTC-5's events\nare stellar",
    "lvk_2026": "LVK's merger rate,\nwith our rule",
    NO_RULE: "LVK's merger rate,\nwithout our rule",
}
OBSERVATORIES = {
    "O4": "LIGO O4",
    "O5": "LIGO O5",
    "ET": "Einstein Telescope",
    "CE": "Cosmic Explorer",
}


def _edges(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.pivot(index="f_dp", columns="sense", values="rate")


def _panel(axes: Axes, own: pd.DataFrame, changed: pd.DataFrame) -> None:
    rate_axes(axes, ticks=5)
    band = _edges(own)
    axes.fill_between(band.index, band["min"], band["max"], color=grey(0.15), linewidth=0)
    axes.axhline(1, color=ink(), linestyle=":", linewidth=width(0.6))
    if len(changed):
        axes.plot(_edges(changed)["max"], color=ORANGE)
        axes.plot(_edges(changed)["min"], color=BLUE)


def _headline(tables: Tables, choice: str) -> pd.DataFrame | None:
    """It needs no neighbour rule, so one row serves a rate with our rule and without."""
    if (table := tables.get("headline_choices")) is None:
        return None
    names = set(table["choice"])
    twin = {NO_RULE: "lvk_2026", "lvk_2026": NO_RULE}.get(choice)
    return table[table["choice"] == (choice if choice in names else twin)]


def forecast_choices(tables: Tables) -> Figure:
    own, changed = tables["forecast"], tables["forecast_choices"]
    detectors, choices = own["detector"].unique(), changed["choice"].unique()
    span = own["f_dp"].min(), 2 * max(own["f_dp"].max(), changed["f_dp"].max())
    figure = new_figure(PAGE, 6.3)
    panels = figure.subplots(len(detectors), len(choices), sharex=True, sharey="row", squeeze=False)
    has_ceilings = False
    for column, choice in zip(panels.T, choices, strict=True):
        column[0].set_title(CHOICES.get(choice) or typeset(fill(constraint_name(choice), 22)))
        ceilings, rows = _headline(tables, choice), changed[changed["choice"] == choice]
        for axes, detector in zip(column, detectors, strict=True):
            _panel(axes, own[own["detector"] == detector], rows[rows["detector"] == detector])
            if (ceiling := ceiling_of(ceilings, detector)) is not None:
                axes.axhline(ceiling["bound"], linewidth=width(0.75), **ANY_ABUNDANCE)
                has_ceilings = True
    for axes, detector in zip(panels[:, 0], detectors, strict=True):
        axes.set(xlim=span, ylim=(LOWEST_RATE, 2 * axes.get_ylim()[1]))
        axes.set_ylabel(f"{OBSERVATORIES[detector]}\ndetections a year")
    # A label of the whole figure would collide with its legend.
    middle = panels[-1, len(choices) // 2]
    middle.set_xlabel(f_dp_label(tables), x=0.5 * (len(choices) % 2))
    figure.heading = "The forecast with one assumption changed at a time"
    key: list[Artist] = [
        key_line(f"the most, if {F_PBH} = 1", ORANGE),
        key_line(f"the fewest, if {F_PBH} = 1", BLUE),
        Patch(color=grey(0.15), label="their range with nothing changed"),
        key_line("one a year", linestyle=":", linewidth=width(0.6)),
    ]
    if has_ceilings:
        key.append(key_line(f"ceiling for any {F_PBH}", linewidth=width(0.75), **ANY_ABUNDANCE))
    both = pd.concat([own, changed])
    fewest, most = (rates_note(both[both["sense"] == sense]) for sense in ("min", "max"))
    notes = [f"The most: {most}. The fewest: {fewest}. The curves end at the largest allowed f_DP."]
    if rule := neighbour_rule(own):
        notes.append(f"Unless a column says otherwise, they use {rule}.")
    legend_below(figure, key, 3 if has_ceilings else 4, notes)
    return figure
