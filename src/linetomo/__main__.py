"""The `linetomo` program, and `python -m linetomo`."""

import gc
import sys


def program() -> int:
    """Run the command in a process that is its own.

    Importing Numba and SciPy makes a great many objects that all stay. Looking through them for
    garbage, on the way and again at the exit, would take a seventh of a small reconstruction.
    """
    gc.set_threshold(200_000)
    from linetomo.cli import main

    status = main()
    gc.freeze()
    return status


if __name__ == "__main__":
    sys.exit(program())
