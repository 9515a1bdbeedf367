import json
import re
from pathlib import Path

from typer.testing import CliRunner

import emulation
from emulation.cli import app
from emulation.studies import fuzz
from emulation.studies.fuzz_cases import draw_case

MANUAL = Path(__file__).parents[3] / "docs"
UNSEEDED = """
import os
from emulation import Agent, Scheme

class Restless(Agent):
    def on_start(self):
        self.set_timer("go", int.from_bytes(os.urandom(4), "big") / 2**36)

    def on_timer(self, name):
        self.broadcast(self.view.own)
        self.finish()

SCHEME = Scheme(Restless)
"""


def test_the_manuals_ask_shrinks_and_its_explanation_points_at_the_wait(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(fuzz, "_MAX_FINDINGS", 1)
    pages = "".join(page.read_text("utf-8") for page in MANUAL.rglob("*.md"))
    Path("ask.py").write_text(re.search(r'title="ask.py"\n(.*?)```', pages, re.DOTALL)[1])
    done = CliRunner().invoke(app, "fuzz --scheme ask.py --out found --json")
    (finding,) = json.loads(done.stdout)["findings"]
    folder = Path(finding["folder"])
    result = emulation.load_result(folder)
    assert result.ues <= 3 < draw_case(finding["seed"]).size

    again = emulation.run(folder / "scenario.toml", notify=lambda _: None)
    assert again.problems == result.problems == (folder / "finding.txt").read_text().splitlines()
    text = CliRunner().invoke(app, ["explain", str(folder)]).stdout
    assert "it waits for an answer; its last message (ask" in text
    if result.crashed:
        assert f"went to UE {result.crashed[0]}, which crashed" in text
    else:
        assert result.lost_links
        assert "to which the link failed" in text


def test_a_scheme_that_does_not_repeat_is_a_finding(tmp_path):
    (tmp_path / "restless.py").write_text(UNSEEDED)
    (finding,) = fuzz.fuzz(range(1), scheme=str(tmp_path / "restless.py")).findings
    assert "does not repeat" in finding.problems[0]


def test_an_interrupt_while_shrinking_keeps_the_findings(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("idle.py").write_text("from emulation import Agent, Scheme\nSCHEME = Scheme(Agent)\n")

    def shrunk(trial, problems):
        if trial.seed == 1:
            raise KeyboardInterrupt
        return emulation.Scenario(ues=2, scheme="idle.py", engine="sim"), problems

    monkeypatch.setattr(fuzz.Trial, "shrunk", shrunk)
    done = CliRunner().invoke(app, "fuzz --scheme idle.py --seeds 2 --out found --json")
    folders = [finding["folder"] for finding in json.loads(done.stdout)["findings"]]
    assert folders == ["found/seed-0", None]
    assert emulation.load_result("found/seed-0").verdict == "incomplete"
