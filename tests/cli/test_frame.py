"""What every command shares: exit statuses, messages and output."""

import importlib
import io
import json
import math
import subprocess
import sys
import warnings

import numpy as np
import pytest

import distsim
from distsim.cli import COMMANDS
from distsim.cli.output import print_json, print_table, progress
from distsim.errors import InputError, SimulationError


@pytest.fixture
def command(cli, monkeypatch):
    """Runs `distsim cases --json`, with the given function as the command's body."""

    def run(body):
        def cases(json: bool = False):
            body()

        monkeypatch.setattr(importlib.import_module("distsim.cli.cases"), "cases", cases)
        monkeypatch.delenv("DISTSIM_TRACEBACK", raising=False)
        return cli("cases", "--json")

    return run


@pytest.mark.parametrize(
    ("error", "status", "message"),
    [
        (InputError("x[1,bold] [/red] :smile:"), 2, "error: x[1,bold] [/red] :smile:\n"),
        (InputError("\x1b[2Jname"), 2, "error: \\x1b[2Jname\n"),
        (SimulationError("no solution"), 1, "error: no solution\n"),
        (OSError(28, "No space left on device", "a.h5"), 1, "error: a.h5: No space left on device\n"),
        (KeyError("bug"), 1, "error: unexpected KeyError: 'bug'\nSet DISTSIM_TRACEBACK=1 to see where it arose.\n"),
        (KeyboardInterrupt(), 130, "interrupted\n"),
    ],
)
def test_errors_are_a_status_and_a_message(command, error, status, message):
    def body():
        raise error

    assert command(body) == (status, "", message)


def test_json_is_strict_and_alone(command):
    def body():
        print("a hook talks")
        warnings.warn("take care", stacklevel=1)
        print_json({"a": np.array([[1.0, math.nan]]), "b": math.inf, "c": np.bool_(True)})

    status, out, err = command(body)
    assert (status, json.loads(out)) == (0, {"a": [[1.0, None]], "b": None, "c": True})
    assert err == "a hook talks\nwarning: take care\n"


@pytest.mark.parametrize("name", COMMANDS)
def test_every_command_has_help(cli, name):
    status, out, _ = cli(name, "--help")
    assert status == 0
    assert out.startswith(f"Usage: distsim {name}")


def test_usage(cli):
    assert all(name in cli().out for name in COMMANDS)
    assert cli("--version").out == f"distsim {distsim.__version__}\n"
    assert [cli(*line).status for line in (["nonsense"], ["run"], ["run", "tank", "--seed", "-1"])] == [2, 2, 2]


def test_tables_keep_text_whole(capsys):
    print_table(["name", "value"], [["x[1,[bold]]" + "y" * 200, 1.5], ["b", math.nan]])
    lines = capsys.readouterr().out.splitlines()
    assert lines[2] == "x[1,[bold]]" + "y" * 200 + "    1.5"
    assert lines[3].split() == ["b", "-"]


@pytest.mark.parametrize("terminal", [True, False])
def test_progress_shows_only_on_a_terminal(monkeypatch, terminal):
    screen = io.StringIO()
    screen.isatty = lambda: terminal
    monkeypatch.setattr(sys, "stderr", screen)
    monkeypatch.setenv("TERM", "xterm")
    with progress("case [/b]") as report:
        report(1, 2)
    assert ("case [/b]" in screen.getvalue()) == terminal


def test_python_m(tmp_path):
    result = subprocess.run([sys.executable, "-m", "distsim", "cases", "x"], cwd=tmp_path, capture_output=True)
    assert (result.returncode, result.stdout) == (2, b"")
    assert result.stderr.startswith(b"error: there is no built-in case")
