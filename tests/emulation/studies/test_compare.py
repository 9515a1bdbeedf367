import csv
import shutil
import subprocess
from pathlib import Path
from statistics import fmean
from xml.etree import ElementTree

import pytest
from typer.testing import CliRunner

from emulation import InputError, compare, run, sweep
from emulation.cli import app
from emulation.inputs import standard_names
from emulation.report.page import write_report
from emulation.report.studies import ranking_plots
from emulation.report.studies.curves import scheme_style
from emulation.report.studies.ranking_latex import latex_text
from emulation.runs.schemes import SCHEMES
from emulation.studies.compare import scenarios_by_label

OWN, SMALL = r"_$x$%\{&<b>.py", r"$a_%\{&<i>é#~^.toml"
FLAGS = ["--disable-gpu", "--disable-background-networking", "--disable-component-update"]
LEAN = "from agents.lean import PASSES, shortlist\n"


@pytest.fixture(scope="module", autouse=True)
def one_figure():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(ranking_plots, "_PLOTS", ranking_plots._PLOTS[:1])
        yield


@pytest.fixture(scope="module")
def compared(tmp_path_factory, one_figure):
    home = tmp_path_factory.mktemp("compare")
    (home / OWN).write_text(LEAN)
    (home / SMALL).write_text("ues = 4")
    (home / "wide.toml").write_text("ues = 130\nside_m = 900\nrange_m = 40")
    words = ["compare", f"{home / OWN},mesh,optimal", "--seeds", "2", "--jobs", "1"]
    words += ["--on", str(home / SMALL), "--on", str(home / "wide.toml"), "--out", f"{home}/out"]
    return home / "out", words, CliRunner().invoke(app, words, catch_exceptions=False)


def table(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_the_ranking_has_the_savings_of_single_runs(compared):
    out, _, done = compared
    assert done.exit_code == 0
    assert done.stderr.count("a BS still schedules") == 1
    rows = {(row["scenario"], row["scheme"]): row for row in table(out / "ranking.csv")}
    runs = [run(ues=4, scheme="mesh", seed=s, engine="sim", notify=print) for s in (0, 1)]
    saving = fmean(1 - r.distributed.carried_out.net_energy_j / r.local_energy_j for r in runs)
    assert float(rows[SMALL, "mesh"]["net_saving_percent"]) == pytest.approx(100 * saving)
    assert rows[SMALL, "optimal"]["rank"]
    past_reach = rows["wide.toml", "optimal"]
    assert (past_reach["rank"], past_reach["result"]) == ("", "cannot run")
    sizes = {(row["scenario"], row["ues"]) for row in table(out / "runs.csv")}
    assert sizes == {(SMALL, "4"), ("wide.toml", "130")}


def test_it_resumes_repeats_and_rebuilds(compared, tmp_path):
    out, words, _ = compared
    whole = {path.name: path.read_bytes() for path in out.iterdir() if path.is_file()}
    stopped = shutil.copytree(out, tmp_path / "stopped")
    (stopped / "runs.csv").write_bytes(b"".join(whole["runs.csv"].splitlines(True)[:-3]))
    assert "unfinished, with 1 of 2 runs valid" in write_report(stopped).read_text("utf-8")
    done = CliRunner().invoke(app, [*words[:-1], str(stopped)])
    assert "going on from the 9 of 12" in done.stderr
    again = sweep(out, out=tmp_path / "again", jobs=1, notify=print)
    assert not any("differently" in notice for notice in again.notices)
    for name in ("runs.csv", "ranking.csv", "ranking.tex", "ranking.svg"):
        assert (stopped / name).read_bytes() == whole[name]
        assert (tmp_path / "again" / name).read_bytes() == whole[name]
    assert write_report(out).read_bytes() == whole["report.html"]


def test_names_stay_text(compared):
    out = compared[0]
    picture = ElementTree.parse(out / "ranking.svg").getroot()
    assert picture.get("width") == "252pt"
    assert {SMALL, f"{OWN} (dist.)"} <= set(picture.itertext())
    page = (out / "report.html").read_text("utf-8")
    assert "<b>.py" not in page
    assert "<i>" not in page
    assert latex_text("é漢") == r"\'{e}{[U+6F22]}"


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_the_latex_compiles(compared, tmp_path):
    shutil.copy(compared[0] / "ranking.tex", tmp_path)
    every_character = latex_text("".join(map(chr, range(32, 400))).replace("\x7f", ""))
    (tmp_path / "paper.tex").write_text(
        rf"\documentclass[twocolumn]{{article}}\begin{{document}}{every_character}"
        r"\input{ranking.tex}\end{document}"
    )
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "paper.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, check=False)
    assert done.returncode == 0, done.stdout[-2000:]


def test_a_file_never_passes_for_a_standard_scenario(tmp_path):
    assert list(scenarios_by_label(None)) == list(standard_names().values())
    files = [tmp_path / "crowd-v1", tmp_path / "a" / "s.toml", tmp_path / "s.toml"]
    for file in files:
        file.parent.mkdir(exist_ok=True)
        file.touch()
    labels = list(scenarios_by_label(["crowd-v1", *files]))
    assert labels == ["crowd-v1", "./crowd-v1", str(files[1]), str(files[2])]


@pytest.mark.parametrize(
    ("schemes", "options", "cause"),
    [
        ("lean,mesh", {"on": "crwod"}, "did you mean crowd"),
        ("lean,mesh", {"on": ["paper", standard_names()["paper"]]}, "given twice"),
        ("lean,mesh", {"on": []}, "at least one"),
        ("lean,mesh", {"on": Path("absent.toml")}, "neither a file"),
        ("lean,lean", {}, "given twice"),
        ("", {}, "at least one"),
        ("lean,mesh", {"seeds": 0}, "seeds"),
        ("lean,mesh", {"seed": -1}, "seed"),
    ],
)
def test_bad_input_is_refused(schemes, options, cause):
    with pytest.raises(InputError, match=cause):
        compare(schemes, **options)


def test_no_two_schemes_share_a_colour():
    axes = {"scheme": ["a.py", *SCHEMES, "b.py"]}
    colours = {scheme: scheme_style(axes, scheme)["color"] for scheme in axes["scheme"]}
    assert len(set(colours.values())) == len(colours)
    assert scheme_style({"scheme": ["a.py"]}, "a.py")["color"] == colours["a.py"]


@pytest.mark.parametrize("width_px", [400, 1280])
def test_the_page_marks_the_best_and_enlarges_its_plots(compared, width_px):
    playwright = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
    if not (chromium := shutil.which("chromium")):
        pytest.skip("chromium is not on PATH")
    out, noise = compared[0], []
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=chromium, args=FLAGS)
        page = browser.new_page(viewport={"width": width_px, "height": 800}, offline=True)
        page.on("console", lambda message: noise.append(message.text))
        page.on("pageerror", noise.append)
        page.goto((out / "report.html").as_uri())
        best = [row for row in table(out / "ranking.csv") if row["rank"] == "1"]
        assert page.locator("tr.main").count() == len(best)
        before_px = page.locator("img").bounding_box()["width"]
        page.get_by_role("button", name="Enlarge").click()
        assert page.locator("img").bounding_box()["width"] > 1.4 * before_px
        assert page.evaluate("document.documentElement.scrollWidth") == width_px
        links = page.evaluate("[...document.links].map(link => link.getAttribute('href'))")
        assert {"ranking.tex", "ranking.pdf", "runs.csv"} <= set(links)
        for link in links:
            assert page.query_selector(link) if link[0] == "#" else (out / link).is_file()
    assert noise == []
