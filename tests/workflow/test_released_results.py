"""Results and configs of every release must open and draw. Never regenerate these files."""

from pathlib import Path

import pytest
from support import close

import pbh_prospects as pbh
from pbh_prospects.analysis.steps import DRAWINGS

RELEASES = sorted(
    path for path in (Path(__file__).parents[1] / "released").iterdir() if path.is_dir()
)


@pytest.mark.parametrize("folder", RELEASES, ids=lambda path: path.name)
def test_tables_and_config_open(folder):
    assert pbh.load_settings(folder / "config.yaml").grid.shape == (5, 3)
    tables = {path.stem: pbh.read_table(path) for path in folder.glob("*.parquet")}
    assert len(tables["optima"]) == len(tables["certificates"]) == 4 * 5 * 3
    assert tables["benchmark"]["rate"].iloc[0] == close(0.79894, 0.005)


@pytest.mark.parametrize("figure", [name for name in DRAWINGS if name != "forecast"])
def test_release_1_0_0_draws(command, tmp_path, figure):
    """Every figure but the forecast, which is of a model that the release did not have."""
    folders = RELEASES[:1] * (2 if figure == "compare" else 1)
    assert command("draw", figure, *folders, "--plot", tmp_path / "figure.png")[0] == 0
    assert (tmp_path / "figure.png").stat().st_size > 20_000
