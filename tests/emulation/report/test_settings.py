import tomllib

import pytest

from emulation.inputs.scenarios import dump_scenario
from emulation.report.settings import read_settings, settings_text
from emulation.scenario.settings import Scenario, UeRow


@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
@pytest.mark.parametrize("stem", ["u", 'long\n]\n[[ue]] "é' * 9], ids=["inline", "tables"])
def test_rows_are_noted_and_never_parsed(stem, line_end, tmp_path, monkeypatch):
    ues = tuple(UeRow(id=f"{stem}{place}", x_m=place, y_m=0) for place in range(300))
    gains = tuple((ues[0].id, other.id, 1e-6) for other in ues[1:])
    text = dump_scenario(Scenario(ue=ues, gain=gains, quota=3, param={"step_j": 0.5}))
    (tmp_path / "scenario.toml").write_text(text, "utf-8", newline=line_end)
    parsed, loads = [], tomllib.loads
    monkeypatch.setattr(tomllib, "loads", lambda text: parsed.append(text) or loads(text))
    changes = settings_text(read_settings(tmp_path)).partition("defaults: ")[2]
    assert set(changes.removesuffix(".").split(", ")) == {
        "table = the rows in scenario.toml",
        "gains = the rows in scenario.toml",
        "quota = 3",
        "param.step_j = 0.5",
    }
    assert len(parsed[0]) < 4000
