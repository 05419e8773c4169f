import json
import subprocess
import sys
import time
from typing import NamedTuple

import pytest

import distsim


class Cluster(NamedTuple):
    address: str
    workers: list[subprocess.Popen]


@pytest.fixture
def tank():
    """A quick case with drawn keys, a disturbance and a fault of random onset."""
    return distsim.load_case(
        "tank",
        {
            "run.duration": "2 h",
            "disturbances.gusts": {"type": "noise", "on": "inflow", "size": "2 %", "time_constant": "10 min"},
            "faults.offset": {"type": "bias", "on": "H", "at": {"uniform": ["10 min", "100 min"]}, "size": "3 cm"},
            "dataset.vary": {
                "plant.inflow": {"uniform": ["1.5 m^3/h", "2 m^3/h"]},
                "plant.level": {"normal": ["0.6 m", "2 cm"]},
            },
        },
    )


@pytest.fixture(scope="session")
def cluster(tmp_path_factory):
    """A real scheduler and two worker processes on the loopback interface, each in a folder of its own."""
    distributed = pytest.importorskip("distributed")
    processes = []

    def start(module, *arguments):
        folder = tmp_path_factory.mktemp("dask")
        local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        command = [sys.executable, "-m", f"distributed.cli.{module}", *arguments, *local]
        processes.append(subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL))
        return folder

    try:
        notice = start("dask_scheduler", "--port", "0", "--scheduler-file", "address.json") / "address.json"
        deadline = time.monotonic() + 120
        while not (notice.exists() and notice.read_text().rstrip().endswith("}")):
            assert time.monotonic() < deadline and processes[0].poll() is None, "the scheduler did not start"
            time.sleep(0.05)
        address = json.loads(notice.read_text())["address"]
        for _ in range(2):
            start("dask_worker", address, "--nthreads", "1", "--no-nanny")
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        yield Cluster(address, processes[1:])
    finally:
        for process in processes:
            process.kill()
            process.wait()
