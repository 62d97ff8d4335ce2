"""The main results of a run, as Markdown and as the page that the report embeds."""

import re
from html import escape

import pandas as pd

from pbh_prospects.analysis.claims.claim import FAILS, HOLDS, UNTESTABLE, kind_name
from pbh_prospects.analysis.claims.rates import reach_text
from pbh_prospects.analysis.job import Job
from pbh_prospects.optimise.verdict import tally
from pbh_prospects.plots.frames import Tables

Section = tuple[str, str, pd.DataFrame]
STYLE = """body { font: 15px/1.45 sans-serif; max-width: 78em; margin: 2em auto; padding: 0 1em }
table { border-collapse: collapse } th { text-align: left; background: #eee }
th, td { border: 1px solid #ccc; padding: .3em .6em; vertical-align: top }"""


def _reach(tables: Tables) -> Section:
    rows = tables["reach"].query("baseline")
    cells = [
        {"optimum": kind_name(*kind)}
        | {f"{row['level']:g}/yr": reach_text(row) for _, row in part.iterrows()}
        for kind, part in rows.groupby(["sense", "constrained"], sort=False)
    ]
    return (
        "Reach",
        "The least r_DP at which an optimum has the rate, at f_PBH = 1.",
        pd.DataFrame(cells),
    )


def _benchmark(tables: Tables) -> Section:
    rows = tables["benchmark"]
    numbers = rows[["rate", "constraint_norm", "omega_gw"]].map(
        lambda x: f"{x:.4g}" if x >= 0 else "–"
    )
    numbers.columns = ["observed rate [1/yr]", "‖C‖", "Ω_GW"]
    numbers.insert(0, "optimum", list(map(kind_name, rows["sense"], rows["constrained"])))
    text = f"At r_DP = {rows['r_dp'].iloc[0]:g} and f_PBH = {rows['f_pbh'].iloc[0]:g}."
    if (rows["status"] == "excluded").any():
        text += " This point is excluded; benchmark.r_dp and benchmark.f_pbh can name another."
    return "Benchmark", text, numbers.assign(proof=rows["status"])


def _convergence(tables: Tables) -> Section:
    table = tables["convergence"]
    text = f"On the grid: {tally(table['status'])}. Each cell is the median, then the largest."
    columns = [name for name in table if name.endswith(("_spread", "_gain", "gap"))]
    cells = [
        {"optimum": kind_name(*kind)}
        | {name.replace("_", " "): _percentages(rows[name].dropna()) for name in columns}
        for kind, rows in table.groupby(["sense", "constrained"], sort=False)
    ]
    return "Proofs and convergence", text, pd.DataFrame(cells)


def _percentages(values: pd.Series) -> str:
    return f"{values.median():.2%}, {values.max():.2%}" if len(values) else "–"


def _claims(tables: Tables) -> Section:
    table = tables["claims"]
    count = table["verdict"].value_counts()
    text = (
        f"{count.get(HOLDS, 0)} hold, {count.get(FAILS, 0)} do not, and {count.get(UNTESTABLE, 0)}"
        " cannot be tested in this run. † marks a statement that a default was chosen to meet:"
        " its holding is no evidence for the paper."
    )
    marked = table["verdict"] + table["chose_default"].map({True: " †", False: ""})
    return "The paper's claims", text, table.drop(columns="chose_default").assign(verdict=marked)


def _markdown_table(table: pd.DataFrame) -> str:
    rows = [table.columns, ["---"] * table.shape[1], *table.to_numpy()]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def summary(job: Job) -> tuple[str, str]:
    sections = [make(job.tables) for make in (_reach, _benchmark, _convergence, _claims)]
    title = f"Run {job.settings.run}"
    markdown = ["# " + re.sub(r"([\\`*\[\]<>&$#~])", r"\\\1", title)]
    html = [f'<!doctype html><meta charset="utf-8"><title>{escape(title)}</title>']
    html += [f"<style>{STYLE}</style>", f"<h1>{escape(title)}</h1>"]
    for heading, text, table in sections:
        markdown += [f"## {heading}", text, _markdown_table(table)]
        html += [
            f"<h2>{escape(heading)}</h2><p>{escape(text)}</p>",
            table.to_html(index=False, border=0),
        ]
    return "\n\n".join(markdown) + "\n", "\n".join(html) + "\n"
