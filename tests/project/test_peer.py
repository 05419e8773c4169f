"""distsim's closed loops agree with the same columns written independently in CasADi."""

import importlib
from pathlib import Path

import numpy as np
import pytest

import distsim

pytest.importorskip("casadi")
BENCHMARKS = Path(__file__).parents[2] / "benchmarks"


@pytest.mark.parametrize("name", ["benzene-toluene", "methanol-water", "splitter"])
def test_temperatures_agree(name, monkeypatch):
    monkeypatch.syspath_prepend(BENCHMARKS)
    peer, source = importlib.import_module("peer.loop"), importlib.import_module("timing").CASES[name]
    monkeypatch.setattr(peer, "compiled", lambda function: function)  # so that no C compiler is needed
    case = distsim.load_case(source, {"run.duration": "5 min", "events[0].at": "1 min", "run.tolerance": 1e-8})
    ours, theirs = distsim.simulate(case)["T"], peer.Peer(case).casadi("idas", 1e-8)()
    assert np.ptp(ours, axis=0).max() > 0.01
    np.testing.assert_allclose(ours[1:], theirs, rtol=0, atol=5e-5)
