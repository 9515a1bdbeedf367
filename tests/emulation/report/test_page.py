import html
import json
import re
import shutil

import pytest

from emulation import api
from emulation.report.page import write_report
from emulation.report.parts import Figure, Grid, study_page


def page_of(folder):
    return (folder / "report.html").read_text(encoding="utf-8")


def text_of(folder):
    visible = re.sub(r"<(script|style).*?</\1>|<[^>]*>", " ", page_of(folder), flags=re.S)
    return " ".join(html.unescape(visible).split())


def rows_of(folder, title):
    table = re.search(f'<table aria-label="{title}".*?<tbody>(.*?)</tbody>', page_of(folder), re.S)
    return [re.findall("<t[hd][^>]*>(.*?)</t", row) for row in table[1].split("</tr>")[:-1]]


def result_of(folder):
    return json.loads((folder / "result.json").read_bytes())


def test_figures_equal_the_result(twelve):
    result = result_of(twelve)
    outcomes = result["distributed"], result["centralized"]
    costs = [outcome["signaling"] for outcome in outcomes]

    def row(label, parts, *names):
        return [label, *(f"{part.get(name, 0):,}" for part in parts for name in names)]

    overview, traffic = rows_of(twelve, "Comparison"), rows_of(twelve, "Traffic")
    nets_j = [each["true_energy_j"] + each["signaling"]["energy_j"] for each in outcomes]
    assert overview[0] == ["Net energy (J)", *(f"{net_j:.6g}" for net_j in nets_j)]
    assert ["spent on tasks", *(f"{each['true_energy_j']:.6g}" for each in outcomes)] in overview
    assert ["Radio latency (ms)", *(f"{c['radio_latency_s'] * 1e3:.1f}" for c in costs)] in overview
    for name in ("messages", "air_bytes", "rounds"):
        assert row(name.capitalize().replace("_", " "), costs, name) in overview
    for name in ("messages", "bytes"):
        assert row("of these, to end phases", [c["termination"] for c in costs], name) in traffic
    for title, field in (("Cost by link", "links"), ("Cost by kind of message", "kinds")):
        expected = [
            row(name, [cost[field].get(name, {}) for cost in costs], "messages", "bytes")
            for name in costs[0][field] | costs[1][field]
        ]
        assert sorted(rows_of(twelve, title)) == sorted(expected)
    for phase, *cells in rows_of(twelve, "Phase")[:-1]:
        parts = [cost["phases"][phase] for cost in costs]
        assert [phase, *cells[:3], *cells[4:7]] == row(phase, parts, "messages", "bytes", "rounds")
    station = row("The BS", [cost["bs"] for cost in costs], "sent_messages", "received_messages")
    assert rows_of(twelve, r"Load \(messages\)")[0] == station


def test_the_map_shows_every_role_and_offload(make_run):
    folder = make_run(crash=2, cut_links=1, loss=0.1)
    result = result_of(folder)
    marks = re.findall('<use href="#as-(\\w+)"[^>]*><title>(.*?)<', page_of(folder))
    crashed = dict.fromkeys(result["crashed"], "crashed")
    assert {ue: role for role, ue in marks} == result["distributed"]["roles"] | crashed
    offloads = [[each["demander"], each["provider"]] for each in result["distributed"]["offloads"]]
    assert sorted(row[:2] for row in rows_of(folder, "Offloads")) == sorted(offloads)
    assert ["crashes", "2", "2"] in rows_of(folder, "Faults that hit")
    assert "Net energy, survivors (J)" in text_of(folder)


def test_a_copied_folder_gives_the_same_page(twelve, copied):
    shutil.copy(twelve / "critical_path.csv", copied)
    (copied / "scheme.py").write_text("raise SystemExit('code in the folder was run')")
    assert write_report(copied) == copied / "report.html"
    assert page_of(copied) == page_of(twelve)


def test_caveats_show_only_where_they_hold(twelve, copied, edit_result):
    edit_result({
        "verdict": "invalid", "agree": False, "problems": ["a <b>quota</b> is passed"],
        "warnings": [f"slow {count}" for count in range(9)],
        "notices": ["<i>tasks were drawn"], "distributed.void_grants": 3,
        "distributed.signaling.complete": False, "distributed.signaling.host_ordered": True,
    })  # fmt: skip
    write_report(copied)
    for caveat in (
        "Invalid", "chose different groups", "a <b>quota</b> is passed", "slow 8",
        "Counts are incomplete", "Messages, distributed ≥", "Net energy, distributed ≤",
        "Actors ran freely", "Invalid 1 notice, 9 warnings", "<i>tasks were drawn",
        "Void grants 3 0",
    ):  # fmt: skip
        assert caveat in text_of(copied)
        assert caveat not in text_of(twelve)


@pytest.mark.parametrize(
    ("settings", "said", "unsaid"),
    [
        ({"crash_bs": True}, ["Incomplete", "the BS died", "undecided (12)"], "fits in one slot"),
        ({"scheme": "local"}, ["no distributed form", "No message was sent"], "Convergence"),
        ({"scheme": "random"}, ["no distributed form", "Messages in sequence"], "Tokens"),
        ({"scheme": "lean"}, ["Tokens that the BS knows"], "Irving"),
        ({"ues": 1}, ["1 UE under", "No UE offloads"], "drawn apart"),
        ({"task_max_bits": 0}, ["No UE offloads", "on signaling and saves nothing"], "% saved"),
    ],
)
def test_unusual_runs(make_run, settings, said, unsaid):
    folder = make_run(**settings)
    assert [words for words in said if words not in text_of(folder)] == []
    assert unsaid not in text_of(folder)
    assert not re.search(r"\b(nan|inf)\b", text_of(folder))


def test_a_net_loss_is_called_one_and_the_slot_has_its_time_left(twelve, make_run):
    folder = make_run(
        signaling_transmit_w=200, notify=print, slot_s=0.05, **{"uplink.delay_s": 0.001}
    )
    result, text = result_of(folder), text_of(folder)
    outcome, local_j = result["distributed"], result["local_energy_j"]
    assert outcome["energy_j"] < local_j < outcome["net_energy_j"]
    assert f"{outcome['net_energy_j'] / local_j - 1:.1%} net loss" in text
    assert f"signaling to save {local_j - outcome['true_energy_j']:.3g} J" in text
    assert "net loss" not in text_of(twelve).lower()
    slow_ms, quick_ms = (
        result[version]["signaling"]["radio_latency_s"] * 1e3
        for version in ("distributed", "centralized")
    )
    assert f"no, {slow_ms - 50:.1f} ms over yes, {50 - quick_ms:.1f} ms left" in text
    assert "defaults: slot_s = 0.05, signaling_transmit_w = 200, uplink.delay_s = 0.001." in text
    assert "All other settings are at their defaults" in text_of(twelve)


@pytest.mark.parametrize("content", [None, b"\xff", b"slot_s = "])
def test_the_figures_stand_without_their_settings(copied, content):
    (copied / "scenario.toml").unlink()
    if content:
        (copied / "scenario.toml").write_bytes(content)
    write_report(copied)
    assert "settings are not known" in text_of(copied)
    assert ["fits in one slot", "yes", "yes"] in rows_of(copied, "Comparison")


def test_a_scheme_with_no_centralized_form(copied, edit_result):
    edit_result({"centralized": None, "agree": None})
    lines = (copied / "messages.csv").read_text().splitlines(keepends=True)
    (copied / "messages.csv").write_text("".join(x for x in lines if not x.startswith("central")))
    write_report(copied)
    assert "no centralized form" in text_of(copied)
    assert {len(row) for row in rows_of(copied, "Totals")} == {2}


def test_ues_without_places_are_drawn_by_group(twelve, copied, edit_result):
    result = result_of(twelve)
    edit_result(
        {f"devices.{ue}.{axis}": None for ue in result["devices"] for axis in ("x_m", "y_m")}
    )
    write_report(copied)
    marks = re.findall('<use [^>]*x="(.*?)" y="(.*?)"><title>(.*?)<', page_of(copied))
    at = {ue: complex(float(x), float(y)) for x, y, ue in marks}
    assert len(set(at.values())) == 12
    heads = [ue for ue, role in result["distributed"]["roles"].items() if role != "demander"]
    for each in result["distributed"]["offloads"]:
        assert min(heads, key=lambda ue: abs(at[ue] - at[each["demander"]])) == each["provider"]
    assert "are not known" in text_of(copied)
    assert "x (m)" not in text_of(copied)


def test_ues_at_one_spot_are_drawn_apart(hostile):
    folder, ids = hostile
    assert len(set(re.findall('<use [^>]*x="(.*?)" y="(.*?)"', page_of(folder)))) == len(ids)
    assert "drawn apart" in text_of(folder)


def test_slots_show_the_lifetime_and_each_gain(make_run):
    folder = make_run(ues=4, slots=30, battery_j=0.5, battery_min_j=0.1)
    slots = result_of(folder)["slots"]
    assert f"Network lifetime {slots['lifetime_slots']} slot" in text_of(folder)
    assert text_of(folder).index("Network lifetime") < text_of(folder).index("Last slot, net")
    rows = rows_of(folder, "Each UE over all slots")
    gains_j = {ue: float(net_j) + float(signaling_j) for ue, net_j, signaling_j, _ in rows}
    assert gains_j == pytest.approx(slots["gain_j"], abs=1e-3)


def test_roommates_with_an_odd_ring(tmp_path):
    ring = {"a": ["b", "c"], "b": ["c", "a"], "c": ["a", "b"], "d": []}
    result = api.match({"kind": "roommates", "preferences": ring}, out=tmp_path / "run")
    assert rows_of(tmp_path / "run", "Pairs") == [
        [*result.pairs[0], "paired"],
        [*result.left_out, "", "left out of an odd ring"],
        ["d", "", "single"],
    ]
    assert "No stable pairing exists" in text_of(tmp_path / "run")


def test_admissions(tmp_path):
    lists = {"demanders": {"a": ["p"], "b": ["p"]}, "providers": {"p": ["b", "a"]}}
    api.match({"kind": "admissions", **lists, "capacities": {"p": 1}}, out=tmp_path / "run")
    rows = rows_of(tmp_path / "run", "Matching")
    assert rows == [["a", "", "unmatched", ""], ["b", "p", "matched", ""]]


def test_a_study_page_keeps_text_as_text_and_inlines_its_images():
    grid = Grid("<i>", ["claim", "energy"], [["<i> holds", "3.1 ± 0.2 J"]])
    page = study_page("<i>", "<i>", [Figure("<i>", "<i>", b"png"), grid])
    assert "<i>" not in page
    assert 'src="data:image/png;base64,cG5n"' in page
    assert grid.alignments == ["prose", "figure"]


def test_a_contended_run_shows_its_collisions_and_its_load(make_run, twelve):
    folder = make_run(ues=20, link="wifi", discovery_s=0.003)
    result = result_of(folder)
    costs = [result[version]["signaling"] for version in ("distributed", "centralized")]
    assert ["Beacons heard", *[f"{result['heard_share']:.1%}"] * 2] in rows_of(folder, "Comparison")
    radio = rows_of(folder, "The radio")
    assert radio[0] == ["Collided receptions", *(f"{cost['collisions']:,}" for cost in costs)]
    assert ["p95", *(f"{cost['decided_s']['p95'] * 1e3:.1f}" for cost in costs)] in radio
    assert "Channel load, distributed sidelink of this, collided uplink" in text_of(folder)
    assert "Channel load, distributed sidelink uplink downlink" in text_of(twelve)
