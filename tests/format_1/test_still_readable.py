"""The files in this folder are those of version 0.1.0. Never write them again: users' files are as old."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from distsim import Case, open_dataset, read, simulate, steady_state
from distsim.control import ResponseModel, ScoreDesign
from distsim.estimators import SoftSensorModel

HERE = Path(__file__).parent


def test_the_case():
    run = simulate(HERE / "case.toml")
    assert (run.seed, run.time.tolist()) == (5, list(range(0, 601, 30)))
    start = steady_state(HERE / "case.toml")
    assert [start[name] for name in ("feed.flow", "reflux", "distillate")] == pytest.approx([10, 10, 5])
    x, y = run["x[2,light]"], run["y[2,light]"]
    np.testing.assert_allclose(y / (1 - y), 2.5 * x / (1 - x), rtol=1e-4)
    assert run["feed.flow"][-1] == pytest.approx(11)
    assert run.time[np.isfinite(run["GC"])].tolist() == [60, 180, 300, 420, 540]
    assert_array_equal(run["faults.offset"], run.time >= 300)
    assert_array_equal(run["last.T[2]"], run["TD"])


def test_the_run():
    run = read(HERE / "run.h5")
    assert (run.time.tolist(), run.seed, run.status) == ([0, 60, 120], 5, "ok")
    assert run.coords == {"stage": (1, 2, 3, 4), "component": ("light", "heavy")}
    x, y = run["x[2,light]"], run["y[2,light]"]
    np.testing.assert_allclose(y / (1 - y), 2.5 * x / (1 - x))
    np.testing.assert_allclose([run["distillate"], run["inputs.reflux"] / 2], 5.0)
    assert np.isnan(run["TI/2"]).tolist() == [False, True, False]
    assert run["last.T[2]"][1] == run["TI/2"][0]
    assert run["faults.offset"].tolist() == [0, 1, 1]
    assert run.events == ((60, "fault", "offset"),)
    assert Case.from_toml(run.case).column.stages == 4


def test_the_dataset():
    with open_dataset(HERE / "dataset.h5") as data:
        assert (len(data), list(data.time[:2]), data["level"].unit) == (3, [0, 600], "m")
        assert_array_equal(data["level"][:, 0], data.parameters["plant.level"].astype(np.float32))
        assert [event.kind for event in data[2].events] == ["fault"]
        assert list(data.status) == ["ok"] * 3 and data[2]["faults.offset"][-1] == 1


def test_the_soft_sensor():
    model = SoftSensorModel.load(HERE / "soft-sensor.h5")
    assert (model.inputs, model.target, model.period) == (("T[2]", "Δp"), "x[1,benzene]", 30.0)
    data = {"T[2]": [1.0, 2.0, 4.0], "Δp": [0.0, 1.0, 5.0]}
    assert model.predict(data)[1:] == pytest.approx([0.5 + 2 * 1 - 1, 0.5 + 2 * 2 - 5])


def test_the_response_model():
    model = ResponseModel.load(HERE / "response.h5")
    assert (model.reads, model.writes, model.period) == (("TD", "TB"), ("reflux",), 30.0)
    assert model.impulse[:, :, 0].tolist() == [[-0.5, -0.25], [-0.5, -0.5]]


def test_the_score_design():
    design = ScoreDesign.load(HERE / "score-design.h5")
    assert (design.reads, design.writes, design.horizon) == (("TD", "TB"), ("reflux",), 10)
    assert design.scores.evaluate([352.0, 394.0]).scores == pytest.approx([0.6 + 0.8])
    assert design.impulse.ravel().tolist() == [0.5, 0.25]
