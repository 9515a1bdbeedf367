"""The sequence diagram and the map of the slots, in headless Chromium."""

import csv
import json

import numpy as np

from emulation.csv_text import csv_original
from emulation.report import sequence
from emulation.report.page import write_report
from emulation.results.folder import load_result
from tests.support.runs import write_trace


def test_the_map_steps_through_the_slots(visit, make_run, tmp_path):
    names = {"</script><b>": (0, 0.2), "=b": (0, 0.6), "c": (0, 0.6), "d": (0.2, 0.6)}
    folder = make_run(trace=write_trace(tmp_path, names), scheme="irving")
    with (folder / "map.csv").open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    page = visit(folder)
    page.wait_for_selector("#slot-marks use")
    assert page.get_attribute("#slot-back", "aria-disabled") == "true"
    for slot, time_s in enumerate((0, 0.2, 0.4, 0.6), 1):
        ue_states = [row for row in rows if row["slot"] == str(slot)]
        assert page.inner_text("#slot-title") == f"Slot {slot} of 4, at {time_s} s"
        present = {ue for ue, (first_s, last_s) in names.items() if first_s <= time_s <= last_s}
        assert {*page.locator("#slot-names text").all_text_contents()} == present
        marks = page.locator("#slot-marks use").all()
        assert [m.get_attribute("href") for m in marks] == [f"#slot-{s['role']}" for s in ue_states]
        left_to_right = np.argsort([float(mark.get_attribute("x")) for mark in marks])
        assert (
            left_to_right == np.argsort([float(ue_state["x_m"]) for ue_state in ue_states])
        ).all()
        assert (
            page.locator("#slot-arrows path").count()
            == sum(bool(s["provider"]) for s in ue_states)
            > 0
        )
        if slot < 4:
            page.click("#slot-on")
    assert page.get_attribute("#slot-on", "aria-disabled") == "true"
    assert page.evaluate("document.activeElement.id") == "slot-on"
    headings = page.locator("#last ~ section h2").all_text_contents()
    assert len(headings) > 3
    assert all(heading.endswith(" in the last slot") for heading in headings)
    assert page.locator("#marks path").count() == 3, "the first UE has left"
    page.fill("#slot", "1")
    page.click("#slot-back")
    assert page.inner_text("#slot-title").startswith("Slot 1 ")
    page.click("#slot-play")
    page.wait_for_selector("#slot-title:has-text('Slot 4 ')")
    assert page.inner_text("#slot-play") == "Play"


def log_of(folder, **wanted):
    with (folder / "messages.csv").open(encoding="utf-8", newline="") as file:
        return [row for row in csv.DictReader(file) if wanted.items() <= row.items()]


def described(row):
    sender, receiver = (f"UE {csv_original(row[end])}" for end in ("sender", "receiver"))
    sender = "the BS" if row["link"] == "downlink" else sender
    receiver = "the BS" if row["link"] == "uplink" else receiver
    audience = ", broadcast" if row["broadcast"] == "1" else f" to {receiver}"
    return f"Message {row['id']}: {row['kind']} from {sender}{audience}"


def drawn(page):
    """The messages of this page of the diagram and all later ones."""
    titles = page.evaluate("""() => {
        const titles = [], later = document.querySelector("#later");
        for (;; later.click()) {
            titles.push(...[...document.querySelectorAll(".row title")].map((t) => t.textContent));
            if (later.ariaDisabled === "true") return titles;
        }
    }""")
    return [title.partition("\n")[0] for title in titles]


def test_filters_show_the_rows_of_the_log(visit, twelve):
    page = visit(twelve)
    page.select_option("#phase", label="roles")
    roles = log_of(twelve, version="distributed", phase="roles")
    assert page.text_content("#count") == f"1 to 24 of {len(roles)}"
    assert page.locator(".row").first.locator("text").all_text_contents() == [
        f"{float(roles[0]['sent_s']) * 1e3:.1f}",
        *(roles[0][name] for name in ("phase", "kind", "bytes", "round")),
        f"{roles[0]['sender']} → {roles[0]['receiver']}",
    ]
    assert drawn(page) == [described(row) for row in roles]

    page.select_option("#ue", label="7")
    own = [row for row in roles if {"7", "*"} & {row["sender"], row["receiver"]}]
    assert drawn(page) == [described(row) for row in own]

    page.select_option("#version", "centralized")
    assert page.text_content("#count") == "No message matches"
    page.select_option("#phase", label="all")
    page.select_option("#kind", label="report")
    assert drawn(page) == [described(row) for row in log_of(twelve, kind="report", sender="7")]


def test_hostile_ids_stay_text(visit, hostile):
    folder, ids = hostile
    page = visit(folder)
    assert page.locator("script:not([type])").count() == 1
    assert page.locator("img").count() == 0
    assert page.locator("#ue option").all_text_contents() == ["all", "the BS", *ids]
    assert drawn(page) == [described(row) for row in log_of(folder, version="distributed")]
    page.fill("#map-search", ids[1])
    assert page.inner_text("#map-ue-text").startswith(f"UE {ids[1]}: ")
    assert page.locator("img").count() == 0


def test_a_long_log_is_packed_in_part_and_says_so(visit, copied, monkeypatch):
    monkeypatch.setattr(sequence, "MAX_PACKED_MESSAGES", 120)
    write_report(copied)
    page, log = visit(copied), log_of(copied)
    assert "holds 120 of the" in page.inner_text("#sequence .notice")
    assert f"{len(log)} messages" in page.inner_text("#sequence .notice")
    page.select_option("#phase", label="roles")
    assert "only in messages.csv" in page.text_content("#diagram")
    roles, shown = [described(row) for row in log_of(copied, phase="roles")], drawn(page)
    start = len(shown) // 2
    assert shown == roles[:start] + roles[start - len(shown) :]
    assert len(shown) < len(roles)
    page.fill("#time", "10")
    assert page.locator("#map-messages > *").count() == 0
    assert "the map draws no messages" in page.inner_text("#map")


def pages(page):
    """For each page of the diagram: its lanes' places, and its rows with their marks."""
    return page.evaluate("""() => {
        const pages = [], later = document.querySelector("#later");
        const all = (parent, selector) => [...parent.querySelectorAll(selector)];
        for (;; later.click()) {
            const lanes = all(document, ".lane")
                .map((lane) => [lane.firstChild.textContent, lane.dataset.x]);
            const nameAt = (dot) => lanes.find(([, x]) => x === dot.getAttribute("cx"))[0];
            const rows = all(document, ".row, .crash").map((row) => ({
                texts: all(row, "text").map((text) => text.textContent),
                heard: all(row, ".heard").map(nameAt),
                crossed: all(row, ".crashed").length > 0,
            }));
            pages.push({lanes: Object.fromEntries(lanes), rows});
            if (later.ariaDisabled === "true") return pages;
        }
    }""")


def rows_drawn(page):
    return [row for each in pages(page) for row in each["rows"]]


def test_a_crash_shows_and_the_dead_hear_nothing(visit, crashed):
    died_s = load_result(crashed).distributed.died_s
    messages, dead = iter(log_of(crashed, version="distributed")), set()
    heard_after_a_crash = 0
    for row in rows_drawn(visit(crashed)):
        if len(row["texts"]) == 2:
            ue = row["texts"][1].removeprefix("UE ").removesuffix(" crashes")
            assert row["texts"][0] == f"{died_s[ue] * 1e3:.1f}"
            dead.add(ue)
            continue
        message = next(messages)
        assert message["sender"] not in dead
        assert not {f"UE {ue}" for ue in dead} & {*row["heard"]}
        arrived_s = float(message["arrived_s"])
        assert row["crossed"] == (died_s.get(message["receiver"], np.inf) < arrived_s - 1e-9)
        if message["kind"] == "beacon" and message["listeners"] != "11":
            assert row["heard"] == ["the BS"], "some UEs are out of range, and the log names none"
            assert f"→ {message['listeners']} UE" in row["texts"][-1]
        heard_after_a_crash += len(row["heard"]) == 10 and len(dead) == 2
    assert dead == {*died_s}
    assert heard_after_a_crash


def test_a_crash_gets_no_time_that_the_folder_lacks(visit, crashed, tmp_path):
    result = json.loads((crashed / "result.json").read_bytes())
    del result["distributed"]["died_s"]
    (tmp_path / "result.json").write_text(json.dumps(result))
    (tmp_path / "messages.csv").write_bytes((crashed / "messages.csv").read_bytes())
    write_report(tmp_path)
    rows = rows_drawn(visit(tmp_path))
    notes = [row["texts"][1] for row in rows if len(row["texts"]) == 2]
    assert [note.endswith("the time is not stored") for note in notes] == [True, True]
    assert not {f"UE {ue}" for ue in result["crashed"]} & {n for row in rows for n in row["heard"]}


def test_lanes_keep_their_places_and_mesh_has_no_bs(visit, mesh):
    page, places = visit(mesh), {}
    for each in pages(page):
        for name, x_px in each["lanes"].items():
            assert places.setdefault(name, x_px) == x_px
        assert not any(row["heard"] for row in each["rows"])
    assert len(places) == 300
    assert "the BS" not in [*places, *page.locator("#ue option").all_text_contents()]


def test_the_pager_keeps_the_focus_on_its_last_page(visit, twelve):
    page = visit(twelve)
    page.focus("#later")
    for _ in range(int(page.get_attribute("#page", "max")) + 1):
        page.keyboard.press("Enter")
    assert page.get_attribute("#later", "aria-disabled") == "true"
    assert page.evaluate("document.activeElement.id") == "later"
    assert page.locator(".row").count() > 0


def test_the_critical_path_is_marked_and_records_are_plotted(visit, copied):
    (copied / "critical_path.csv").write_text(
        "version,from_s,to_s,what,node,message\n"
        "distributed,0,0.004,discovery,1,0\n"
        "distributed,0.004,0.005,timer,BS,\n"
        "distributed,0.005,0.007,air,2,30\n"
    )
    (copied / "records.csv").write_text(
        "version,time_s,node,name,value\n"
        "distributed,0.01,1,<b>price,2\n"
        "distributed,0.02,1,<b>price,-1\n"
        "distributed,0.02,BS,<b>price,3\n"
    )
    write_report(copied)
    page, log = visit(copied), log_of(copied, version="distributed")
    assert page.locator(".row.critical").count() == 1
    page.check("#critical")
    assert drawn(page) == [described(log[0]), described(log[30])]
    assert "discovery 4.0 ms, air 2.0 ms, timer 1.0 ms" in page.inner_text(".path summary")
    assert page.inner_text("#records h3") == "<b>price, distributed"
    keys = page.locator("#records .legend li").all_text_contents()
    assert keys == ["UE 1", "the BS", "3 records of 2 nodes"]
    assert page.get_attribute("#records .chart .dots", "d").count("M") == 3
