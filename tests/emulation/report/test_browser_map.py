"""The map of a run, its tables and the words around them, in headless Chromium."""

import csv
import math

import pytest

from emulation.report.page import write_report
from emulation.results.folder import load_result
from tests.support.runs import DATA, write_trace


def centres_px(page):
    """Of the marks in view, by the UE's index."""
    page.locator("#map-view").scroll_into_view_if_needed()
    return dict(
        page.evaluate("""() => [...document.querySelectorAll("#marks path")].map(
            (mark) => [Number(mark.dataset.ue), [mark.getScreenCTM().e, mark.getScreenCTM().f]]
        )""")
    )


def set_time(page, time_s):
    page.locator("#time").evaluate(
        "(slider, ms) => { slider.value = ms; slider.dispatchEvent(new Event('input')) }",
        time_s * 1e3,
    )


def data_of(page, selector, *names):
    script = "(all, names) => all.map((each) => names.map((name) => Number(each.dataset[name])))"
    return {tuple(each) for each in page.locator(selector).evaluate_all(script, list(names))}


def log_of(folder):
    with (folder / "messages.csv").open(newline="") as file:
        return [row for row in csv.DictReader(file) if row["version"] == "distributed"]


@pytest.mark.parametrize("settings", [{}, {"scheme": "lean"}, {"coordinator": "ue"}])
def test_the_last_holds_on_the_slider_are_the_groups(visit, make_run, settings):
    folder = make_run(**settings, notify=print)
    result, log, page = load_result(folder), log_of(folder), visit(folder)
    index = list(result.devices).index
    set_time(page, next(float(row["sent_s"]) for row in log if row["kind"] == "done") - 1e-6)
    groups = {(index(each.demander), index(each.provider)) for each in result.distributed.offloads}
    assert data_of(page, "#map-messages .held", "from", "to") == groups


def test_the_slider_shows_messages_on_their_way_then_crashes_and_groups(visit, crashed):
    result, log, page = load_result(crashed), log_of(crashed), visit(crashed)
    outcome, index = result.distributed, list(result.devices).index
    last_grant_s = max(each.granted_s for each in outcome.offloads)
    for time_s in (0.0101, max(outcome.died_s.values()) + 1e-5, last_grant_s - 1e-5):
        set_time(page, time_s)
        assert data_of(page, "#map-messages .message", "id") == {
            (int(row["id"]),)
            for row in log
            if float(row["sent_s"]) <= time_s < float(row["arrived_s"])
            and (row["link"], row["broadcast"]) == ("sidelink", "0")
        }
        dead = {(index(ue),) for ue, died_s in outcome.died_s.items() if died_s <= time_s}
        assert data_of(page, "#marks .crashed", "ue") == dead
        granted = {(index(each.demander),) for each in outcome.offloads if each.granted_s <= time_s}
        assert data_of(page, "#map-links .offload", "ue") == granted


def test_one_of_300_ues_can_be_found(visit, mesh):
    page = visit(mesh)
    assert len(centres_px(page)) == 300
    page.fill("#map-search", "217")
    assert page.inner_text("#map-ue-text").startswith("UE 217: ")
    assert "217" in page.locator("#map-names text").all_text_contents()
    centres = centres_px(page)
    assert len(centres) < 100
    ring = page.locator("#map-cursor").bounding_box()
    assert ring["x"] + ring["width"] / 2 == pytest.approx(centres[216][0], abs=1)
    page.click("#map-reset")
    assert len(centres_px(page)) == 300
    page.fill("#map-search", "nobody")
    assert page.inner_text("#map-ue-text").startswith("No UE has")


def test_the_table_sorts_and_filters(visit, mesh):
    page, offloads = visit(mesh), load_result(mesh).distributed.offloads
    firsts = page.locator('[aria-label="Offloads"] tbody tr:not([hidden]) td:first-child')
    page.click('[aria-label="Offloads"] button:has-text("Demander")')
    assert firsts.all_text_contents() == sorted((each.demander for each in offloads), key=int)
    page.fill('[aria-label="Filter: Offloads"]', offloads[0].provider)
    assert firsts.all_text_contents() == [offloads[0].demander]


def test_of_overlapping_marks_the_nearest_opens(visit, mesh):
    page = visit(mesh)
    centres = centres_px(page)
    pairs = ((one, other) for one in centres for other in centres if one < other)
    below, on_top = next(p for p in pairs if 2 < math.dist(centres[p[0]], centres[p[1]]) < 4)
    for ue, other in ((below, on_top), (on_top, below)):
        page.mouse.click(*centres[ue])
        assert page.inner_text("#map-ue-text").startswith(f"UE {ue + 1}: ")
        assert str(other + 1) in page.locator("#map-ue-near button").all_text_contents()


def test_a_click_drops_old_filters_and_there_is_a_way_there_and_back(visit, twelve):
    page = visit(twelve)
    page.select_option("#version", "centralized")
    page.select_option("#kind", label="propose")
    assert page.text_content("#count") == "No message matches"
    centre_px, scrolled_px = centres_px(page)[6], page.evaluate("scrollY")
    page.mouse.click(*centre_px)
    assert page.evaluate("scrollY") == scrolled_px
    assert page.locator("#ue option:checked").text_content() == "7"
    assert page.text_content("#count").startswith("1 to ")
    page.click("#map-ue-messages")
    assert 0 < page.locator("#to-map").bounding_box()["y"] < 900
    page.click("#to-map")
    assert page.locator("#map").bounding_box()["y"] == pytest.approx(0, abs=1)


def test_the_keyboard_reaches_the_marks(visit, twelve):
    page = visit(twelve)
    page.focus("#map-reset")
    for key in ("Tab", "ArrowRight", "ArrowRight"):
        page.keyboard.press(key)
    assert page.evaluate("document.activeElement.ariaLabel").startswith("UE 3: ")
    page.keyboard.press("Enter")
    assert page.url.endswith("#sequence")


def test_a_swap_is_told_and_irvings_pairs_are_set_apart(visit, make_run):
    scenarios = DATA / "scenarios"

    def run(swap):
        return make_run(scenarios / "cabal.csv", gains=scenarios / "cabal-gains.csv", swap=swap)

    folder = run("always")
    before, after = load_result(run("off")).distributed, load_result(folder).distributed
    (swap,), page = after.swaps.history, visit(folder)
    assert load_result(folder).centralized.swaps.history == [swap]
    was = {each.demander: each.provider for each in before.offloads}
    moved = [each for each in after.offloads if each.provider != was[each.demander]]
    text = page.inner_text("#how")
    assert len(moved) == text.count(" moved from ") > 1
    for each in moved:
        assert f"{each.demander} moved from UE {was[each.demander]} to UE {each.provider}." in text
    assert f"UE {', UE '.join(after.falsified)} falsified" in text
    assert f"from {swap.before_j:.6g} J to {swap.after_j:.6g} J" in text
    assert swap.after_j - swap.before_j == pytest.approx(after.energy_j - before.energy_j)
    assert "Its pairs are not the offloads above" in text
    assert page.locator("#how tbody tr").count() == len(after.pairing.pairs)


def test_late_messages_and_an_empty_offload_get_a_word(visit, mesh, twelve, copied, edit_result):
    late = sum(float(row["arrived_s"]) > 0.2 + 1e-9 for row in log_of(mesh))
    assert f"{late} messages arrived after the deadline" in visit(mesh).inner_text("#verdict")
    first = load_result(twelve).distributed.offloads[0]
    edit_result({"distributed.offloads": [vars(first) | {"bits": 0, "sent_bits": 0}]})
    write_report(copied)
    page = visit(copied)
    assert "1 offload of 0 bits" in page.inner_text("#map")
    assert page.locator("#map-links .empty").count() == 1
    assert "after the deadline" not in page.inner_text("#verdict")


def test_at_400_px_no_column_is_lost_and_maps_can_be_read(visit, make_run, tmp_path):
    page = visit(make_run(trace=write_trace(tmp_path)), width_px=400)
    page.wait_for_selector("#slot-names text")
    assert page.evaluate("document.documentElement.scrollWidth") == 400
    for title in ("Comparison", "The whole run"):
        box = page.locator(f'[aria-label="{title}"] .version').last.bounding_box()
        assert box["x"] + box["width"] < 390
    sizes_px = page.locator("#map-view text, #slot-map text").evaluate_all(
        "all => all.map((text) => parseFloat(getComputedStyle(text).fontSize)"
        " * text.ownerSVGElement.getScreenCTM().a)"
    )
    assert min(sizes_px) > 10.5
