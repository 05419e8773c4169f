"""A sample of the sweep in benchmarks/random_columns.py: two columns for each mixture model."""

import runpy
from pathlib import Path

import pytest

trial = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "random_columns.py"))["trial"]


@pytest.mark.parametrize("seed", range(16))
def test_a_random_column_reaches_steady_state_and_survives_a_step(seed):
    outcome, description = trial(seed)
    assert outcome == "passed", description
