"""Draw docs/rulegraph.png: `python scripts/rule_graph.py`. It needs Graphviz's `dot`.

Snakemake's own --rulegraph sends every stage through the one rule `merge_shards`, which hides
their order. So this takes its --dag, and joins each stage's shards to what reads their merge.
"""

import re
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
HIDDEN = ("all", "merge_shards")


def edges() -> set[tuple[str, str]]:
    places = ("--snakefile", ROOT / "Snakefile", "--configfile", ROOT / "config/current.yaml")
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "snakemake", *places, "--directory", folder, "--dag"]
        dag = subprocess.run([*map(str, command)], capture_output=True, text=True, check=True)
    rule = dict(re.findall(r'(\d+)\[label = "(\w+)', dag.stdout))
    links = re.findall(r"(\d+) -> (\d+)", dag.stdout)
    shard_of = {end: start for start, end in links if rule[end] == "merge_shards"}
    pairs = {(rule[shard_of.get(start, start)], rule[end]) for start, end in links}
    return {(start, end) for start, end in pairs if start != end and end not in HIDDEN}


def main() -> None:
    lines = [f"{start} -> {end}" for start, end in sorted(edges())]
    look = 'node [shape=box, style=rounded, fontname=sans, height=0.3]; edge [color="gray45"]'
    graph = f"digraph {{ ranksep=0.3; {look}; {'; '.join(lines)} }}"
    # `tred` leaves out each arrow that a longer path implies.
    reduced = subprocess.run(["tred"], input=graph, capture_output=True, text=True, check=True)
    picture = ["dot", "-Tpng", "-Gdpi=80", "-o", str(ROOT / "docs/rulegraph.png")]
    subprocess.run(picture, input=reduced.stdout, text=True, check=True)


if __name__ == "__main__":
    main()
