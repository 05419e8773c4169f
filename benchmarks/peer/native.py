"""CasADi functions compiled to C, and kept on disk."""

import hashlib
import os
import platform
import subprocess
from pathlib import Path

import casadi as ca
import platformdirs

FOLDER = Path(os.environ.get("DISTSIM_CACHE_DIR") or platformdirs.user_cache_dir("distsim", appauthor=False)) / "peer"
FLAGS = ["-O3", "-march=native", "-fno-math-errno"]


def compiled(function: ca.Function) -> ca.Function:
    generator = ca.CodeGenerator("peer", {"force_canonical": True})
    generator.add(function)
    source = generator.dump()
    library = FOLDER / f"{hashlib.sha256(f'{source}{FLAGS}{platform.node()}'.encode()).hexdigest()[:20]}.so"
    if not library.exists():
        FOLDER.mkdir(parents=True, exist_ok=True)
        scratch = library.with_suffix(f".{os.getpid()}")
        command = [os.environ.get("CC", "cc"), *FLAGS, "-fPIC", "-shared", "-x", "c", "-", "-lm", "-o", str(scratch)]
        subprocess.run(command, input=source, text=True, check=True)
        scratch.replace(library)
    return ca.external(function.name(), str(library))
