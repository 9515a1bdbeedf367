import csv
import json
import shutil

import pytest

from emulation import api

HOSTILE_IDS = [
    "<script>", "</script><img src=x onerror=alert(1)>", "<!--", "BS", "*", "=1+1", "'=1", 'a,"b',
    "#7", "{{ 7 * 7 }}", "&amp;", "é\u2028漢",
]  # fmt: skip
FLAGS = [
    "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
    "--disable-component-update", "--disable-sync",
]  # fmt: skip


@pytest.fixture(scope="session")
def make_run(tmp_path_factory):
    def make(scenario=None, **settings):
        folder = tmp_path_factory.mktemp("report") / "run"
        api.run(scenario, out=folder, engine="sim", **settings)
        return folder

    return make


@pytest.fixture(scope="session")
def twelve(make_run):
    return make_run()


@pytest.fixture(scope="session")
def crashed(make_run):
    return make_run(crash=2, range_m=50)


@pytest.fixture(scope="session")
def mesh(make_run):
    return make_run(ues=300, scheme="mesh", link="nr-mode2", range_m=30)


@pytest.fixture(scope="session")
def hostile(make_run, tmp_path_factory):
    """UEs with the worst names, all at one spot."""
    table = tmp_path_factory.mktemp("report") / "ues.csv"
    with table.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([("id", "x_m", "y_m"), *((ue, 5, 5) for ue in HOSTILE_IDS)])
    return make_run(table), HOSTILE_IDS


@pytest.fixture
def copied(twelve, tmp_path):
    """Only the files that the report cannot do without, and the settings."""
    for name in ("result.json", "messages.csv", "scenario.toml"):
        shutil.copy(twelve / name, tmp_path)
    return tmp_path


@pytest.fixture
def edit_result(copied):
    def edit(changes):
        result = json.loads((copied / "result.json").read_bytes())
        for field, value in changes.items():
            *parents, name = field.split(".")
            holder = result
            for parent in parents:
                holder = holder[parent]
            holder[name] = value
        (copied / "result.json").write_text(json.dumps(result))

    return edit


# Not for the session: playwright's event loop would get in the way of later asyncio tests.
@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
    names = ("chromium", "chromium-browser", "google-chrome")
    path = next(filter(None, map(shutil.which, names)), None)
    if path is None:
        pytest.skip(f"no browser on PATH: install one of {', '.join(names)}")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=path, args=FLAGS)


@pytest.fixture
def visit(browser):
    """Every test that opens a page also demands a silent console and no request."""
    page, noise = browser.new_page(offline=True), []
    page.on("console", lambda message: noise.append(message.text))
    page.on("pageerror", noise.append)
    page.on("request", lambda request: request.is_navigation_request() or noise.append(request.url))

    def open_report(folder, width_px=1280):
        page.set_viewport_size({"width": width_px, "height": 900})
        page.goto((folder / "report.html").as_uri())
        page.wait_for_selector("#diagram .row")
        page.wait_for_selector("#map-view.drawn")
        return page

    yield open_report
    page.close()
    assert noise == []
