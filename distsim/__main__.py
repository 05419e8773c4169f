"""`python -m distsim`."""

import os
import sys

if __name__ == "__main__":
    # `-m` puts the working folder first on the path, where a folder called `thermo` would hide that package.
    if sys.path and sys.path[0] == os.getcwd():
        sys.path.append(sys.path.pop(0))

    from distsim.cli import main

    sys.exit(main())
