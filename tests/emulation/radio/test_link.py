"""The link presets, a scenario's changes to them, and segmentation."""

from dataclasses import asdict, fields, replace
from pathlib import Path
from typing import get_args

import pytest
from hypothesis import given
from hypothesis import strategies as st

from emulation.errors import InputError
from emulation.radio.link import PRESETS, Channel, link_of
from emulation.scenario.settings import ChannelSettings, Scenario

NR = PRESETS["nr-sidelink"]
CHANNELS = ("sidelink", "uplink", "downlink")
PAGE = Path(__file__).parents[3] / "docs" / "reference" / "link-presets.md"


def test_every_field_of_a_channel_is_a_setting() -> None:
    assert [field.name for field in fields(Channel)] == list(ChannelSettings.model_fields)


@pytest.mark.parametrize("name", get_args(Scenario.model_fields["link"].annotation))
def test_a_scenario_without_changes_gets_its_preset(name: str) -> None:
    assert link_of(Scenario.model_validate({"link": name})) == PRESETS[name]


def test_both_versions_get_the_same_bandwidth() -> None:
    channels = (NR.sidelink, NR.uplink, NR.downlink)
    assert len({(each.slot_s, each.subchannels, each.block_bytes) for each in channels}) == 1


def test_the_default_blocks_are_the_standards() -> None:
    link = link_of(Scenario())
    assert (link.sidelink.block_bytes, link.uplink.block_bytes) == (984 // 8, 3752 // 8)


@pytest.mark.parametrize(
    ("preset", "name", "hop_ms", "gap_ms"),
    [
        ("nr-mode1", "sidelink", 3.64, 2.5),
        ("nr-mode2", "sidelink", 2.14, 2.0),
        ("nr-mode1", "uplink", 2.14, 2.0),
        ("nr-mode1", "downlink", 1.14, 2.0),
    ],
)
def test_only_mode_1s_sidelink_waits_for_a_buffer_status_report(
    preset: str, name: str, hop_ms: float, gap_ms: float
) -> None:
    """A block waits half a slot on average for the next one to start, and then fills it."""
    channel: Channel = getattr(PRESETS[preset], name)
    assert 1000 * (1.5 * channel.slot_s + channel.delay_s) == pytest.approx(hop_ms, abs=0.005)
    assert 1000 * channel.harq_gap_s == pytest.approx(gap_ms)


def test_wifi_direct_changes_only_the_sidelink() -> None:
    assert replace(PRESETS["wifi-direct"], sidelink=NR.sidelink) == NR


def test_a_wifi_block_is_the_largest_frame_whose_exchange_fits_in_a_slot() -> None:
    def exchange_s(frame_bytes: int) -> float:
        symbols = -(-(16 + 8 * frame_bytes + 6) // 24)
        return (34 + 7.5 * 9 + 20 + 4 * symbols + 16 + 44) * 1e-6

    wifi = PRESETS["wifi-direct"].sidelink
    assert exchange_s(wifi.block_bytes) <= wifi.slot_s < exchange_s(wifi.block_bytes + 1)


@pytest.mark.parametrize("name", CHANNELS)
def test_the_ideal_link_takes_no_time_and_adds_nothing(name: str) -> None:
    ideal: Channel = getattr(PRESETS["ideal"], name)
    assert ideal.slot_s == ideal.delay_s == ideal.harq_gap_s == ideal.retry_gap_s == 0
    assert ideal.header_bytes == ideal.broadcast_header_bytes == 0
    assert ideal.blocks(10**9, broadcast=False) == [10**9]


@pytest.mark.parametrize(
    ("size_bytes", "unicast", "broadcast"),
    [(0, 1, 1), (1, 1, 1), (10, 1, 1), (11, 2, 1), (15, 2, 1), (16, 2, 2), (30, 3, 2), (31, 4, 3)],
)
def test_each_segment_pays_for_its_header(size_bytes: int, unicast: int, broadcast: int) -> None:
    channel = replace(NR.sidelink, block_bytes=20, header_bytes=10, broadcast_header_bytes=5)
    assert len(channel.blocks(size_bytes, broadcast=False)) == unicast
    assert len(channel.blocks(size_bytes, broadcast=True)) == broadcast


@given(st.integers(1, 10**5), st.integers(1, 2000), st.integers(0, 100))
def test_segments_are_the_fewest_that_hold_the_message(
    size_bytes: int, payload_bytes: int, header_bytes: int
) -> None:
    block_bytes = header_bytes + payload_bytes
    channel = replace(NR.uplink, block_bytes=block_bytes, header_bytes=header_bytes)
    blocks = channel.blocks(size_bytes, broadcast=False)
    segments = len(blocks)
    assert max(blocks) <= block_bytes and sum(blocks) == size_bytes + segments * header_bytes
    assert (segments - 1) * payload_bytes < size_bytes <= segments * payload_bytes


@pytest.mark.parametrize("name", CHANNELS)
def test_a_change_touches_only_what_it_names_and_may_be_zero(name: str) -> None:
    link = link_of(Scenario.model_validate({name: {"subchannels": 5, "delay_s": 0}}))
    preset = PRESETS["nr-mode1"]
    changed = replace(getattr(preset, name), subchannels=5, delay_s=0)
    assert link == replace(preset, **{name: changed})


@pytest.mark.parametrize("name", CHANNELS)
@pytest.mark.parametrize("header", ["header_bytes", "broadcast_header_bytes"])
def test_a_block_must_hold_its_header_and_one_byte(name: str, header: str) -> None:
    link_of(Scenario.model_validate({name: {"block_bytes": 41, header: 40}}))
    with pytest.raises(InputError, match=rf"{name}\.block_bytes is 40, but {name}\.{header} is 40"):
        link_of(Scenario.model_validate({name: {"block_bytes": 40, header: 40}}))


@pytest.mark.parametrize("preset", sorted(PRESETS.keys() - {"ideal"}))
@pytest.mark.parametrize("name", CHANNELS)
def test_the_docs_state_the_values_in_use(preset: str, name: str) -> None:
    simple = PRESETS[preset].simple
    tables = [part for part in PAGE.read_text("utf-8").split("\n\n") if "\n| `slot_s`" in part]
    head, _, *rows = (line.replace("`", "").split("|")[1:-1] for line in tables[simple].split("\n"))
    column = [cell.strip() for cell in head].index(preset if name == "sidelink" else name.title())
    stated = {row[0].strip(): float(row[column]) for row in rows}
    assert stated == pytest.approx(asdict(getattr(PRESETS[preset], name)), rel=3e-3)
