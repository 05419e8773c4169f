import numpy as np
import pytest

from distsim.errors import InputError
from distsim.io.figures import MAX_POINTS, thin
from distsim.io.plot import plot


def test_a_panel_shows_truth_readings_and_estimate_in_celsius(run, tmp_path):
    (ax,) = plot(run, tmp_path / "run.png", ["TD"]).axes
    curves = {line.get_label(): line.get_ydata() for line in ax.lines}
    assert ax.get_title("left") == "T[2]  [°C]"
    for label, name in {"true": "T[2]", "TD": "TD", "smooth": "smooth.T[2]"}.items():
        np.testing.assert_allclose(curves[label], run[name] - 273.15)
    assert len(ax.collections) == 1  # the band
    assert (tmp_path / "run.png").read_bytes().startswith(b"\x89PNG")


def test_the_default_panels_take_any_name(run, tmp_path):
    titles = [ax.get_title("left") for ax in plot(run, tmp_path / "run.svg").axes]
    assert {"T  [°C]", "reflux  [kmol/h]", "tank", "<script>alert(1)</script> $_$ 100%2F"} <= set(titles)


def test_wrong_requests_leave_no_file(run, tmp_path):
    with pytest.raises(InputError, match="reflux"):
        plot(run, tmp_path / "run.png", ["reflx"])
    with pytest.raises(InputError, match="png"):
        plot(run, tmp_path / "run.pgn")
    assert not list(tmp_path.iterdir())


def test_a_spike_survives_thinning():
    values = np.full(100_001, np.nan)
    values[::3], values[77_777] = 1.0, 9.0
    time, kept = thin(np.arange(100_001.0), values)
    assert len(time) < 1.1 * MAX_POINTS
    assert time[np.nanargmax(kept)] == 77_777
