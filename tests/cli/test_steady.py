"""`distsim steady`, and the mistakes that a new case file is likely to hold."""

import json
from pathlib import Path

import numpy as np
import pytest

import distsim
from distsim.case.load import builtin_cases


def test_json_is_in_si_by_signal_name(cli):
    state = json.loads(cli("steady", "benzene-toluene", "--json").out)
    assert np.shape(state["x"]) == (23, 2)
    assert state["x"][0][0] == pytest.approx(0.98)
    assert state["P"][1] == pytest.approx(111.2e3)
    assert state["distillate"] == pytest.approx(100 / 3.6 * 0.29 / 0.97)
    assert (state["components"], state["flood_margin"][0]) == (["benzene", "toluene"], None)


def test_the_table_shows_every_stage_and_what_floods(cli):
    feed = {"feeds.feed.flow": "200 kmol/h"}
    status, out, _ = cli("steady", "benzene-toluene", "--set", "feeds.feed.flow=200 kmol/h")
    rows = [line.split() for line in out.splitlines()[4:27]]
    assert status == 0
    expected = distsim.steady_state(distsim.load_case("benzene-toluene", feed))["T"] - 273.15
    np.testing.assert_allclose([float(row[1]) for row in rows], expected, atol=0.006)
    assert "Past the flood limit: stage 2, 3, 4" in out


@pytest.mark.parametrize(
    ("right", "wrong", "words"),
    [
        ('"111.2 kPa"', '"111.2 kW"', ["column.pressure", "expected a pressure"]),
        ('"111.2 kPa"', "111.2", ["column.pressure", '"111.2 kPa"']),
        ('"111.2 kPa"', "111.2 kPa", ["line ", "needs quotes"]),
        ("[column.drum]", "[column.drum", ["not valid TOML", "[column.drum"]),
        ("weir_height", "weir_hieght", ["column.trays.weir_hieght", '"weir_height"']),
        ("[sensors]", "[sensor]", ['"sensors"']),
        ("toluene = 0.7", "tolune = 0.7", ["feeds.feed.composition.tolune", '"toluene"']),
        ("toluene = 0.7", "toluene = 0.6", ["feeds.feed.composition", "sum to 0.9"]),
        ("stage = 12", "stage = 40", ["feeds.feed.stage", "1 to 23"]),
        ('"T[23]"', '"T[24]"', ["sensors.TB.measures", "1 to 23"]),
        ('"x[1,benzene]" = 0.98', 'distillate = "130 kmol/h"', ["start.specs.distillate", "feed"]),
        ('"x[1,benzene]" = 0.98', 'reflux = "-3 kmol/h"', ["start.specs.reflux", "negative"]),
        ('"x[1,benzene]" = 0.98', '"x[1,benzene]" = 0.999999999', ["start.specs", "x[1,benzene]"]),
        ('"x[1,benzene]" = 0.98, ', "", ["start.specs", "needs two"]),
        ("-2.0 kmol/h/K", "-2.0 kmol/h", ["controllers.TIC-D.gain"]),
        ('set = "feed.flow"', 'set = "feed.flwo"', ["events[0]", '"feed.flow"']),
    ],
)
def test_a_mistake_gives_status_2_and_one_message(cli, right, wrong, words):
    text = builtin_cases()["benzene-toluene"].read_text(encoding="utf-8")
    assert right in text
    text = text.replace(right, wrong)
    Path("mine.toml").write_text(text, encoding="utf-8")
    status, out, err = cli("run", "mine.toml")
    assert (status, out, err.count("error: ")) == (2, "", 1)
    assert [word for word in words if word not in err] == [], err


def test_one_pressure_is_shown_as_one_number(cli):
    out = cli("steady", "ethanol-water", "--set", "column.pressure=1 atm", "--set", "column.trays.pressure_drop=").out
    assert len({line.split()[2] for line in out.split("\n\n")[1].splitlines()[2:]}) == 1
