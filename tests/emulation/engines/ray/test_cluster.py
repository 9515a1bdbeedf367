"""A cluster of two nodes, in namespaces of their own. The last test kills one of them."""

import asyncio
import json
import secrets
import subprocess
import tempfile
from contextlib import ExitStack, suppress
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest

from emulation import compare, sweep
from emulation.studies.fuzz import fuzz
from tests.support import schemes
from tests.support.processes import (
    MUCC,
    PIPES,
    PLAIN_ENV,
    RAY,
    actors_among,
    alive,
    finish,
    need_namespaces,
)
from tests.support.runs import DATA
from tests.support.twins import files_in

HEAD = "10.231.0.1:6379"
#: Ray would take half a minute to give up a node.
QUICK = {"RAY_health_check_period_ms": "300", "RAY_health_check_initial_delay_ms": "0"}
#: The second node never finishes a run of this scheme, so it is sure to die in the middle of one.
STALLING = """
import os, threading
plain = shortlist
def shortlist(view, attempt):
    if "STALLED" in os.environ:
        open(os.environ["STALLED"], "w").close()
        threading.Event().wait()
    return plain(view, attempt)
"""


def end_tree(process):
    family = [process, *process.children(recursive=True)] if process.poll() is None else []
    for member in family:
        with suppress(psutil.Error):
            member.kill()
    process.wait()


@pytest.fixture(scope="module")
def two_hosts():
    """Two namespaces joined by one cable, with no route out."""
    need_namespaces()
    names = [f"mucc-{secrets.token_hex(4)}" for _ in range(2)]

    def ip(*words):
        subprocess.run(["ip", *words], check=True)

    with ExitStack() as stack:
        for name in names:
            ip("netns", "add", name)
            stack.callback(ip, "netns", "delete", name)
        ip(
            "-n",
            names[0],
            "link",
            "add",
            "cable",
            "type",
            "veth",
            "peer",
            "cable",
            "netns",
            names[1],
        )
        for number, name in enumerate(names, 1):
            ip("-n", name, "address", "add", f"10.231.0.{number}/24", "dev", "cable")
            ip("-n", name, "link", "set", "cable", "up")
            ip("-n", name, "link", "set", "lo", "up")
        yield [["ip", "netns", "exec", name] for name in names]


@pytest.fixture(scope="module")
def cluster(two_hosts):
    roles = [["--head", "--port=6379", "--include-dashboard=false"], [f"--address={HEAD}"]]
    with ExitStack() as stack:
        home = Path(stack.enter_context(tempfile.TemporaryDirectory()))  # short, for Ray's sockets
        (home / "ray_bootstrap_config.yaml").write_text("{}")
        env = PLAIN_ENV | {
            "HOME": str(home),
            "RAY_USAGE_STATS_ENABLED": "0",
            "PYTHONUNBUFFERED": "1",
        }
        env |= {"RAY_AUTH_TOKEN": secrets.token_hex(32), "RAY_TMPDIR": str(home)} | QUICK
        nodes = []
        for number, (inside, role) in enumerate(zip(two_hosts, roles, strict=True), 1):
            node = psutil.Popen(
                [*inside, RAY, "start", "--block", f"--node-ip-address=10.231.0.{number}", *role,
                 "--object-store-memory=100000000", f"--memory={2**33}", "--num-cpus=1"],
                env=env | ({"STALLED": str(home / "stalled")} if nodes else {}),
                stdout=subprocess.PIPE, stderr=subprocess.STDOUT,
            )  # fmt: skip
            stack.callback(node.stdout.close)
            stack.callback(end_tree, node)
            nodes.append(node)
            said = b""
            while b"--block" not in said:
                line = node.stdout.readline()
                assert line, said
                said += line

        def start(*words, cwd=home):
            return asyncio.create_subprocess_exec(*two_hosts[0], *words, cwd=cwd, env=env, **PIPES)

        yield SimpleNamespace(nodes=nodes, start=start, stalled=home / "stalled")


@pytest.fixture
def firewall(two_hosts):
    """Each node refuses to send to the other's ports from 21000 to 21099."""
    rules = [
        (inside, ["to", f"10.231.0.{other}", "ipproto", "tcp", "dport", "21000-21099", "prohibit"])
        for inside, other in zip(two_hosts, (2, 1), strict=True)
    ]
    for inside, rule in rules:
        if subprocess.run([*inside, "ip", "rule", "add", *rule]).returncode:
            pytest.skip("needs routing rules by port")
    yield
    for inside, rule in rules:
        subprocess.run([*inside, "ip", "rule", "delete", *rule], check=True)


async def test_actors_spread_over_the_nodes_on_the_ports_given(cluster):
    process = await cluster.start(
        *(MUCC, "run", "--ues", "3", "--address", HEAD, "--json"),
        *("--clock", "free", "--set", "partition_s=0.5", "--set", "ports=22000-22099"),
    )
    await asyncio.wait_for(process.stderr.readuntil(b"distributed"), 120)
    actors = [actors_among(node.children(recursive=True)) for node in cluster.nodes]
    tables = [Path(f"/proc/{node.pid}/net/tcp").read_text() for node in cluster.nodes]
    out, err = await finish(process)
    assert process.returncode == 0, err
    result = json.loads(out)
    assert (result["verdict"], result["agree"], result["actors"]) == ("valid", True, 4)
    assert [len(each) for each in actors] == [2, 2]
    for table, ends in zip(tables, (3, 2), strict=True):  # the driver is on the first
        assert [f":{22000 + n:X} 00000000:0000" in table for n in range(ends)] == [True] * ends
    await asyncio.to_thread(psutil.wait_procs, actors[0] + actors[1], 10)
    assert alive(actors[0] + actors[1]) == []
    assert [node.poll() for node in cluster.nodes] == [None, None]


@pytest.mark.parametrize("scheme", ["erratic.py", "pick_set.py"])
async def test_a_run_in_radio_time_stores_what_sim_does(cluster, tmp_path, scheme):
    words = MUCC, "run", "--ues", "8", "--scheme", DATA / "schemes" / scheme, "--link", "nr-mode2"
    for name, where in {
        "ray": ("--address", HEAD, "--ues-per-actor", "4"),
        "sim": ("--engine", "sim"),
    }.items():
        process = await cluster.start(*words, "--loss", "0.1", *where, "--out", tmp_path / name)
        _, err = await finish(process)
        assert process.returncode in (0, 1), err
    assert files_in(tmp_path / "ray") == files_in(tmp_path / "sim")


async def test_a_firewall_is_named_with_the_ways_round_it(cluster, firewall):
    process = await cluster.start(
        MUCC, "run", "--ues", "1", "--address", HEAD, "--set", "ports=21000-21099"
    )
    _, err = await finish(process)
    assert process.returncode == 3, err
    assert "10.231.0.2 cannot reach port 21000 of 10.231.0.1" in err
    assert "transport=calls" in err


async def test_a_comparison_ranks_as_on_one_machine(cluster, tmp_path):
    scenario = tmp_path / "small.toml"
    scenario.write_text("ues = 5")
    words = MUCC, "compare", "lean,irving", "--on", scenario, "--seeds", "2", "--json"
    process = await cluster.start(*words, "--address", HEAD, "--out", tmp_path / "out")
    out, err = await finish(process)
    assert process.returncode == 0, err
    assert json.loads(out)["ranking"] == compare("lean,irving", scenario, seeds=2, jobs=1).ranking


async def test_a_search_finds_what_it_finds_on_one_machine(cluster):
    process = await cluster.start(MUCC, "fuzz", "--seeds", "3", "--address", "auto", "--json")
    out, err = await finish(process)
    assert out == fuzz(range(3)).to_json() + "\n", err


async def test_a_sweep_outlives_a_node_and_has_the_rows_of_a_local_one(
    cluster, tmp_path, monkeypatch
):
    """Only the driver sees the scheme's files and the table: it has them on a mount of its own."""
    given, private, out = tmp_path / "given", tmp_path / "private", tmp_path / "out"
    for folder in (given, private):
        folder.mkdir()
    main = given / Path(schemes.with_companions(given)).name
    main.write_text(main.read_text() + STALLING)
    rows = (f"u{ue},{9 * ue},{ue * ue},{2e5 * ue}\n" for ue in range(5))
    (given / "ues.csv").write_text("id,x_m,y_m,task_bits\n" + "".join(rows))
    process = await cluster.start(
        *("unshare", "--mount", "sh", "-c"),
        'mount --bind "$1" "$2" && cd "$2" && shift 2 && exec "$@"',
        *("sh", given, private, MUCC, "sweep", "ues.csv", "--seeds", "12"),
        *("--scheme", "main.py,lean", "--address", HEAD, "--out", out, "--json"),
    )

    def kept():
        return len((out / "runs.csv").read_text().splitlines()) - 1

    async with asyncio.timeout(120):
        while not (cluster.stalled.exists() and kept()):
            assert process.returncode is None, await finish(process)
            await asyncio.sleep(0.05)
    assert kept() < 24
    end_tree(cluster.nodes[1])
    spread, err = await finish(process)
    assert process.returncode == 0, err
    monkeypatch.chdir(given)
    local = sweep("ues.csv", scheme=["main.py", "lean"], seeds=12, jobs=1)
    assert json.loads(spread)["rows"] == local.rows
    assert len(local.rows) == 24
