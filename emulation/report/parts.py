"""The page of a sweep, a reproduction or a stress test: figures and tables, in the run's look."""

import base64
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest

from emulation.report.rendering import render
from emulation.report.wording import cautions
from emulation.results.schema import Verdict

_FIGURE = re.compile(r"\W*(\d\S*( \S+){0,3})?$")  # "-1.5", "12 ms", "3.1 ± 0.2 J", or nothing


@dataclass(frozen=True)
class Figure:
    title: str
    caption: str
    png: bytes
    #: Its files beside the page.
    files: Sequence[str] = ()
    #: How many times the usual dots per inch the PNG has.
    sharpness: int = 1

    @property
    def address(self) -> str:
        return f"data:image/png;base64,{base64.b64encode(self.png).decode()}"


@dataclass(frozen=True)
class Grid:
    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    caption: str = ""
    #: The columns that name a row. Where there are any, all the others hold figures.
    labels: int = 0
    #: The positions of the rows that stand out.
    bold: Sequence[int] = ()
    #: Whether the page shows it only on demand.
    folded: bool = False

    @property
    def alignments(self) -> list[str]:
        """Figures line up on the right, and prose on the left."""
        if self.labels:
            return ["prose"] * self.labels + ["figure"] * (len(self.columns) - self.labels)
        columns = zip_longest(self.columns, *self.rows, fillvalue="")
        return ["figure" if all(map(_FIGURE.match, cells)) else "prose" for _, *cells in columns]


def study_page(
    title: str,
    lead: str,
    parts: Sequence[Figure | Grid],
    verdict: Verdict | None = None,
    notices: Sequence[str] = (),
    caveats: Sequence[str] = (),
    files: Sequence[str] = (),
) -> str:
    """One offline HTML file. Every string is shown as text. `files` lie beside it."""
    return render(
        "study.html", ("study.js",), title=title, lead=lead, parts=parts, verdict=verdict,
        notices=notices, cautions=cautions(notices), caveats=caveats, files=files,
    )  # fmt: skip
