"""While a first command compiles the column, another process puts the stepper and the loop in the cache."""

import contextlib
import os
import subprocess
import sys
from collections.abc import Iterator


@contextlib.contextmanager
def second_compiler() -> Iterator[None]:
    """Start that process if anything has to be compiled. Whatever it fails to do, the command does itself."""
    from distsim.compiled.cache import before_compiling

    started: list[subprocess.Popen[bytes]] = []

    def start() -> None:
        quiet = subprocess.DEVNULL
        if (os.cpu_count() or 1) > 1:
            with contextlib.suppress(OSError):
                started.append(subprocess.Popen([sys.executable, "-P", "-m", __name__], stdout=quiet, stderr=quiet))

    before_compiling.append(start)
    try:
        yield
    finally:
        before_compiling.remove(start)
        for process in started:
            process.kill()
            process.wait()


def _compile() -> None:
    from distsim.compiled import Method, pin
    from distsim.compiled.rows import aligned
    from distsim.simulation import simulate
    from distsim.solver.blocks import factor, new_factors
    from distsim.solver.integrator import integrate, new_integrator, state_size
    from distsim.solver.system import new_system

    system = new_system(1, 1, 1, 1)
    placeholder = Method(factor, pin(new_factors(system, 1)))
    Method(integrate, pin(new_integrator(system, placeholder, placeholder, aligned(state_size(system)))))
    simulate("tank")


if __name__ == "__main__":
    _compile()
