from pathlib import Path

import pytest

import distsim


@pytest.fixture(scope="session")
def no_geometry():
    return distsim.load_case(Path(__file__).with_name("no-geometry.toml"))


@pytest.fixture(scope="session")
def ternary(no_geometry):
    """The same column for an hour, without its estimator."""
    return no_geometry.with_values({"estimators": None, "run.duration": "1 h"})
