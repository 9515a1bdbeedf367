"""`mucc run` as a process of its own: what it opens, and what it leaves."""

import asyncio
import ipaddress
import json
import os
import re
import select
import signal
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil
import pytest

from emulation import RunError, run
from emulation.engines.ray.startup.fork_server import open_pidfd
from tests.support.processes import (
    MUCC,
    PIPES,
    PLAIN_ENV,
    actors_among,
    alive,
    finish,
    need_namespaces,
)
from tests.support.schemes import written

#: A host that is as awkward as can be: it has an event loop, threads, hooks and children.
HOST = """
import asyncio, faulthandler, os, resource, signal, subprocess, sys, threading, time
import emulation

def state():
    caught = [line for line in open("/proc/self/status") if line.startswith("SigCgt")]
    return (
        os.getcwd(), os.environ["HOME"], os.environ.get("PYTHONPATH"), signal.getsignal(15),
        int(caught[0].split()[1], 16) >> 14 & 1,
    )

def rest():
    return (
        dict(os.environ), sys.excepthook, faulthandler.is_enabled(),
        resource.getrlimit(resource.RLIMIT_NOFILE),
    )

def run(**more):
    return emulation.run(ues=1, scheme="lean", notify=notices.append, **more).verdict

def early(task, done, total):
    if task == "starting actors":
        began.set()
        joined.wait()

def meddle():
    while not began.wait(0.3):
        children.append(subprocess.Popen(["cat"], stdin=subprocess.PIPE))
        states.add(state())

def late(task, done, total):
    if task == "starting actors":
        joined.set()
    if task.startswith("running"):
        first.join()

def start_ray():
    verdicts.append(run(progress=early))

async def cell():
    began.wait()
    verdicts.append(run(progress=late))

resource.setrlimit(resource.RLIMIT_NOFILE, (1000, resource.getrlimit(resource.RLIMIT_NOFILE)[1]))
began, joined, children, notices, verdicts = threading.Event(), threading.Event(), [], [], []
states, before = {state()}, rest()
first = threading.Thread(target=start_ray)
first.start()
threading.Thread(target=meddle).start()
asyncio.run(cell())  # its run goes on after the thread that started Ray has ended
assert states == {state()}, states
assert rest() == before, (rest()[1:], rest()[0].items() ^ before[0].items())
assert children and all(child.poll() is None for child in children)
assert len(notices) == 2 and "--address 127.0.0.1:9" in notices[0], notices
assert not sys.modules["ray"].is_initialized()
print(*verdicts)
"""
SLOW = """
import time
class Ue(Agent):
    def on_start(self):
        time.sleep(100)
"""
OFFLINE = "unshare", "--net", "sh", "-c", 'ip link set lo up && exec "$@"', "sh"


async def test_a_local_run_names_no_address_but_loopback(tmp_path):
    need_namespaces("strace")
    home, trace = tmp_path / "home", tmp_path / "trace"
    home.mkdir()
    # Ray is imported first, as in a user's script, which is too late for its own switch.
    script = "import ray, emulation; print(emulation.run(ues=2).verdict)"
    process = await asyncio.create_subprocess_exec(
        *OFFLINE,
        *("strace", "-f", "--seccomp-bpf", "-o", trace, "-e", "trace=bind,connect,sendto"),
        *(sys.executable, "-c", script),
        env=PLAIN_ENV | {"HOME": str(home)},
        **PIPES,
    )
    out, err = await finish(process)
    assert out == "valid\n", err
    named = set(re.findall(r'(?:inet_addr\(|inet_pton\(AF_INET6, )"([^"]+)"', trace.read_text()))
    assert "127.0.0.1" in named
    plain = {ipaddress.ip_address(address.removeprefix("::ffff:")) for address in named}
    assert [address for address in plain if not address.is_loopback] == []
    assert list(home.iterdir()) == []


async def test_the_caller_is_left_as_it_was(tmp_path):
    """Also under `uv run` and `ray job submit`, and beside a file that is named like a package."""
    need_namespaces()
    (tmp_path / "protocol.py").write_text("raise ImportError")
    (tmp_path / "run").write_text('"$@"; exit')
    job = {"runtime_env": {"working_dir": "gcs://_ray_pkg_elsewhere.zip"}}
    process = await asyncio.create_subprocess_exec(
        *(*OFFLINE, "bash", "-c", 'exec -a uv bash run "$@"', "bash"),  # Ray goes by the name
        *(sys.executable, "-P", "-c", HOST),
        cwd=tmp_path,
        env=PLAIN_ENV
        | {"RAY_ADDRESS": "127.0.0.1:9", "RAY_JOB_CONFIG_JSON_ENV_VAR": json.dumps(job)},
        **PIPES,
    )
    out, err = await finish(process)
    assert out == "valid valid\n", err


async def start_a_long_run(folder, **environment):
    """The command, all its processes and its scratch folders, once its actors are at work."""
    (folder / "work").mkdir()
    process = await asyncio.create_subprocess_exec(
        *(MUCC, "run", "--ues", "3", "--scheme", written(folder, SLOW)),
        cwd=folder / "work",
        env=os.environ | environment,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        **PIPES,
    )
    await asyncio.wait_for(process.stderr.readuntil(b"distributed"), 120)
    family = psutil.Process(process.pid).children(recursive=True)
    scratch = [Path(each.cmdline()[-1]) for each in alive(family) if each.name() == "sh"]
    assert len(actors_among(family)) == 3
    assert [each.is_dir() for each in scratch] == [True, True]
    return process, family, scratch


def parents_of_actors(family):
    """The name of each one's program, which for a fork is Python."""
    return {Path(actor.parent().cmdline()[0]).name for actor in actors_among(family)}


@pytest.mark.parametrize("forks", [True, False], ids=["forked", "plain"])
async def test_ctrl_c_ends_the_run_and_leaves_nothing(tmp_path, forks):
    """With a socket that cannot be made, each actor falls back to a plain start."""
    broken = {} if forks else {"MUCC_FORK_SOCKET": str(tmp_path / "no such folder/socket")}
    process, family, scratch = await start_a_long_run(tmp_path, **broken)
    parents = parents_of_actors(family)
    os.killpg(process.pid, signal.SIGINT)
    out, err = await finish(process)
    assert parents == {Path(sys.executable).name if forks else "raylet"}
    assert (process.returncode, out) == (3, "")
    assert "interrupted" in err
    assert "Traceback" not in err
    assert alive(family) == []
    assert [each for each in (*scratch, *(tmp_path / "work").iterdir()) if each.exists()] == []


async def test_a_killed_driver_leaves_nothing(tmp_path):
    process, family, scratch = await start_a_long_run(tmp_path)
    process.kill()
    await process.wait()
    async with asyncio.timeout(60):
        while alive(family):
            await asyncio.sleep(0.1)
    assert [each for each in scratch if each.exists()] == []


@pytest.mark.parametrize("answer", [None, b"", b"HTTP/1.1 400 Bad Request\r\n\r\n"])
def test_an_address_that_is_not_rays_is_refused(answer, monkeypatch):
    """Nothing listens there, something silent does, or a web server."""
    monkeypatch.setattr("emulation.engines.ray.session._CONNECT_S", 0.2)
    monkeypatch.setattr("ray.init", None)
    with socket.socket() as door, ThreadPoolExecutor() as threads:
        door.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{door.getsockname()[1]}"
        if answer is not None:
            door.listen()
        if answer:
            threads.submit(lambda: door.accept()[0].sendall(answer))
        with pytest.raises(RunError, match=f"no Ray cluster answers at {address}"):
            run(address=address)


def test_an_exit_is_noticed_also_by_a_python_that_lacks_pidfd_open(monkeypatch):
    monkeypatch.delattr(os, "pidfd_open", raising=False)
    with subprocess.Popen(["cat"], stdin=subprocess.PIPE) as child:
        descriptor = open_pidfd(child.pid)
        assert select.select([descriptor], [], [], 0)[0] == []
    assert select.select([descriptor], [], [], 0)[0] == [descriptor]
    os.close(descriptor)
