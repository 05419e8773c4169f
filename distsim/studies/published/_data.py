"""Other people's measurements, which are not shipped."""

import os
from pathlib import Path

from distsim.errors import InputError


def reference_file(name: str) -> Path:
    """The file `name` in the folder that `DISTSIM_REFERENCE_DATA` gives."""
    folder = os.environ.get("DISTSIM_REFERENCE_DATA")
    if not folder or not Path(folder, name).is_file():
        raise InputError(f"this study needs measured data; set DISTSIM_REFERENCE_DATA to the folder that holds {name}")
    return Path(folder, name)
