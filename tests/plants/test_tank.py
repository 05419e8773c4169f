import numpy as np
import pytest
from numpy.testing import assert_allclose

from distsim import Case, load_case, simulate
from distsim.plants import build, build_plant

AREA = np.pi / 4


def test_the_volume_balance_closes_under_control():
    run = simulate("tank")
    assert_allclose(AREA * np.diff(run["level"]), 60 * (run["inflow"] - run["outflow"])[:-1], atol=1e-15)


def test_it_overflows_runs_dry_and_goes_on():
    events = [{"at": "0 s", "set": "outflow", "to": "0 m3/h"}, {"at": "1 h", "set": "outflow", "to": "5.4 m3/h"}]
    run = simulate(load_case("tank").with_values({"controllers": None, "events": events}))
    assert [event.kind for event in run.events] == ["overflow", "dry"]
    assert_allclose([event.time for event in run.events], [0.6 * AREA * 2000, 3600 + 1.2 * AREA * 1000], atol=1e-3)
    assert (run["level"].max(), run["level"].min(), run.time[-1]) == (1.2, 0.0, 18000)
    assert run["overflow"][30] == run["inflow"][30]
    assert run["outflow"][-1] == run["inflow"][-1] == pytest.approx(run["inputs.outflow"][-1] / 3)


def test_an_outside_plant_gets_its_options_and_the_seed(monkeypatch):
    def factory(options, seed):
        return build_plant(load_case("tank").with_values({"plant.level": f"{options['step'] * seed} m"}))

    monkeypatch.setattr(build, "load_plugin", lambda *where: factory)
    assert simulate(Case.from_dict({"plant": {"type": "mine", "step": 0.25}}), seed=3)["level"][0] == 0.75
