import csv
import json
import shutil

import pytest

from emulation import api

HOSTILE_IDS = [
    "<script>", "</script><img src=x onerror=alert(1)>", "<!--", "BS", "*", "=1+1", "'=1", 'a,"b',
    "#7", "{{ 7 * 7 }}", "&amp;", "é\u2028漢",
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
def hostile(make_run, tmp_path_factory):
    """UEs with the worst names, all at one spot."""
    table = tmp_path_factory.mktemp("report") / "ues.csv"
    with table.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([("id", "x_m", "y_m"), *((ue, 5, 5) for ue in HOSTILE_IDS)])
    return make_run(table), HOSTILE_IDS


@pytest.fixture
def copied(twelve, tmp_path):
    """Only what the report is built from."""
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
