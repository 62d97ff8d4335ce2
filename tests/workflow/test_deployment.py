"""The workflow as a module of another, and with conda."""

import json
import os
import re
import sys
import textwrap

import pytest
from dag import NOTHING, QUICK, snakemake
from support import ROOT, close

import pbh_prospects as pbh

pytestmark = pytest.mark.dag


def test_the_manuals_module_beside_a_second_import(tmp_path):
    page = (ROOT / "docs" / "guides" / "module.md").read_text()
    example, config = (re.search(f"```{kind}\n(.*?)```", page, re.S)[1] for kind in ("py", "yaml"))
    second = f"""
        module scaled:
            snakefile: "{ROOT}/Snakefile"
            config: {{"run": "ours", "rate": {{"scale": 0.01}}}}
            prefix: "scaled"

        use rule * from scaled as scaled_*

        use rule rate_simple_shapes from scaled as scaled_rate_simple_shapes with:
            priority: 3
        """
    (tmp_path / "pbh-prospects").symlink_to(ROOT)
    (tmp_path / "Snakefile").write_text(example + textwrap.dedent(second))
    (tmp_path / "config.yaml").write_text(config)
    options = {"root": tmp_path, "config": tmp_path / "config.yaml", "env": {"PYTHONPATH": ""}}
    whole = snakemake(tmp_path, "--dry-run", **options)
    assert "rule pbh_prove_optima:" in whole and "rule our_figure:" in whole
    assert "scaled_" not in whole

    tables = [f"{prefix}/results/ours/monochromatic.parquet" for prefix in ("pbh", "scaled")]
    targets = (*tables, "pbh/figures/ours/lognormal.png", "pbh/results/ours/coarse.parquet")
    grid, search = "{r_dp_points: 2, f_pbh_points: 2}", "{chains: 1, coarse_steps: 1e3}"
    (tmp_path / "config.yaml").write_text(f"{config}  grid: {grid}\n  search: {search}\n")
    snakemake(tmp_path, *targets, **options)
    plain, scaled = (pbh.read_table(tmp_path / path)["merger_rate"].to_numpy() for path in tables)
    assert scaled == close(0.02 * plain, 1e-9) and not (tmp_path / "results").exists()
    assert NOTHING in snakemake(tmp_path, *targets, cores=3, **options)

    (tmp_path / tables[1]).replace(tmp_path / tables[0])
    assert "rule pbh_rate_simple_shapes:" in snakemake(tmp_path, tables[0], "--dry-run", **options)

    (tmp_path / "config.yaml").write_text("pbh: {run: 2026_12_21}\n")
    output = snakemake(tmp_path, "--dry-run", succeeds=False, **options)
    assert "module pbh: run: was read as the number 20261221; put the name in quotes" in output


# Enough of conda for Snakemake. The Python of its environment says that it was called.
CONDA = """#!/bin/sh
case "$1" in
--version) echo conda 25.1.0 ;;
info) echo '{info}' ;;
config) echo '{{"get": {{"channel_priority": "strict"}}}}' ;;
env)
    for prefix; do :; done
    mkdir -p "$prefix/bin"
    printf '#!/bin/sh\\necho Python of conda\\nexec "{python}" "$@"\\n' > "$prefix/bin/python"
    chmod +x "$prefix/bin/python" ;;
esac
"""


def test_with_conda_a_job_runs_in_the_environment_of_its_rule(tmp_path):
    programs, folder = tmp_path / "conda" / "bin", tmp_path / "run"
    programs.mkdir(parents=True)
    info = json.dumps({"conda_prefix": str(programs.parent), "platform": "linux-64"})
    (programs / "conda").write_text(CONDA.format(info=info, python=sys.executable))
    (programs / "conda").chmod(0o755)
    (programs / "activate").write_text('export PATH="$1/bin:$PATH"\n')
    env = {"PATH": f"{programs}{os.pathsep}{os.environ['PATH']}"}
    output = snakemake(folder, "results/quick/bins.parquet", "--sdm", "conda", env=env)
    assert "Python of conda" in output and len(
        pbh.read_table(folder / "results/quick/bins.parquet")
    )
    (recipe,) = folder.glob(".snakemake/conda/*.yaml")
    assert recipe.read_text() == (ROOT / "environment.yml").read_text()


def test_a_run_named_like_a_number_keeps_its_name_or_is_refused(tmp_path):
    snakemake(tmp_path, "write_config", "--config", "run=2026_12_21")
    assert pbh.load_settings(tmp_path / "results/2026_12_21/config.yaml").run == "2026_12_21"
    config = tmp_path / "dated.yaml"
    config.write_text(QUICK.read_text().replace("run: quick", "run: 2026_12_21"))
    output = snakemake(tmp_path, config=config, succeeds=False)
    assert 'dated.yaml: run: YAML reads 2026_12_21 as 20261221; quote it, as in run: "' in output
    config.write_text("run: 2026\n")
    assert "results/2026/config.yaml" in snakemake(tmp_path, "write_config", "-n", config=config)
