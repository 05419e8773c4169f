"""Cases and checks that the column's tests share."""

import numpy as np

import distsim

OPEN_LOOP = {"controllers": None, "sensors": None, "events": None}
BY_HOLDUP = {
    "column.trays": {"holdup": "0.35 kmol", "time_constant": "4 s", "pressure_drop": "0.7 kPa"},
    "column.drum": {"holdup": "4 kmol"},
    "column.base": {"holdup": "5 kmol"},
}
CONSTANT_HOLDUP = {**BY_HOLDUP, "column.trays": {"holdup": "0.35 kmol"}}
FLOWS = {"reflux": "90 kmol/h", "distillate": "30 kmol/h"}
BATCH = {
    "mixture": {"components": ["cyclohexane", "n-heptane", "toluene"], "model": "peng-robinson"},
    "column": {"stages": 10, "pressure": "1 atm", "trays": {"holdup": "10 mol"}, "drum": {"holdup": "20 mol"}},
    "charge": {"amount": "2930 mol", "composition": {"cyclohexane": 0.407, "n-heptane": 0.394, "toluene": 0.199}},
    "start": {"state": "total-reflux", "specs": {"reboiler_duty": "24 kW"}},
    "run": {"duration": "6 h", "sample_time": "1 min"},
}


def bai(*changes):
    """Bai's column in open loop, with changes."""
    case = distsim.load_case("benzene-toluene").with_values(OPEN_LOOP)
    for change in changes:
        case = case.with_values(change)
    return case


def batch(changes):
    return distsim.Case.from_dict(BATCH).with_values(changes)


def event(at, name, to, **more):
    return {"at": at, "set": name, "to": to, **more}


def assert_physical(run):
    """Moles and energy are conserved, and nothing is out of bounds."""
    held = np.einsum("ts,tsc->tc", run["holdup"], run["x"])
    throughput = max(run["inflow"][-1].sum(), held[0].sum())
    assert np.abs(held - held[0] - run["inflow"] + run["outflow"]).max() < 1e-9 * throughput
    energy = run["enthalpy"].sum(axis=1)
    unaccounted = energy - energy[0] - run["energy_inflow"] + run["energy_outflow"]
    assert np.abs(unaccounted).max() < 1e-9 * max(np.abs(run["energy_outflow"]).max(), np.abs(energy).max())
    assert run["holdup"].min() > 0
    assert min(run[name].min() for name in ("x", "y", "L", "V", "distillate", "bottoms")) >= 0
    np.testing.assert_allclose(run["x"].sum(axis=2), 1, atol=1e-7)


def happened(run, kind, place):
    return [event.time for event in run.events if (event.kind, event.place) == (kind, place)]
