"""The manual's examples run, each page in order in an empty folder, and its links lead somewhere.

| Block | What happens |
|---|---|
| With `title="NAME"` | It is saved as that file |
| `sh` | Each line runs. It must succeed, unless it ends in a comment such as `# exit code 1` |
| `python` | It runs, with the names of the page's earlier blocks |
| `output` | The last command must have printed it. A line `...` stands for any lines |
| `py` | It must be a quotation from one of the examples that ship with mucc |
"""

import re
import shlex
from pathlib import Path

import pytest
from typer.testing import CliRunner

from emulation.cli import app

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]
BLOCK = re.compile(r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```$', re.MULTILINE | re.DOTALL)


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def blocks(page):
    return BLOCK.findall(page.read_text(encoding="utf-8"))


def pages_with(*kinds):
    return [page for page in PAGES if any(kind in kinds for kind, _, _ in blocks(page))]


def prose(page):
    return BLOCK.sub("", page.read_text(encoding="utf-8"))


def anchors(page):
    headings = re.findall(r"^#+ (.+)$", prose(page), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


def run_command(line):
    program, *words = shlex.split(line, comments=True)
    assert program == "mucc"
    expected = re.search(r"# exit code (\d)$", line)
    done = CliRunner().invoke(app, words, catch_exceptions=False)
    assert done.exit_code == (int(expected[1]) if expected else 0), f"{line}\n{done.output}"
    return done.output


def comparable(output):
    """Without the widths of columns, empty lines, and times on the host."""
    lines = [" ".join(line.split()) for line in output.splitlines() if line.strip()]
    return ["Wall time" if line.startswith("Wall time") else line for line in lines]


def is_excerpt(shown, printed):
    parts = ["(?:.*\n)*" if line == "..." else re.escape(line) + "\n" for line in comparable(shown)]
    return bool(re.search("(?m)^" + "".join(parts), "\n".join(comparable(printed)) + "\n"))


@pytest.mark.parametrize("page", pages_with("sh", "python"), ids=name_of)
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "example"}
    printed = ""
    for kind, file_name, text in blocks(page):
        if file_name:
            Path(file_name).write_text(text, encoding="utf-8")
        elif kind == "python":
            exec(compile(text, page.name, "exec"), names)
        elif kind == "sh":
            for line in text.replace("\\\n", "").splitlines():
                printed = run_command(line)
        elif kind == "output":
            assert is_excerpt(text, printed), f"The command now prints:\n{printed}"


@pytest.mark.parametrize(
    ("shown", "fits"),
    [("a 1\nb", True), ("a 1\n...\nWall time 9", True), ("a 2", False), ("a 1\nc", False)],
)
def test_only_a_true_excerpt_passes(shown, fits):
    assert is_excerpt(shown, "a    1\nb\nc\nWall time 3\n") == fits


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_every_link_and_named_file_exists(page):
    dead = []
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page)):
        path = page.parent / target if target else page
        if not path.exists() or (anchor and anchor not in anchors(path)):
            dead.append(f"{target}#{anchor}" if anchor else target)
    sources = re.findall(
        r"`((?:agents|coordinator|emulation|protocol|tests)/[\w/.]*)`", prose(page)
    )
    dead += [source for source in sources if not (ROOT / source).exists()]
    assert dead == []


@pytest.mark.parametrize("page", pages_with("py"), ids=name_of)
def test_the_examples_are_quoted_as_they_ship(page):
    examples = (ROOT / "emulation/examples").glob("*.py")
    shipped = "".join(path.read_text(encoding="utf-8") for path in examples)
    assert [text for kind, _, text in blocks(page) if kind == "py" and text not in shipped] == []


def test_the_index_leads_to_every_page():
    linked = re.findall(r"\]\(([\w/-]+\.md)\)", prose(DOCS / "index.md"))
    pages = {page.relative_to(DOCS).as_posix() for page in DOCS.rglob("*.md")}
    assert pages - {"index.md", *linked} == set()
