"""For tests that start mucc or Ray as processes of their own."""

import asyncio
import os
import shutil
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

BIN = Path(sys.executable).parent
MUCC, RAY = str(BIN / "mucc"), str(BIN / "ray")
PLAIN_ENV = {name: value for name, value in os.environ.items() if not name.startswith("RAY_")}
PIPES = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}


def need_namespaces(*tools):
    if missing := [tool for tool in ("ip", "unshare", *tools) if not shutil.which(tool)]:
        pytest.skip(f"needs {', '.join(missing)}")
    if subprocess.run(["unshare", "--net", "true"], capture_output=True).returncode:
        pytest.skip("needs the right to make network namespaces")


async def finish(process):
    out, err = await asyncio.wait_for(process.communicate(), 240)
    return out.decode(), err.decode()


def alive(processes):
    found = []
    for process in processes:
        with suppress(psutil.Error):
            if process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                found.append(process)
    return found


def actors_among(processes):
    found = []
    for process in processes:
        with suppress(psutil.Error):
            found += [process] * ("NodeActor" in " ".join(process.cmdline()))
    return found
