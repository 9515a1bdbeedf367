"""The scenario that the fault search plays for each seed."""

from collections.abc import Sequence
from itertools import permutations
from typing import Any, TypeVar, get_args

import numpy as np

from emulation.radio.link import PRESETS
from emulation.scenario.draws import stream
from emulation.scenario.settings import CrashPhase, LinkPreset, Scenario, UeRow
from protocol.costs.pairs import joint_split
from protocol.model import Floats, Profile, Radio

T = TypeVar("T")
Settings = dict[str, Any]

_MAX_UES = 20
_GAIN_GRID = np.logspace(-10, -4, 200)


def draw_case(seed: int) -> Scenario:
    """Drawn networks hardly ever hold a cabal or a rotation, so half the seeds build one."""
    draw = _Draw(stream(seed, "fuzz"))
    settings = {
        "scheme": draw.one_of("paper", "paper", "irving-gs", "irving", "lean", "lean"),
        "swap": draw.one_of("energy", "energy", "always", "always", "no-provider-worse", "off"),
        "power_model": draw.one_of("paper", "sic"),
        "csi_bits": draw.one_of(8, 16, 32, 32),
        "link": draw.one_of(*get_args(LinkPreset), "nr-mode1", "nr-mode2", "wifi"),
        **draw.one_of(_scattered, _scattered, _tied, _market, _market, _tangle)(draw),
    }
    if draw.chance(0.2):
        narrow = {"subchannels": draw.whole(1, 3), "block_bytes": draw.whole(54, 70)}
        settings[draw.one_of("sidelink", "uplink", "downlink")] = narrow | {"harq_attempts": 2}
    faults = _faults(draw, settings["ues"])
    if PRESETS[settings["link"]].contention:
        settings |= _contention(draw)
    settings |= _coordination(draw)
    if settings.keys() & {"coordinator", "failover"} and not draw.chance(0.3):
        settings |= _thinned(draw, settings)
    settings |= _costs(_Draw(stream(seed, "costs")), settings)
    return Scenario(seed=seed, engine="sim", **settings, **faults)


class _Draw:
    def __init__(self, random: np.random.Generator) -> None:
        self.random = random

    def one_of(self, *choices: T) -> T:
        return choices[self.random.integers(len(choices))]

    def chance(self, share: float) -> bool:
        return self.random.random() < share

    def whole(self, low: int, high: int) -> int:
        return int(self.random.integers(low, high + 1))

    def size(self, low: int, high: int = _MAX_UES) -> int:
        """More often small than large: a small case is quicker to run, and easier to read."""
        return min(self.whole(low, high), self.whole(low, high))


def _scattered(draw: _Draw) -> Settings:
    """The paper's kind of network, under every setting that changes who lists whom."""
    return {
        "ues": draw.size(1),
        "side_m": draw.one_of(0, 100, 100, 400),
        "range_m": draw.one_of(None, None, None, 0, 30, 60, 200),
        "quota": draw.one_of(0, 1, 1, 2, 2, 2, 3, 8),
        "capacitance_decades": draw.one_of(0, 1),
        "low_battery_share": draw.one_of(0, 0, 0, 0.2, 0.5, 1),
        "max_power_w": draw.one_of(0.1, 0.1, 0.001),
        "csi_error_db": draw.one_of(0, 0, 6, 20),
    }


def _tied(draw: _Draw) -> Settings:
    """Equal gains and few task sizes, so that ids decide."""
    rows = [
        {"task_bits": draw.one_of(0, 2e5, 9e5, 9e5), "quota": draw.whole(0, 3)}
        for _ in range(draw.size(1))
    ]
    return _table(rows) | {"fading": False}


def _market(draw: _Draw) -> Settings:
    """Demanders like best the providers that like them least, which breeds cabals.

    Every pair saves nearly the same, so in a group of two a swap may well lower the energy.
    """
    pairs, seats = draw.size(4, _MAX_UES // 2), draw.whole(1, 2)
    demanders, providers = draw.random.permutation(2 * pairs).reshape(2, pairs)
    # The other providers are everyone's last resort, so that the good seats are too few.
    appeal = np.where(np.arange(pairs) < (pairs - 1) // seats, 1e-6, 1e-7)
    rows: list[Settings] = [{"task_bits": 0, "quota": seats} for _ in range(2 * pairs)]
    gains = np.zeros((2 * pairs, 2 * pairs))
    for demander in demanders:
        task_bits, liking = draw.whole(600_000, 1_000_000), draw.random.random(pairs)
        rows[demander] = {"task_bits": task_bits}
        savings_j = joint_split(Profile(task_bits), Profile(0), _GAIN_GRID, Radio()).saving_j
        gains[demander, providers] = np.interp(0.035 * (1 + liking / 100), savings_j, _GAIN_GRID)
        gains[providers, demander] = appeal * 10 ** (0.3 * draw.random.random(pairs) - liking)
    budget = {"cabal_steps": draw.one_of(3, 200_000, 200_000), "swap_refusals": draw.one_of(1, 4)}
    return _table(rows) | _links(gains) | budget | {"scheme": "paper", "csi_bits": 32}


def _tangle(draw: _Draw) -> Settings:
    """Links so weak and so lopsided that they outweigh the loads: rotations and odd rings."""
    size = draw.size(3)
    rows = [{"task_bits": draw.whole(0, 1_000_000), "capacitance": 1e-20} for _ in range(size)]
    return _table(rows) | _links(10 ** draw.random.uniform(-14, -9, (size, size)))


def _table(rows: Sequence[Settings]) -> Settings:
    ues = tuple(UeRow(id=str(ue + 1), x_m=0, y_m=0, **row) for ue, row in enumerate(rows))
    return {"ue": ues, "ues": len(ues)}


def _links(gains: Floats) -> Settings:
    """`gains[sender, listener]`, where 0 is out of range."""
    links = permutations(range(len(gains)), 2)
    return {"gain": tuple((str(a + 1), str(b + 1), float(gains[a, b])) for a, b in links)}


def _costs(draw: _Draw, settings: Settings) -> Settings:
    """Bursts, real CPUs, caps and deadlines, for all UEs or for each.

    They are rarer where gains were built for a cabal or a rotation, which they tend to undo.
    """
    if not draw.chance(0.2 if "gain" in settings else 0.6):
        return {}

    def own() -> Settings:
        return {
            "cpu_profile": draw.one_of("cube", "cube", "phones", "phones", "pixel-6", "server"),
            "max_frequency_hz": draw.one_of(None, None, 1.5e9, 2e9),
            "task_deadline_s": draw.one_of(None, None, 0.15, 0.1, 1 / 30),
        }

    costs = own() | {
        "task_radio": draw.one_of("paper", "burst", "burst"),
        "data_channels": draw.one_of(1, 2, 40),
        "cpu_table": (("server", 1e9, 0.0), ("server", 4e9, 0.0)),
    }
    if "ue" in settings and draw.chance(0.7):
        costs["ue"] = tuple(row.model_copy(update=own()) for row in settings["ue"])
    return costs


def _coordination(draw: _Draw) -> Settings:
    """Mostly a BS. Otherwise elected UEs, UEs that take over from a dead BS, or `mesh`."""
    return draw.one_of(
        {}, {}, {}, {},
        {"coordinator": "ue"}, {"coordinator": "ue"},
        {"failover": True, "crash_bs": draw.chance(0.9)},
        {"scheme": "mesh"},
    )  # fmt: skip


def _thinned(draw: _Draw, settings: Settings) -> Settings:
    """Few links, so that trees are deep and a death may split them."""
    if "gain" not in settings:
        return {"range_m": settings.get("side_m", 100) * draw.one_of(0.3, 0.45)}
    pairs = {frozenset(row[:2]): draw.chance(3 / settings["ues"]) for row in settings["gain"]}
    return {"gain": tuple(row for row in settings["gain"] if pairs[frozenset(row[:2])])}


def _contention(draw: _Draw) -> Settings:
    """From hearing nearly all to hearing few. At a megawatt, even a tangle's links close."""
    return {
        "discovery_s": draw.one_of(0.002, 0.01, 0.04, 0.04),
        "beacon_repeats": draw.one_of(1, 2, 4),
        "selection_s": draw.one_of(0, 0.005, 0.02),
        "signaling_transmit_w": draw.one_of(0.001, 0.2, 0.2, 1e6, 1e6),
    }


def _faults(draw: _Draw, size: int) -> Settings:
    """Each kind is in or out by its own draw, so that every mix of them occurs."""
    kinds: list[tuple[float, Settings]] = [
        (0.4, {"loss": draw.one_of(0.05, 0.3, 0.8)}),
        (0.4, {"duplicate": draw.one_of(0.1, 1)}),
        (0.6, {"reorder": draw.one_of(0.05, 0.5, 1), "reorder_s": draw.one_of(0.005, 0.05, 2)}),
        (0.3, {"partition_s": 0.2, "partition_start_s": draw.one_of(0, 0.02, 0.1)}),
        (0.3, {"slow_ues": draw.whole(1, size), "slow_s": draw.one_of(0.002, 0.1)}),
        (0.4, {"crash": min(draw.one_of(1, 1, 1, 2, 2, 3, 4, size), size)}),
        (0.3, {"cut_links": draw.whole(1, 4)}),
        (0.3, {"crash_phase": draw.one_of(*get_args(CrashPhase))}),
        (0.5, {"crash_notice_s": draw.one_of(0, 0.005, 1)}),
    ]
    return {name: v for share, kind in kinds if draw.chance(share) for name, v in kind.items()}
