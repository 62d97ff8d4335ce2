"""Results and configs of every release must open and draw. Never regenerate these files."""

from pathlib import Path

import pytest
from matplotlib.image import imread
from support import close

import pbh_prospects as pbh
from pbh_prospects.cli.draw import drawings

RELEASED = Path(__file__).parents[1] / "released"
# The free minimum at each run's benchmark. Only 1.0.0 is of the paper's model.
BENCHMARKS = {"1.0.0": 0.79894, "1.1.0": 2.2188e-05, "1.2.0": 2.2188e-05}
# Release 1.1.0's run was not asked for its sensitivity.
LATER = {"published", "forecast_choices"}
LACKING = {
    "1.0.0": {"forecast", "best_case", *LATER},
    "1.1.0": {"sensitivity", "best_case", *LATER},
    "1.2.0": {"best_case"},
}


@pytest.mark.parametrize("folder", sorted(RELEASED.iterdir()), ids=lambda path: path.name)
def test_tables_and_config_open(folder):
    assert pbh.load_settings(folder / "config.yaml").grid.shape == (5, 3)
    tables = {path.stem: pbh.read_table(path) for path in folder.glob("*.parquet")}
    assert len(tables["optima"]) == len(tables["certificates"]) == 4 * 5 * 3
    assert tables["benchmark"]["rate"].iloc[0] == close(BENCHMARKS[folder.name], 0.005)


@pytest.mark.parametrize(
    "release, figure",
    [(release, name) for release in LACKING for name in drawings() if name not in LACKING[release]],
)
def test_a_release_draws(command, tmp_path, release, figure):
    folders = [RELEASED / release, *[RELEASED / "1.0.0"] * (figure == "compare")]
    assert command("draw", figure, *folders, "--plot", tmp_path / "figure.png")[0] == 0
    assert (tmp_path / "figure.png").stat().st_size > 20_000


def test_draw_takes_a_style_and_leaves_out_the_notes(command, tmp_path):
    style, plot = tmp_path / "journal.mplstyle", tmp_path / "figure.png"
    style.write_text("figure.figsize: 4, 3\n")
    arguments = ("draw", "max_constrained", RELEASED / "1.2.0", "--plot", plot, "--style", style)
    assert command(*arguments, "--no-notes")[0] == 0 and imread(plot).shape[:2] == (600, 800)
    assert command(*arguments)[0] == 0 and imread(plot).shape[0] > 600


def test_a_figure_of_a_table_that_a_release_lacks_names_it(command, tmp_path):
    status, _, errors = command(
        "draw", "best_case", RELEASED / "1.2.0", "--plot", tmp_path / "a.pdf"
    )
    assert status == 2 and "headline.parquet: cannot be read" in errors
