import re
from collections import Counter
from types import SimpleNamespace

import pytest

from emulation import InputError, run
from emulation.engines.ray.layout import Layout
from emulation.engines.ray.memory import check_fit, deal, free_bytes, needed_bytes, room_bytes

GIB = 2**30


def test_the_refusal_names_the_least_packing_that_fits():
    with pytest.raises(InputError, match="2,001 actors need about") as refusal:
        check_fit(Layout(2000, 1), 50_000, 8 * GIB)
    packing = int(re.search(r"--ues-per-actor (\d+) would fit", str(refusal.value))[1])
    assert needed_bytes(Layout(2000, packing), 50_000) <= 8 * GIB
    assert needed_bytes(Layout(2000, packing - 1), 50_000) > 8 * GIB


def test_where_no_packing_fits_it_points_to_sim():
    with pytest.raises(InputError, match="--engine sim"):
        check_fit(Layout(12, 1), 132, GIB // 2)


def test_a_run_is_refused_before_ray_starts(monkeypatch):
    monkeypatch.setattr("emulation.engines.ray.engine.free_bytes", lambda: 4 * GIB)
    monkeypatch.setattr("emulation.engines.ray.engine.ray_session", None)
    with pytest.raises(InputError, match="would fit"):
        run(ues=300)


@pytest.mark.parametrize(
    ("groups", "files"),
    [
        (  # Slurm on version 1: the job has the limit, and its step has none
            "5:cpu:/\n4:memory:/slurm/job/step\n0::/",
            {
                "memory/slurm/job/step/memory.limit_in_bytes": 2**63 - 4096,
                "memory/slurm/job/memory.limit_in_bytes": 1000,
                "memory/slurm/job/memory.usage_in_bytes": 750,
                "memory/slurm/job/memory.stat": "inactive_file 1\ntotal_inactive_file 100",
            },
        ),
        (  # version 2, nested and mostly used
            "0::/a/b",
            {
                "a/b/memory.max": "max",
                "a/memory.max": 9000,
                "a/memory.current": 8350,
                "a/memory.stat": "anon 8700\nactive_file 60\ninactive_file 40",
            },
        ),
        (  # a container, which is told its path on the host
            "4:memory:/docker/1f",
            {
                "memory/memory.limit_in_bytes": 400,
                "memory/memory.usage_in_bytes": 80,
                "memory/memory.stat": "",
            },
        ),
    ],
)
def test_a_control_group_limits_what_is_free(groups, files, tmp_path):
    """Ray kills workers at 95% of a limit."""
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (files | {"proc/self/cgroup": groups}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n" if text else "")
    assert free_bytes(tmp_path) == 300


def test_actors_go_by_memory_to_the_living_nodes_with_cpus():
    nodes = [
        {"NodeID": "head", "Alive": True, "Resources": {"memory": GIB}},
        {"NodeID": "small", "Alive": True, "Resources": {"CPU": 2, "memory": 2 * GIB}},
        {"NodeID": "large", "Alive": True, "Resources": {"CPU": 2, "memory": 6 * GIB}},
        {"NodeID": "dead", "Alive": False, "Resources": {"CPU": 2, "memory": 9 * GIB}},
    ]
    homes = deal(40, room_bytes(nodes, {}))
    assert (homes[0], Counter(homes)) == ("large", {"small": 10, "large": 30})
    assert deal(2, room_bytes(nodes[:1], {})) == ["head", "head"]
    left_by_other_jobs = {"large": {"memory": GIB}, "small": {"CPU": 2}}
    assert room_bytes(nodes, left_by_other_jobs) == {"small": 0, "large": GIB}


def test_the_last_twentieth_of_a_machine_is_not_free(monkeypatch, tmp_path):
    machine = SimpleNamespace(total=20 * GIB, available=3 * GIB)
    monkeypatch.setattr("psutil.virtual_memory", lambda: machine)
    assert free_bytes(tmp_path) == 2 * GIB


def test_more_actors_fit_where_they_are_forked():
    check_fit(Layout(700, 1), 700 * 699, 20 * GIB, forked=True)
    with pytest.raises(InputError, match="701 actors need"):
        check_fit(Layout(700, 1), 700 * 699, 20 * GIB)


@pytest.mark.parametrize(
    "layout", [Layout(1, 1), Layout(7, 3), Layout(6, 3), Layout(5, 9)], ids=str
)
def test_every_node_has_one_actor(layout):
    homes = [(a, actor) for actor in range(layout.actors) for a in layout.indices(actor)]
    assert homes == [(address, layout.actor(address)) for address in range(-1, layout.ues)]
