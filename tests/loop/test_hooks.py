import gc
import itertools
import types
from dataclasses import dataclass

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from distsim import PID, InputError, SimulationError, load_case, simulate
from distsim.loop import SignalValue, Time, options
from distsim.plants import build_plant

Y = {"Y": {"measures": "lag"}}


def test_hooks_step_in_the_order_of_their_reads_and_writes(linear, probe):
    hooks = [
        probe("a", lambda t, values: [t], ["out"]),
        probe("b", lambda t, values: values + 1, ["u"], reads=["a.out"], drives=True),
        probe("c", lambda t, values: values * 2, ["out"], reads=["u"]),
    ]
    for order in itertools.permutations(hooks):
        run = simulate(linear(20), order)
        assert_allclose(run["c.out"], 2 * (run.time + 1))


def test_an_estimator_reads_the_input_that_was_held_and_publishes_it(linear, probe):
    estimator = probe("est", lambda t, values: values, ["u"], reads=["u"], drives=False)
    controller = probe("con", lambda t, values: values + 1, ["u"], reads=["est.u"])
    run = simulate(linear(30), [controller, estimator])
    assert (run["est.u"].tolist(), run["u"].tolist()) == ([0, 1, 2, 3], [1, 2, 3, 4])


def test_reading_an_input_that_depends_on_the_reader_gives_its_previous_value(linear, probe):
    estimator = probe("est", lambda t, values: values, ["seen"], reads=["u"])
    controller = probe("con", lambda t, values: values + 1, ["u"], reads=["est.seen"])
    assert simulate(linear(30), [controller, estimator])["u"].tolist() == [1, 2, 3, 4]


def test_changes_of_an_input_between_steps_are_listed_with_their_times(linear, probe):
    hook = probe(reads=["u"], period=50.0, drives=False)
    simulate(linear(events=[{"at": f"{t} s", "set": "u", "to": t} for t in (12, 31)]), [hook])
    assert hook.readings[1].taken_at.tolist() == hook.readings[1].values.tolist() == [12, 31]


def test_profiles_are_published_in_the_shape_of_the_truth(plantless, still, probe):
    writes = ["x[2]", "x_std[1,1,3-c]", "holdup", "bias[M]", "feed.composition"]
    hook = probe("est", lambda t, values: [[1, 2, 3], 4, 5, 6, np.ones(3)], writes, units={"bias[M]": "mol"})
    reader = probe(reads=["est.x[2,b]", "est.bias[M]", "est.x[2]"])
    run = simulate(plantless(), [reader, hook], plant=still)
    assert_array_equal(run["est.x"][0], [[np.nan] * 3, [1, 2, 3]])
    assert (run["est.x_std[1,1,3-c]"][0], run.series("est.holdup").unit, run.series("est.bias[M]").unit) == (
        4,
        "mol",
        "mol",
    )
    assert reader.values[0].tolist() == [2, 6, 1, 2, 3]
    assert run["feed.composition[a]"][-1] == 0.5  # a disturbance is estimated, not driven


def test_a_hook_drives_choices_and_alternatives(plantless, still, probe):
    def answer(t, values):
        return None if t < 20 else ["second", 2.0, np.nan] if t < 40 else [0, np.nan, 3.0]

    run = simulate(plantless(), [probe(answer=answer, writes=["tank", "draw", "draw_ratio"])], plant=still)
    assert (run["inputs.tank"][:5].tolist(), run["draw"][:5].tolist()) == ([0, 0, 1, 1, 0], [1, 1, 2, 2, 3])


def test_a_hook_has_set_points_of_its_own(probe):
    hook = probe("dmc", reads=["dmc.setpoint"], setpoints={"setpoint": "H"}, writes=["LIC.setpoint"])
    events = [{"at": "1 min", "set": "dmc.setpoint", "by": "10 cm"}]
    simulate(load_case("tank").with_values({"events": events}), [hook])
    assert_allclose(np.ravel(hook.values[:2]), [0.6, 0.7])
    assert (hook.context.unit("LIC.setpoint"), hook.context.nominal("LIC.setpoint")) == ("m", 0.6)


def test_a_hook_logs_events_and_stops_the_run(linear, probe):
    hook = probe(answer=lambda t, values: {10: hook.context.log, 30: hook.context.stop}.get(t, id)("cut") and None)
    run = simulate(linear(), [hook])
    assert (run.events, run.time[-1], run.status) == (((10, "cut", "probe"), (30, "cut", "probe")), 30, "ok")


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        (lambda: 1 / 0, "hook 'probe' raised ZeroDivisionError at t = 30 s"),
        (lambda: [np.nan], "hook 'probe' failed at t = 30 s: it wrote NaN to u"),
        (lambda: [np.inf], "it wrote inf to u"),
        (lambda: [1, 2], "returned 2 values, but its writes take 1"),
        (lambda: {"u": 1}, "returned a dict"),
        (lambda: ["high"], "hook 'probe' failed at t = 30 s"),
    ],
)
def test_a_failing_hook_is_named_with_the_time_and_the_run_is_kept(linear, probe, bad, message):
    with pytest.raises(SimulationError, match=message) as caught:
        simulate(linear(), [probe(answer=lambda t, values: bad() if t == 30 else [1.0], writes=["u"])])
    run = caught.value.run
    assert (caught.value.hook, run["ramp"].tolist()) == ("probe", [0, 10, 20])
    assert run.status == f"failed: {caught.value}"


@pytest.mark.parametrize(
    ("hooks", "message"),
    [
        ([{"reads": ["lag"]}], "cannot read the true lag"),
        ([{"reads": ["d"]}], "cannot read the true d"),
        ([{"reads": ["b.out"], "writes": ["out"]}, {"reads": ["a.out"], "writes": ["out"]}], "cycle, . -> . -> ."),
        ([{"reads": ["u"], "writes": ["d"], "drives": True}, {"reads": ["d"], "writes": ["u"]}], "cycle"),
        ([{"writes": ["u"]}, {"writes": ["u"]}], "a and b both write u"),
        ([{"writes": ["out", "out"]}], "twice"),
        ([{}, {"writes": ["a.setpoint"]}], "not an input or a set point"),
        ([{"writes": ["lag[2]"]}], "takes no index"),
        ([{"period": 0}], "hooks.a.period.*too short"),
        ([{"period": -5.0}], "too short"),
        ([{"period": np.nan}], "period"),
        ([{"reads": [3]}], "list of signal names"),
        ([{"name": "x"}, {"name": "x"}], "two hooks are named"),
        ([{"name": "a.b"}], "cannot be a name"),
    ],
)
def test_wrong_wiring_is_refused(linear, probe, hooks, message):
    with pytest.raises(InputError, match=message):
        simulate(linear(sensors=Y), [probe(**{"name": name} | hook) for name, hook in zip("ab", hooks, strict=False)])


def test_two_hooks_cannot_share_alternatives(plantless, still, probe):
    with pytest.raises(InputError, match="both write draw or draw_ratio"):
        simulate(plantless(), [probe("a", writes=["draw"]), probe("b", writes=["draw_ratio"])], plant=still)


def test_nothing_leads_from_the_context_to_the_plant_or_the_events(probe):
    case = load_case("tank").with_values({"faults.secret": {"type": "sticking", "on": "F"}})
    plant, hook = build_plant(case), probe()
    simulate(case, [hook], plant=plant)
    seen, frontier = set(), [hook.context]
    while frontier:
        item = frontier.pop()
        if id(item) in seen or isinstance(item, type | types.ModuleType):
            continue
        seen.add(id(item))
        if isinstance(item, np.ndarray):
            assert not any(np.shares_memory(item, array) for array in (plant.values, plant.u, plant.state))
        elif isinstance(item, str):
            assert item not in ("90 min", "secret", "sticking")
        frontier += item.__closure__ or () if isinstance(item, types.FunctionType) else gc.get_referents(item)
    assert id(case.events[0]) not in seen
    assert id(hook.context.case.sensors) in seen


@dataclass
class Offset:
    by: SignalValue
    tau: Time = 60.0
    table: np.ndarray | None = None

    def start(self, context):
        self.writes = context.reads
        self.shift = context.si(self.by, context.unit(context.reads[0]), difference=True, field="by")

    def step(self, t, values, taken_at):
        return values + self.shift + self.tau


class Derived(Offset):
    def __init__(self, copy: int = 1, **options):
        super().__init__(**options)


@pytest.fixture
def with_offset(monkeypatch):
    monkeypatch.setattr(options, "load_plugin", lambda group, name, *rest: {"offset": Offset, "derived": Derived}[name])
    return lambda **keys: simulate(
        load_case("tank").with_values({"estimators.o": {"type": "offset", "reads": "H"} | keys})
    )


@pytest.mark.parametrize("kind", ["offset", "derived"])
def test_a_table_gives_a_hook_its_options_in_si(with_offset, kind):
    run = with_offset(type=kind, by="50 cm", tau="2 min", period="2 min")
    assert_allclose(run["o.H"][:4], np.repeat(run["H"][[0, 2]], 2) + 120.5)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({}, "estimators.o.by: missing"),
        ({"by": 1}, "estimators.o.by: 1 has no unit"),
        ({"by": "1 m", "tau": 5}, "estimators.o.tau: 5 has no unit"),
        ({"by": "1 m", "type": "derived", "tao": 5}, 'did you mean "tau"'),
    ],
)
def test_wrong_options_are_refused_by_name(with_offset, keys, message):
    with pytest.raises(InputError, match=message):
        with_offset(**keys)


@pytest.mark.parametrize(("hooks", "message"), [([PID], "is a class"), ([3], "no method step"), (Offset(1), "a list")])
def test_what_is_no_hook_is_refused(hooks, message):
    with pytest.raises(InputError, match=message):
        simulate("tank", hooks)


def test_the_text_of_a_hooks_case_hides_events_on_a_second_run_too(probe):
    case = load_case("tank", {"run.duration": "1 min"})
    assert "events" in simulate(case).case
    hook = probe()
    simulate(case, [hook])
    assert "events" not in hook.context.case.to_toml()


@pytest.mark.parametrize(
    ("declared", "message"),
    [
        ({"units": {"out": "degC"}}, 'hooks.probe.units: "degC" is not an SI unit; give the values in "K"'),
        ({"units": {"out": "kmol/h"}}, 'give the values in "mol/s"'),
        ({"units": ["K"]}, "hooks.probe.units: must be a dictionary"),
        ({"setpoints": ["H"]}, "hooks.probe.setpoints: must be a dictionary"),
    ],
)
def test_wrong_declarations_are_refused(probe, declared, message):
    with pytest.raises(InputError, match=message):
        simulate("tank", [probe(writes=["out"], **declared)])
