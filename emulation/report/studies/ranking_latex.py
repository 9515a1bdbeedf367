"""`ranking.tex`: tables to `\\input` into a paper. They need no package."""

import unicodedata
from collections.abc import Iterator, Sequence

from emulation.report.studies.ranking_tables import (
    FEWER_LATE,
    failure_text,
    heads,
    is_best,
    late_alone,
    method,
    place_cells,
    point_name,
)
from emulation.studies.ranking import Ranking
from emulation.studies.table import Axes

_MOST_LINES = 45  # a float cannot break across pages
_ESCAPES = {
    **{character: "\\" + character for character in "$_%{}&#"},
    "\\": r"\textbackslash{}", "<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}",
    "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", '"': r"\texttt{\char34}",
    "`": r"\texttt{\char18}", "-": "-{}", "'": "'{}", "±": r"$\pm$", FEWER_LATE: r"$\dagger$",
}  # fmt: skip
#: The accents that LaTeX's default fonts have, by Unicode's combining mark.
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327", "`'^~\"rvc", strict=True))


def latex_text(text: str) -> str:
    return "".join(map(_character, text))


def _character(character: str) -> str:
    if character in _ESCAPES or character.isascii():
        return _ESCAPES.get(character, character)
    letter, *marks = list(unicodedata.normalize("NFD", character))
    if letter.isascii() and letter.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{letter}}}"
    return f"{{[U+{ord(character):04X}]}}"  # pdflatex would stop at it


def ranking_latex(found: Sequence[Ranking], axes: Axes, notices: Sequence[str]) -> str:
    tables: list[list[str]] = [[]]
    for ranking in found:
        lines = list(_lines(ranking, axes))
        if tables[-1] and len(tables[-1]) + len(lines) > _MOST_LINES:
            tables.append([])
        tables[-1] += lines
    captions = [f"Schemes ranked by the energy that they save. {method(found)}"]
    captions += ["Schemes ranked by the energy that they save, continued."] * (len(tables) - 1)
    comments = [r"Written by mucc. Use it as \input{ranking.tex}; it needs no package."]
    comments += [f"Notice: {latex_text(' '.join(notice.split()))}" for notice in notices]
    texts = [
        _table(each, heads(found[0]), lines) for each, lines in zip(captions, tables, strict=True)
    ]
    return "\n".join([*(f"% {comment}" for comment in comments), *texts])


def _table(caption: str, columns: Sequence[str], lines: Sequence[str]) -> str:
    upper, lower = zip(*(head.partition(" ")[::2] for head in columns), strict=True)
    return "\n".join([
        r"\begin{table*}",
        r"\centering\footnotesize\setlength{\tabcolsep}{3pt}",
        rf"\caption{{{latex_text(caption)}}}",
        r"\smallskip",
        r"\begin{tabular}{llrrrrr}",
        r"\hline",
        _row([*map(latex_text, upper)]),
        _row([*map(latex_text, lower)]),
        *lines,
        r"\hline",
        r"\end{tabular}",
        r"\end{table*}",
        "",
    ])  # fmt: skip


def _lines(ranking: Ranking, axes: Axes) -> Iterator[str]:
    name = latex_text(point_name(ranking, axes))
    yield r"\hline" + _across(rf"\textit{{{name}}}\quad {latex_text(late_alone(ranking))}")
    for place in ranking.places:
        rank, scheme, *figures = map(latex_text, place_cells(ranking, place))
        if is_best(place):
            rank, scheme = rf"\textbf{{{rank}}}", rf"\textbf{{{scheme}}}"
        signed = ["--" if cell == "-{}" else cell.replace("-{}", "$-$") for cell in figures]
        yield _row([rank, scheme, *signed])
    for each in ranking.unranked:
        cause = latex_text(failure_text(each, ranking))
        yield _row(["--", latex_text(each.scheme), rf"\multicolumn{{5}}{{l}}{{{cause}}}"])
    if not ranking.same_slots:
        yield _across("Not ranked: batteries ended the runs in different slots.")
    if not ranking.same_ues:
        yield _across("Different UEs crashed under different schemes.")


def _row(cells: Sequence[str]) -> str:
    return " & ".join(cells) + r" \\"


def _across(text: str) -> str:
    return _row([rf"\multicolumn{{7}}{{l}}{{{text}}}"])
