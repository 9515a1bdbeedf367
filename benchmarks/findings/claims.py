"""The paper's claims, as `mucc reproduce` judges them, and its plots."""

import json
import shutil
import subprocess
import tempfile
from pathlib import Path

from benchmarks.findings import DOCS, Rows
from benchmarks.process import MUCC

_PLOTS = "energy-small", "energy-large", "swap-map"


def table() -> Rows:
    yield ["Claim", "Verdict", "Measured"]
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch, "paper")
        printed = subprocess.check_output([MUCC, "reproduce", "--out", folder, "--json"])
        for plot in _PLOTS:
            shutil.copy(next(folder.rglob(f"{plot}.png")), DOCS / "figures")
    for claim in json.loads(printed)["claims"]:
        yield [claim["claim"], claim["verdict"], claim["measured"]]
