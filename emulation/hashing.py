"""The order of a set of text follows Python's hash seed, and a scheme's result may follow that."""

import os


def fixed_hash_seed() -> dict[str, str]:
    """For the environment of every process that runs a scheme: the user's own seed, or 0."""
    given = os.environ.get("PYTHONHASHSEED", "")
    return {"PYTHONHASHSEED": given if given.isdecimal() else "0"}
