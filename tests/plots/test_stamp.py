"""A figure carries the stamp that it was saved with."""

import pytest
from matplotlib.figure import Figure

from pbh_prospects.plots.rendering import render


@pytest.mark.parametrize("suffix", [".png", ".pdf", ".svg"])
def test_the_stamp_is_stored_in_the_file(tmp_path, suffix):
    stamped, plain = tmp_path / f"stamped{suffix}", tmp_path / f"plain{suffix}"
    render(Figure, [stamped], dpi=10, stamp="settings 0123abc")
    render(Figure, [plain], dpi=10)
    assert b"settings 0123abc" in stamped.read_bytes()
    assert b"Keywords" not in plain.read_bytes()
