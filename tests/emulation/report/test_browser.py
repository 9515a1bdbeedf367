"""The page in headless Chromium. Every test also demands a silent console and no request."""

import csv
import shutil

import numpy as np
import pytest

from emulation.csv_text import csv_original
from emulation.report import sequence
from emulation.report.page import write_report
from tests.support.runs import write_trace

playwright = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")

FLAGS = [
    "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
    "--disable-component-update", "--disable-sync",
]  # fmt: skip


# Not for the session: playwright's event loop would get in the way of later asyncio tests.
@pytest.fixture(scope="module")
def browser():
    names = ("chromium", "chromium-browser", "google-chrome")
    path = next(filter(None, map(shutil.which, names)), None)
    if path is None:
        pytest.skip(f"no browser on PATH: install one of {', '.join(names)}")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=path, args=FLAGS)


@pytest.fixture
def visit(browser):
    page, noise = browser.new_page(offline=True), []
    page.on("console", lambda message: noise.append(message.text))
    page.on("pageerror", noise.append)
    page.on("request", lambda request: request.is_navigation_request() or noise.append(request.url))

    def open_report(folder):
        page.goto((folder / "report.html").as_uri())
        page.wait_for_selector("#diagram .row")
        return page

    yield open_report
    page.close()
    assert noise == []


def test_the_map_steps_through_the_slots(visit, make_run, tmp_path):
    names = {"</script><b>": (0, 0.2), "=b": (0, 0.6), "c": (0, 0.6), "d": (0.2, 0.6)}
    folder = make_run(trace=write_trace(tmp_path, names), scheme="irving")
    with (folder / "map.csv").open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    page = visit(folder)
    page.wait_for_selector("#slot-marks use")
    assert page.is_disabled("#slot-back")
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
    assert page.is_disabled("#slot-on")
    page.fill("#slot", "1")
    page.click("#slot-back")
    assert page.inner_text("#slot-title").startswith("Slot 1 ")
    page.click("#slot-play")
    playwright.expect(page.locator("#slot-title")).to_contain_text("Slot 4 ")
    assert page.inner_text("#slot-play") == "Play"


def log_of(folder, **wanted):
    with (folder / "messages.csv").open(encoding="utf-8", newline="") as file:
        return [row for row in csv.DictReader(file) if wanted.items() <= row.items()]


def described(row):
    sender, receiver = (f"UE {csv_original(row[end])}" for end in ("sender", "receiver"))
    sender = "the BS" if row["link"] == "downlink" else sender
    receiver = "the BS" if row["link"] == "uplink" else receiver
    receiver = "everyone" if row["broadcast"] == "1" else receiver
    return f"Message {row['id']}: {row['kind']} from {sender} to {receiver}"


def drawn(page):
    """The messages of this page of the diagram and all later ones."""
    titles = page.evaluate("""() => {
        const titles = [], later = document.querySelector("#later");
        for (;; later.click()) {
            titles.push(...[...document.querySelectorAll(".row title")].map((t) => t.textContent));
            if (later.disabled) return titles;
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
    ]
    assert drawn(page) == [described(row) for row in roles]

    page.locator("#marks use").nth(6).dispatch_event("click")
    assert page.locator("#ue option:checked").text_content() == "7"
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
    assert page.locator("script").count() == 2
    assert page.locator("img").count() == 0
    assert page.locator("#marks title").all_text_contents() == ids
    assert page.locator("#ue option").all_text_contents() == ["all", "the BS", *ids]
    assert drawn(page) == [described(row) for row in log_of(folder, version="distributed")]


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
