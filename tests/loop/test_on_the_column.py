"""The loop's mechanisms on the rigorous column, whose state and inputs are the least like those of a toy."""

import pytest
from numpy.testing import assert_allclose

from distsim import load_case, simulate


def test_locating_a_condition_leaves_no_trace_in_the_column():
    case = load_case("batch-ternary").with_values({"run.duration": "1 h", "run.tolerance": 1e-8, "controllers": None})
    draw = {"at": "0 s", "set": "reflux_ratio", "to": 3}
    run = simulate(
        case.with_values({"events": [draw, {"when": "x[1,cyclohexane] < 0.9", "set": "tank", "to": "slop"}]})
    )
    (cut,) = run.events
    timed = {"at": f"{cut.time!r} s", "set": "tank", "to": "slop"}
    again = simulate(case.with_values({"events": [draw, timed]}))
    for name in ("x", "first.amount", "slop.amount"):
        assert_allclose(run[name], again[name], rtol=1e-6, atol=1e-7)
    stopped = simulate(case.with_values({"events": [draw, timed | {"stop": True}]}))
    assert stopped["x[1,cyclohexane]"][-1] == pytest.approx(0.9, abs=1e-6)


@pytest.mark.parametrize(
    ("fault", "event"),
    [
        ({"type": "fouling", "size": "5 %"}, {"set": "reboiler_duty", "by": "-5 %"}),
        ({"type": "lost-efficiency", "size": "20 %"}, {"set": "efficiency", "to": 0.8}),
        (
            {"type": "feed-upset", "on": "feed.composition[benzene]", "size": 0.1},
            {"set": "feed.composition", "to": [0.4, 0.6]},
        ),
    ],
)
def test_a_process_fault_acts_like_the_change_that_it_stands_for(fault, event):
    case = load_case("benzene-toluene").with_values({"run.duration": "10 min", "controllers": None, "events": None})
    faulty = simulate(case.with_values({"faults.f": fault | {"at": "1 min"}}))
    assert_allclose(faulty["T"], simulate(case.with_values({"events": [event | {"at": "1 min"}]}))["T"], atol=1e-6)
    assert abs(faulty["T"][-1] - faulty["T"][0]).max() > 0.5
