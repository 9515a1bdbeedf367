"""The entry point of the `mucc` command."""

import os
import sys

from emulation.hashing import fixed_hash_seed


def main() -> None:
    """Python takes its hash seed as it starts, so it may have to be started again."""
    environment = os.environ | fixed_hash_seed()
    if environment != dict(os.environ):
        os.execve(sys.executable, sys.orig_argv, environment)
    from emulation import cli

    cli.main()
