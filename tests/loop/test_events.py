import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

from distsim import InputError, load_case, simulate

STEP = {"at": "0 s", "set": "u", "to": 1}


def test_a_step_between_samples_acts_at_its_own_time(linear):
    run = simulate(linear(events=[{"at": "23.4 s", "set": "u", "to": 2}]))
    assert_allclose(run.time, np.arange(11) * 10.0)
    assert_allclose(run["lag"], -2 * np.expm1(-np.maximum(run.time - 23.4, 0) / 50), atol=1e-14)
    assert run.events == ()


def test_a_row_holds_the_inputs_applied_from_then_on(linear):
    run = simulate(linear(events=[{"at": "20 s", "set": "u", "to": 2}], sensors={"U": {"measures": "u"}}))
    for name in ("u", "inputs.u", "U"):
        assert run[name][:4].tolist() == [0, 0, 2, 2]
    assert run["ramp"][:4].tolist() == [0, 0, 0, 20]


def test_events_at_one_time_act_in_their_order_and_a_percentage_is_relative(linear):
    events = [STEP, {"at": "0 s", "set": "u", "by": 3}, {"at": "10 s", "set": "u", "by": "-25 %"}]
    assert simulate(linear(events=events))["u"][:2].tolist() == [4, 3]


def test_a_ramp_is_linear_at_the_samples_whatever_else_ticks(linear, probe):
    case = linear(events=[{"at": "15 s", "set": "u", "to": 4, "over": "40 s"}])
    run = simulate(case)
    assert_allclose(run["u"], np.interp(run.time, [15, 55], [0, 4]))
    assert_allclose(simulate(case, [probe(period=3.7)])["ramp"], run["ramp"], rtol=1e-13)


def test_a_later_event_ends_a_ramp(linear):
    events = [STEP | {"to": 10, "over": "100 s"}, {"at": "25 s", "set": "u", "by": 0.5}]
    assert_allclose(simulate(linear(events=events))["u"][2:], [2] + [2.5] * 8)


def test_conditions_are_located_and_sequenced(linear):
    events = [
        STEP,
        {"name": "half", "when": "lag >= 0.5", "set": {"u": 0, "d": 7}},
        {"name": "low", "after": "half", "when": "lag < 0.25", "delay": "5 s", "stop": True},
    ]
    run = simulate(linear(events=events))
    half = 50 * math.log(2)
    assert [event[1:] for event in run.events] == [("half", "lag >= 0.5"), ("low", "lag < 0.25")]
    assert_allclose([event.time for event in run.events], [half, 2 * half + 5], atol=5e-5)
    assert (run.status, run.time[-1], run["echo"][-1]) == ("ok", run.events[-1].time, 7)
    assert run["lag"][-1] == pytest.approx(0.25 * math.exp(-0.1), abs=1e-6)


def test_two_crossings_within_one_sample_keep_their_order(linear):
    run = simulate(linear(events=[STEP, *({"when": f"ramp > {level}", "name": "n"} for level in (17, 12))]))
    assert_allclose([event.time for event in run.events], [12, 17], atol=2e-5)


def test_a_condition_on_a_reading_acts_at_that_reading(linear):
    sensors = {"S": {"measures": "ramp", "period": "20 s", "delay": "5 s"}}
    run = simulate(linear(events=[STEP, {"when": "S > 30", "stop": True}], sensors=sensors))
    assert run.events == ((45.0, "stop", "S > 30"),)


def test_a_condition_sees_the_plant_after_the_event_before_it(linear):
    events = [{"at": "10 s", "set": "d", "to": 5, "name": "up"}, {"after": "up", "when": "echo < 1", "stop": True}]
    assert simulate(linear(events=events)).time[-1] == 100


def test_without_a_state_a_condition_is_noticed_at_the_next_instant(plantless, still):
    class Opaque:
        signals, values, inputs, u, advance = still.signals, still.values, still.inputs, still.u, still.advance

    assert simulate(plantless(events=[{"when": "holdup < 975 mol", "stop": True}]), plant=Opaque()).time[-1] == 30


def test_an_alternative_takes_over_from_the_true_signal(plantless, still):
    events = [
        {"at": "10 s", "set": "draw", "to": "3 mol/s", "over": "20 s"},
        {"at": "50 s", "set": "draw_ratio", "to": 2},
    ]
    run = simulate(plantless(events=events), plant=still)
    assert_allclose(run["inputs.draw"][:6], [np.nan, 1, 2, 3, 3, np.nan])
    assert_allclose(run["inputs.draw_ratio"][:6], [1, np.nan, np.nan, np.nan, np.nan, 2])


def test_fractions_keep_summing_to_one(plantless, still):
    events = [
        {"at": "10 s", "set": "feed.composition[a]", "to": 0.75},
        {"at": "20 s", "set": "feed.composition", "to": {"b": 0.5, "1,3-c": 0.5}, "over": "20 s"},
        {"at": "50 s", "set": {"tank": "second", "efficiency": 0.5}},
    ]
    run = simulate(plantless(events=events), plant=still)
    assert_allclose(run["feed.composition"][[1, 3, 4]], [[0.75, 0.15, 0.1], [0.375, 0.325, 0.3], [0, 0.5, 0.5]])
    assert run["inputs.tank"][4:6].tolist() == [0, 1]
    assert run["efficiency"][5].tolist() == [0.5, 0.5]


def test_a_limit_ends_the_run_at_its_own_time(plantless, still):
    run = simulate(plantless(events=[{"at": "0 s", "set": "draw", "to": "30 mol/s"}]), plant=still)
    assert (run.status, run.events[0][1:]) == ("ok", ("exhausted", "still"))
    assert run.time[-1] == pytest.approx(1000 / 30, abs=2e-5)
    assert "margin" not in run


def test_a_limit_is_logged_from_the_start_and_again_only_once_cleared():
    # Each 10 min of inflow adds 0.0106 m, and the band is 1 % of the height of 1.2 m.
    pulses = [("10 min", "20 min"), ("60 min", "80 min")]
    events = [
        {"at": at, "set": "outflow", "to": flow}
        for pulse in pulses
        for at, flow in zip(pulse, ("1.75 m3/h", "2 m3/h"), strict=True)
    ]
    run = simulate(load_case("tank").with_values({"controllers": None, "plant.level": "0 m", "events": events}))
    assert [event.kind for event in run.events] == ["dry", "dry"]
    assert_allclose([event.time for event in run.events], [0, 85 * 60], atol=1e-3)


def test_many_events_are_all_logged(linear):
    events = [{"at": f"{i / 10} s", "name": f"e{i}"} for i in range(500)]
    assert [event.kind for event in simulate(linear(events=events)).events] == [f"e{i}" for i in range(500)]


@pytest.mark.parametrize(
    ("event", "message"),
    [
        ({"set": "draw", "to": "1 mol/s"}, r"events\[0\].at: missing"),
        ({"at": "1 s", "set": "draw"}, 'either "to" or "by"'),
        ({"at": "1 s", "set": "drew", "to": 1}, r'events\[0\].set: .*did you mean "draw"'),
        ({"at": "1 s", "set": "holdup", "to": "1 mol"}, "not an input"),
        ({"at": "1 s", "set": "draw", "to": 3}, r"events\[0\].to: 3 has no unit"),
        ({"at": "1 s", "set": "draw", "to": "-1 mol/s"}, "must be at least 0"),
        ({"at": "1 s", "set": "feed.composition", "to": {"a": 0.5}}, "sum to 0.5"),
        ({"at": "1 s", "set": "feed.composition", "to": {"z": 1}}, "has no 'z'"),
        ({"at": "1 s", "set": {"feed": {"composition": 1}}}, "needs quotes"),
        ({"at": "1 s", "set": "tank", "to": "secnd"}, 'did you mean "second"'),
        ({"at": "1 s", "set": "tank", "to": "second", "over": "1 s"}, "is a choice"),
        ({"when": "holdup < 3", "stop": True}, r"events\[0\].when: 3 has no unit"),
        ({"when": "x < 0.5", "stop": True}, "is an array"),
        ({"when": "x[3,a] < 0.5", "stop": True}, "no stage '3'"),
        ({"when": "print(1)", "stop": True}, "cannot read"),
        ({"when": "1 < holdup < 2", "stop": True}, "cannot read"),
        ({"after": "start", "stop": True}, "no earlier event"),
    ],
)
def test_a_wrong_event_is_refused_by_name(plantless, still, event, message):
    with pytest.raises(InputError, match=message):
        simulate(plantless(events=[event]), plant=still)
