"""The command line. Nothing heavy is imported until a command runs, so ``netadj --help`` answers at once."""

import gc
import os

from netadj.cli.group import main

__all__ = ["main", "run"]


def run() -> None:
    """Run the command line in a process of its own, which may therefore be tuned for it."""
    # The dense blocks are small, so threads only cost time, and most of all beside parallel years.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Importing makes many objects and no garbage; collecting them, then and at exit, takes a fifth of a small job.
    gc.set_threshold(1_000_000)
    # glibc returns each freed array to the system, and has it cleared again, until it has seen a larger one freed.
    bytes(30_000_000)
    try:
        main(prog_name="netadj")
    finally:
        gc.freeze()
