"""A standard scenario never changes. To change one, add a file with the next version."""

from hashlib import sha256
from importlib.resources import files

import pytest

from emulation.scenario.network import build_network
from tests.support.runs import scenario_of, valid

FOLDER = files("emulation") / "examples" / "standard"
DIGESTS = {
    "crowd-v1": "adcb322b2552",
    "far-apart-v1": "a1f4c2072331",
    "faulty-v1": "649f128f0e87",
    "lossy-wifi-v1": "5a5472612743",
    "overloaded-v1": "1dcbe69a2d83",
    "paper-v1": "f8bf269d0f80",
    "phones-v1": "23b3cb5c7423",
    "street-v1": "28b5cb3bc576",
    "walking-v1": "843d6453c6a9",
}


def test_no_file_has_changed():
    found = {each.name.removesuffix(".toml"): each.read_bytes() for each in FOLDER.iterdir()}
    assert {name: sha256(text).hexdigest()[:12] for name, text in found.items()} == DIGESTS


def test_the_street_is_a_strip():
    positions_m = build_network(scenario_of(FOLDER / "street-v1.toml")).positions_m
    assert positions_m.max(axis=0) == pytest.approx([400, 15], rel=0.03)


@pytest.mark.parametrize("name", DIGESTS)
def test_each_one_runs(name):
    result = valid(scenario_of(FOLDER / f"{name}.toml", scheme="mirror", slots=1))
    assert result.distributed.carried_out.net_energy_j < result.local_energy_j
