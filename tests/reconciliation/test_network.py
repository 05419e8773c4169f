"""The on-line flow network, sample by sample."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from distsim.estimators import reconciliation as dr
from distsim.estimators.reconciliation.instruments import Source
from distsim.estimators.reconciliation.network import FlowNetwork
from distsim.estimators.reconciliation.network_table import NetworkTable
from distsim.estimators.reconciliation.prefilters import filter_gain

NAN = np.nan
SPLITTER = {
    "feed": {"to": "node", "meters": ["F1", "F2"], "noise": 1.0},
    "top": {"from": "node", "noise": 0.5},
    "bottom": {"from": "node", "noise": 0.7},
}


def run(record, streams=SPLITTER, **keys):
    table = NetworkTable.parse({"streams": streams, **keys}, si=True)
    network = FlowNetwork(table, Source("", dict.fromkeys(table.reads, ""), {}), 10.0)
    return [network.step(10.0 * k, np.array(row, dtype=float)) for k, row in enumerate(record)]


@pytest.mark.parametrize("failed", range(4))
def test_no_meter_failure_makes_a_bump(failed):
    healthy = np.array([103.0, 98, 31, 72])
    record = [healthy] * 3 + [np.where(np.arange(4) == failed, NAN, healthy)] * 3
    plain, biased = run(record), run(record, bias_filter=100.0)
    assert np.abs(plain[-1].flows - plain[0].flows).max() > 0.2
    assert_allclose([sample.flows for sample in biased], [plain[0].flows] * 6)


def test_meter_biases_are_the_filtered_biases_of_the_balances():
    record = np.random.default_rng(0).normal([103, 98, 31, 72], 1, (40, 4))
    balances, gain = np.array([[1, -1, 0, 0], [1, 0, -1, -1]]), filter_gain(10, 100)
    bias = dr.SlowParameters([0, 0], drift=gain**2 / (1 - gain))
    for row in record:
        bias.update(balances @ row, 1.0)
    assert_allclose(balances @ run(record, bias_filter=100.0)[-1].biases, bias.values)


def test_readings_out_of_range_or_too_fast_are_left_out():
    meters = {"F1": {"max": 150}, "F2": {"max_rate": 0.5}}
    samples = run([[100, 100, 30, 70], [160, 100, 30, 70], [100, 140, 30, 70], [100, 100, 30, 70]], meters=meters)
    assert_allclose([sample.flows for sample in samples], [[100, 30, 70]] * 4)
    assert samples[1].std[0] > samples[0].std[0] == samples[3].std[0]


def test_a_saturated_low_range_meter_gives_way_to_its_twin():
    meters = {"F1": {"max": 50, "high_range": "F2"}}
    samples = run([[50, 48, NAN, NAN], [50, 100, NAN, NAN]], meters=meters)
    assert_allclose([sample.flows[0] for sample in samples], [49, 100])


def test_stopped_equipment_is_exactly_zero_even_below_a_bound():
    streams = {**SPLITTER, "top": {**SPLITTER["top"], "min": 5}}
    votes = {"top": {"min": 2}, "speed": {"min": 100}, "current": {"min": 1}}
    [sample] = run([[70, 70, 3.1, 70, 0, 0]], streams, equipment={"pump": {"streams": ["top"], "votes": votes}})
    assert sample.flows[1] == 0.0 and sample.std[1] == 0.0 and not sample.running[0]
    assert_allclose(sample.flows, [70, 0, 70])


def test_the_guard_withholds_an_estimate_that_is_observable_but_poor():
    streams = {**SPLITTER, "top": {**SPLITTER["top"], "max_std": 0.6}}
    samples = run([[100, 100, 30, 70], [100, 100, NAN, 70]], streams)
    assert_allclose([sample.flows for sample in samples], [[100, 30, 70], [100, NAN, 70]])


def test_a_split_fraction_replaces_two_lost_meters():
    splits = {"share": {"stream": "top", "of": "feed", "time_constant": 600.0}}
    samples = run([[0.1, 0, 0.2, 0], [100, 100, 30, 70], [120, 120, NAN, NAN]], splits=splits)
    assert np.isnan(samples[0].splits[0])
    assert_allclose(samples[-1].flows, [120, 36, 84])


def test_synchronising_removes_the_imbalance_of_a_slow_product():
    feed, lag = np.r_[100, np.full(20, 120.0)], dr.LeadLag(10.0, 80.0, delay=25.0)
    record = np.c_[feed, feed, 0.3 * feed, [0.7 * lag(value)[0] for value in feed]]
    slow = {**SPLITTER, "bottom": {**SPLITTER["bottom"], "lag": 80.0, "delay": 25.0}}
    assert max(sample.result.chi_square for sample in run(record)) > 100
    assert max(sample.result.chi_square for sample in run(record, slow)) < 1e-20


def test_reported_deviations_allow_for_the_prefilter():
    record = np.random.default_rng(1).normal([100, 100, 30, 70], [1, 1, 0.5, 0.7], (1500, 4))
    samples = run(record, prefilter=20.0)
    assert_allclose(np.std([sample.flows for sample in samples], axis=0), samples[-1].std, rtol=0.08)
